"""Adjusters on scattered points."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

import numpy as np

from terrain.errors import OptionError
from terrain.kernels.elements.element import Element, Patch
from terrain.kernels.elements.powell_sabin import POWELL_SABIN
from terrain.kernels.points.restraint import restrain
from terrain.kernels.points.topology import Floats, Indices
from terrain.kernels.points.variants import BOUNDED
from terrain.registry import find


class PointAdjuster(Protocol):
    """Changes estimated gradients. x and y share one unit of length, also for degrees."""

    def adjust_points(
        self, x: Floats, y: Floats, z: Floats, triangles: Indices, dzdx: Floats, dzdy: Floats
    ) -> tuple[Floats, ...]:
        """The new (z_x, z_y) at every point."""


@runtime_checkable
class KeepsRange(Protocol):
    """An adjuster with this method promises that the surface stays within the range of the heights."""

    def patch_for(self, element: Element) -> Patch:
        """The element's patch, or the variant of it, on which the promise holds."""


class BoundedOnPoints:
    """Keeps each triangle to the range of its corners and their neighbours, and thin triangles free of ribs."""

    name = "bounded"

    def patch_for(self, element: Element) -> Patch:
        if element == POWELL_SABIN:
            return BOUNDED
        if element.order == 0 and element.triangle is not None:
            return element.triangle
        raise OptionError(
            f"The adjuster bounded cannot keep the element {element.name} within the range of the heights; "
            "use powell-sabin or linear, or no adjuster."
        )

    def adjust_points(
        self, x: Floats, y: Floats, z: Floats, triangles: Indices, dzdx: Floats, dzdy: Floats
    ) -> tuple[Floats, ...]:
        gradients = np.column_stack([dzdx, dzdy])
        restrain(x, y, z, triangles, gradients)
        return tuple(gradients.T)


POINT_ADJUSTERS = {"bounded": BoundedOnPoints()}


def find_point_adjuster(value: object) -> PointAdjuster:
    if isinstance(value, str) and value == "han-schumaker":
        raise OptionError("The adjuster han-schumaker works on grids; on points use bounded, or terrain.fit_monotone.")
    return find("adjuster on points", value, POINT_ADJUSTERS, "terrain.point_adjusters", "adjust_points")
