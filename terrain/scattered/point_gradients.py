"""Gradient estimators on scattered points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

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
        network, gradients = rings(triangles, z.size), np.zeros((z.size, 2))
        size = relax(x, y, z, *network, gradients, True)
        for _ in range(_MOST_SWEEPS):
            if relax(x, y, z, *network, gradients, False) <= _SETTLED**2 * size:
                break
        return tuple(gradients.T)


@dataclass(frozen=True)
class LocalQuadratic:
    """The gradient of a quadratic through each point and those around it, or of a plane if they determine none."""

    name: str
    six_points: bool

    def estimate_points(self, x: Floats, y: Floats, z: Floats, triangles: Indices) -> tuple[Floats, ...]:
        network, gradients = rings(triangles, z.size), np.zeros((z.size, 2))
        relax(x, y, z, *network, gradients, True)
        fit_quadratics(x, y, z, *network, gradients, self.six_points)
        return tuple(gradients.T)


_BUILT_IN = MinimumBending(), LocalQuadratic("least-squares", False), LocalQuadratic("chui-he", True)
POINT_ESTIMATORS = {estimator.name: estimator for estimator in _BUILT_IN}


def find_point_estimator(value: Any) -> PointEstimator:
    return find("gradient estimator on points", value, POINT_ESTIMATORS, "terrain.point_gradients", "estimate_points")
