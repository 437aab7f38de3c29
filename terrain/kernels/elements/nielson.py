"""Cubic edges blended with linear weights, after Nielson, "A triangle interpolant with linear coefficients ...".

Both blends reproduce the plane or bilinear patch through the corners, so they are applied to arches alone: an arch is
an edge's height above its own chord, as a function on [0, 1]. The formulas' corner terms then vanish.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.elements.element import Corner, Element, Formulas, SideProducts

Arch = Callable[[Number], Number]


def blend_cell(z: Sequence[Number], arches: Sequence[Arch], u: Number, v: Number) -> Number:
    """Mangeron's (1.1), from the four corner heights and the arches on v = 0, v = 1, u = 0 and u = 1."""
    low, high, left, right = arches
    first = (z[1] - z[0]) * u + low(u)
    last = (z[2] - z[0]) + (z[3] - z[2]) * u + high(u)
    return z[0] + ((1 - v) * first + v * last + (1 - u) * left(v) + u * right(v))


def blend_triangle(z: Sequence[Number], arches: Sequence[Arch], u: Number, v: Number) -> Number:
    """Nielson's (2.2), from the three corner heights and the arches from corner 0 to 1, 0 to 2 and 1 to 2."""
    low, left, far = arches
    along_u = z[1] - z[0] + far(v) - low(1 - v)
    along_v = z[2] - z[0] + far(1 - u) - left(1 - u)
    return z[0] + ((1 - v) * low(u) + (1 - u) * left(v) + u * along_u + v * along_v)


def _cubic_terms(rise: Number, first_slope: Number, last_slope: Number) -> tuple[Number, Number]:
    return first_slope - rise, (rise - first_slope) + (rise - last_slope)


def _cubic_arch(a: Number, b: Number, t: Number) -> Number:
    return t * (1 - t) * (a + b * t)


def _arches(terms: Sequence[Number]) -> list[Arch]:
    return [partial(_cubic_arch, terms[k], terms[k + 1]) for k in range(0, len(terms), 2)]


def cell_coefficients(corners: Sequence[Corner], sides: SideProducts) -> Sequence[Number]:
    numbers = [corner[0] for corner in corners]
    for i, j, axis in ((0, 1, 1), (2, 3, 1), (0, 2, 2), (1, 3, 2)):
        numbers += _cubic_terms(corners[j][0] - corners[i][0], corners[i][axis], corners[j][axis])
    return numbers


def cell_height(c: Sequence[Number], u: Number, v: Number) -> Number:
    return blend_cell(c[:4], _arches(c[4:]), u, v)


def triangle_coefficients(corners: Sequence[Corner], sides: SideProducts) -> Sequence[Number]:
    (z0, p0, q0), (z1, p1, q1), (z2, p2, q2) = (corner[:3] for corner in corners)
    low = _cubic_terms(z1 - z0, p0, p1)
    left = _cubic_terms(z2 - z0, q0, q2)
    far = _cubic_terms(z2 - z1, q1 - p1, q2 - p2)
    return z0, z1, z2, *low, *left, *far


def triangle_height(c: Sequence[Number], u: Number, v: Number) -> Number:
    return blend_triangle(c[:3], _arches(c[3:]), u, v)


NIELSON = Element(
    "nielson",
    Formulas(cell_coefficients, cell_height),
    Formulas(triangle_coefficients, triangle_height),
    order=1,
    continuity=0,
)
