"""Gradient estimators on scattered points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from terrain.kernels.points.edge_network import relax
from terrain.kernels.points.quadratics import fit_quadratics
from terrain.kernels.points.topology import Floats, Indices, rings
from terrain.strategies.lookup import find

_MOST_SWEEPS = 40
_SETTLED = 1e-5


class PointEstimator(Protocol):
    """Estimates derivatives at the corners of triangles. x and y share one unit of length, also for degrees."""

    def estimate_points(self, x: Floats, y: Floats, z: Floats, triangles: Indices) -> tuple[Floats, ...]:
        """(z_x, z_y), or (z_x, z_y, z_xx, z_xy, z_yy), at every point."""


class MinimumBending:
    """The gradients whose cubic curves along the edges have the least integral of squared second derivative."""

    name = "min-bending"

    def estimate_points(self, x: Floats, y: Floats, z: Floats, triangles: Indices) -> tuple[Floats, ...]:
        starts, neighbours = rings(triangles, z.size)
        gradients = np.zeros((z.size, 2))
        first_change = relax(x, y, z, starts, neighbours, gradients, True)
        for _ in range(_MOST_SWEEPS):
            change = relax(x, y, z, starts, neighbours, gradients, False)
            if change <= _SETTLED**2 * first_change:
                break
        return tuple(gradients.T)


@dataclass(frozen=True)
class LocalQuadratic:
    """The gradient of a quadratic through each point and those around it, or of a plane if they determine none."""

    name: str
    six_points: bool

    def estimate_points(self, x: Floats, y: Floats, z: Floats, triangles: Indices) -> tuple[Floats, ...]:
        starts, neighbours = rings(triangles, z.size)
        gradients = np.zeros((z.size, 2))
        relax(x, y, z, starts, neighbours, gradients, True)
        fit_quadratics(x, y, z, starts, neighbours, gradients, self.six_points)
        return tuple(gradients.T)


_BUILT_IN = (
    MinimumBending(),
    LocalQuadratic("least-squares", six_points=False),
    LocalQuadratic("chui-he", six_points=True),
)
POINT_ESTIMATORS = {estimator.name: estimator for estimator in _BUILT_IN}


def find_point_estimator(value: object) -> PointEstimator:
    return find("gradient estimator on points", value, POINT_ESTIMATORS, "terrain.point_gradients", "estimate_points")
