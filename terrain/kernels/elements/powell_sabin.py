"""The C1 quadratic on Powell and Sabin's split of a triangle into twelve, after Chui and He.

It is one quadratic plus a truncated square on each of six lines: the medians, and the sides of the midpoint triangle.
Side k lies opposite corner k and runs from corner k + 1 to corner k + 2. Besides the corner data, each side has one
free number, its lean: by how much the derivative at its midpoint, along the median to corner k, exceeds the mean of
that derivative at its two ends.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.elements.element import Corner, Element, Formulas, SideProducts, SplitCell


def bulges(corners: Sequence[Corner]) -> Sequence[Number]:
    """By how much the derivative along each side, at its midpoint, exceeds the mean of that at its ends."""
    (z0, p0, q0), (z1, p1, q1), (z2, p2, q2) = (corner[:3] for corner in corners)
    return (
        2 * (z2 - z1) - ((q1 - p1) + (q2 - p2)),
        2 * (z0 - z2) + (q0 + q2),
        2 * (z1 - z0) - (p0 + p1),
    )


def reduced_leans(corners: Sequence[Corner], sides: SideProducts) -> Sequence[Number]:
    """The leans that make the normal derivative linear along each side."""
    aa, ab, bb = sides
    # Where the foot of each altitude lies, from the midpoint of its side and in lengths of that side.
    feet = (aa - bb) / (2 * (aa + bb - 2 * ab)), 0.5 - ab / bb, ab / aa - 0.5
    return [foot * bulge for foot, bulge in zip(feet, bulges(corners), strict=True)]


def with_leans(corners: Sequence[Corner], leans: Sequence[Number]) -> Sequence[Number]:
    """The coefficients of any member of the whole twelve-dimensional space."""
    (z0, p0, q0), (_, p1, q1), (_, p2, q2) = (corner[:3] for corner in corners)
    d0, d1, d2 = bulges(corners)
    m0, m1, m2 = leans
    median = d0 / 4 + (m1 - m2) / 2
    uu = (p1 - p0) / 2 + d2 - median
    uv = ((p2 - p0) + (q1 - q0) + (d2 - d1)) / 2 + (m1 + m2)
    vv = (q2 - q0) / 2 - d1 + median
    medians = median, d1 / 2 + (m2 - m0), (m1 - m0) - d2 / 2
    midlines = 2 * (m0 - (m1 + m2)), 2 * (m0 - (m1 - m2)), 2 * (m0 + (m1 - m2))
    return z0, p0, q0, uu, uv, vv, *medians, *midlines


def coefficients(corners: Sequence[Corner], sides: SideProducts) -> Sequence[Number]:
    return with_leans(corners, reduced_leans(corners, sides))


def height(c: Sequence[Number], u: Number, v: Number) -> Number:
    # Every term but the first vanishes at the first corner, so a large height is rounded only once.
    z, p, q, uu, uv, vv, fold, *weights = c
    past_u = u - 0.5
    past_v = v - 0.5
    skew = u - v
    past_both = past_u + v
    rise = u * (p + uu * u + uv * v) + v * (q + vv * v) + fold * (skew * abs(skew))
    lines = (past_both + past_v, past_both + past_u, past_both, past_u, past_v)
    for weight, line in zip(weights, lines, strict=True):
        rise = rise + weight * np.maximum(line, 0.0) ** 2
    return z + rise


_TRIANGLE = Formulas(coefficients, height)
POWELL_SABIN = Element(
    "powell-sabin",
    SplitCell(_TRIANGLE),
    _TRIANGLE,
    order=1,
    continuity=1,
    hull=((1 / 3, 0), (0, 1 / 3), (3 / 8, 1 / 4), (1 / 4, 3 / 8)),
)
