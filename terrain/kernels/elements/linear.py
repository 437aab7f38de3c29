"""A plane on each triangle: the plain baseline."""

from __future__ import annotations

from collections.abc import Sequence

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.elements.element import Corner, Element, Formulas, SideProducts, SplitCell


def coefficients(corners: Sequence[Corner], sides: SideProducts) -> Sequence[Number]:
    z0, z1, z2 = (corner[0] for corner in corners)
    return z0, z1 - z0, z2 - z0


def height(c: Sequence[Number], u: Number, v: Number) -> Number:
    return c[0] + (c[1] * u + c[2] * v)


_TRIANGLE = Formulas(coefficients, height)
LINEAR = Element("linear", SplitCell(_TRIANGLE), _TRIANGLE, order=0, continuity=0, hull=())
