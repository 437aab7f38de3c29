"""Estimators of first and second derivatives at scattered points."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from terrain.kernels.points.edge_network import fit_hessians, relax
from terrain.kernels.points.quadratics import fit_quadratics
from terrain.kernels.points.topology import Floats, Indices, rings
from terrain.records import record
from terrain.registry import find
from terrain.scattered.triangulation import Triangulation

_MOST_SWEEPS = 40
_SETTLED = 1e-5

_DAMPING = 0.25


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


@record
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


def point_hessians(mesh: Triangulation, gradients: Floats, unrestrained: Floats | None) -> Floats:
    """A row (z_xx, z_xy, z_yy) for each point. `unrestrained` are the gradients before an adjuster kept them in range.

    That adjuster removes kinks from noisy data, and makes some in smooth data, at summits and along the outline.
    So each point takes its Hessian from whichever gradients it explains better.
    """
    starts, neighbours = rings(mesh.triangles, mesh.x.size)

    def fitted(gradients: Floats, damping: float) -> tuple[Floats, Floats]:
        hessians = np.zeros((mesh.x.size, 3))
        misfits = np.zeros(mesh.x.size)
        fit_hessians(mesh.x, mesh.y, starts, neighbours, np.ascontiguousarray(gradients), damping, hessians, misfits)
        return hessians, misfits

    if unrestrained is None:
        return fitted(gradients, 0.0)[0]
    hessians, misfits = fitted(gradients, _DAMPING)
    free_hessians, free_misfits = fitted(unrestrained, _DAMPING)
    return np.where((free_misfits < misfits)[:, None], free_hessians, hessians)
