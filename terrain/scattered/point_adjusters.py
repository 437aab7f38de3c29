"""Adjusters on scattered points."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from terrain.kernels.points.edge_network import limit
from terrain.kernels.points.topology import Floats, Indices, rings
from terrain.kernels.points.variants import STEP
from terrain.strategies.lookup import find


class PointAdjuster(Protocol):
    """Changes estimated gradients. x and y share one unit of length, also for degrees."""

    def adjust_points(
        self, x: Floats, y: Floats, z: Floats, triangles: Indices, dzdx: Floats, dzdy: Floats
    ) -> tuple[Floats, ...]:
        """The new (z_x, z_y) at every point."""


class BoundedOnPoints:
    """Shrinks gradients so that the bounded patch keeps to the range of its corners and their neighbours."""

    name = "bounded"

    def adjust_points(
        self, x: Floats, y: Floats, z: Floats, triangles: Indices, dzdx: Floats, dzdy: Floats
    ) -> tuple[Floats, ...]:
        gradients = np.column_stack([dzdx, dzdy])
        limit(x, y, z, *rings(triangles, z.size), gradients, STEP)
        return tuple(gradients.T)


POINT_ADJUSTERS = {"bounded": BoundedOnPoints()}


def find_point_adjuster(value: Any) -> PointAdjuster:
    return find("adjuster on points", value, POINT_ADJUSTERS, "terrain.point_adjusters", "adjust_points")
