"""What an element is: formulas for a patch on a grid cell, on a triangle, or on both."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Protocol

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.options.keywords import ElementName
from terrain.records import record
from terrain.registry import Registry

Corner = Sequence[Number]
"""(z, z_u, z_v) or (z, z_u, z_v, z_uu, z_uv, z_vv) at a corner, in the patch's own coordinates u and v."""

SideProducts = tuple[Number, Number, Number]
"""(a·a, a·b, b·b) on the map, up to a common factor, for the sides a and b along which u and v run from 0 to 1."""


class Patch(Hashable, Protocol):
    """Two branch-free numpy formulas. Kernels compile them, and differentiate `height` for slope and curvature.

    A cell has the corners (0, 0), (1, 0), (0, 1), (1, 1) in that order, and a triangle the first three.
    """

    @property
    def coefficients(self) -> Callable[[Sequence[Corner], SideProducts], Sequence[Number]]:
        """The numbers that depend on the patch alone."""

    @property
    def height(self) -> Callable[[Sequence[Number], Number, Number], Number]:
        """The height at (u, v), from those numbers."""


@record
class Formulas:
    """A patch made of two plain functions."""

    coefficients: Callable[[Sequence[Corner], SideProducts], Sequence[Number]]
    height: Callable[[Sequence[Number], Number, Number], Number]


@record
class SplitCell:
    """A cell cut into two triangles by the diagonal from (0, 0) to (1, 1). Each has its right angle as first corner."""

    triangle: Patch

    def coefficients(self, corners: Sequence[Corner], sides: SideProducts) -> Sequence[Number]:
        c00, c10, c01, c11 = corners
        aa, ab, bb = sides
        mirrored = (aa, -ab, bb)
        below = self.triangle.coefficients([_mirror(corner, -1, 1) for corner in (c10, c00, c11)], mirrored)
        above = self.triangle.coefficients([_mirror(corner, 1, -1) for corner in (c01, c11, c00)], mirrored)
        return (*below, *above)

    def height(self, coefficients: Sequence[Number], u: Number, v: Number) -> Number:
        half = len(coefficients) // 2
        is_below = v <= u
        chosen = [np.where(is_below, coefficients[k], coefficients[half + k]) for k in range(half)]
        return self.triangle.height(chosen, np.where(is_below, 1 - u, u), np.where(is_below, v, 1 - v))


def _mirror(corner: Corner, u_sign: int, v_sign: int) -> Corner:
    signs = (1, u_sign, v_sign, 1, u_sign * v_sign, 1)
    return [sign * term for sign, term in zip(signs, corner, strict=False)]


@record
class Element:
    """One way to fill the space between nodes."""

    name: str
    cell: Patch
    triangle: Patch | None
    order: int
    """The highest derivative that a corner supplies: 0, 1 or 2."""
    continuity: int
    """The highest derivative that is continuous across edges."""
    hull: tuple[tuple[float, float], ...] | None = None
    """Steps (a, b) into a cell such that the patch is a mean of the values z + a z_u + b z_v at its corners.

    Keeping those values in a range keeps the patch in it. None if there are no such steps.
    """
    has_cubic_strips: bool = False
    """Whether its mean across a cell, in either direction, is the cubic that its edges are. Means are then quick."""


ELEMENTS: Registry[Element] = Registry("terrain.kernels.elements", Element, ElementName)
