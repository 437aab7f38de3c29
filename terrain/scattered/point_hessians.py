"""Second derivatives at scattered points, for curvature maps and the C2 element."""

from __future__ import annotations

import numpy as np

from terrain.kernels.points.edge_network import fit_hessians
from terrain.kernels.points.topology import Floats, rings
from terrain.scattered.triangulation import Triangulation

_DAMPING = 0.25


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
