"""Derivatives at each point from the edges that meet there. `starts` and `neighbours` come from `topology.rings`."""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.points.topology import Floats, Indices

# Keeps a point whose edges all lie on one line solvable.
_RIDGE = 1e-15
# Below this, a point's edges span too narrow an angle to show any curvature across them.
_NARROW = 1e-6


@kernel
def relax(x: Floats, y: Floats, z: Floats, starts: Indices, neighbours: Indices, g: Floats, first: bool) -> float:
    """One Gauss–Seidel sweep towards the gradients `g` whose cubics along the edges bend least.

    The first sweep fits each point's edges with a plane instead. Returns the sum of the squared changes.
    """
    change = 0.0
    for i in range(z.size):
        xx = xy = yy = xz = yz = 0.0
        # Unsigned indices spare the test for negative ones.
        for k in range(np.uint32(starts[i]), np.uint32(starts[i + 1])):
            j = np.uint32(neighbours[k])
            dx, dy, rise = x[j] - x[i], y[j] - y[i], z[j] - z[i]
            square = dx * dx + dy * dy
            weight = 1 / (square * np.sqrt(square))
            wanted = rise if first else 1.5 * rise - 0.5 * (g[j, 0] * dx + g[j, 1] * dy)
            miss = wanted - (g[i, 0] * dx + g[i, 1] * dy)
            wx, wy = weight * dx, weight * dy
            xx, xy, yy, xz, yz = xx + wx * dx, xy + wx * dy, yy + wy * dy, xz + wx * miss, yz + wy * miss
        if xx + yy > 0:
            inverse = 1 / (xx * yy - xy * xy + _RIDGE * (xx + yy) ** 2)
            p, q = (yy * xz - xy * yz) * inverse, (xx * yz - xy * xz) * inverse
            g[i, 0] += p
            g[i, 1] += q
            change += p * p + q * q
    return change


@kernel
def fit_hessians(x: Floats, y: Floats, starts: Indices, neighbours: Indices, nodes: Floats) -> None:
    """Fill columns 3 to 5 of `nodes` with the Hessian that best explains how columns 1 and 2 change along the edges."""
    for i in range(x.size):
        xx = xy = yy = xp = yq = mixed = 0.0
        for k in range(starts[i], starts[i + 1]):
            j = neighbours[k]
            dx, dy, dp, dq = x[j] - x[i], y[j] - y[i], nodes[j, 1] - nodes[i, 1], nodes[j, 2] - nodes[i, 2]
            weight = 1 / np.sqrt(dx * dx + dy * dy)
            wx, wy = weight * dx, weight * dy
            xx, xy, yy = xx + wx * dx, xy + wx * dy, yy + wy * dy
            xp, yq, mixed = xp + wx * dp, yq + wy * dq, mixed + wx * dq + wy * dp
        if xx + yy > 0:
            if xx * yy - xy * xy < _NARROW * (xx + yy) ** 2:
                xx, yy = xx + _NARROW * (xx + yy), yy + _NARROW * (xx + yy)
            s = (mixed - xy * (xp / xx + yq / yy)) / ((xx + yy) * (1 - xy * xy / (xx * yy)))
            nodes[i, 3], nodes[i, 4], nodes[i, 5] = (xp - xy * s) / xx, s, (yq - xy * s) / yy


@kernel
def limit(x: Floats, y: Floats, z: Floats, starts: Indices, neighbours: Indices, g: Floats, step: float) -> None:
    """Shrink each gradient until its plane, over `step` of every edge, keeps to the range of the point's neighbours."""
    for i in range(z.size):
        below = above = fall = climb = 0.0
        for k in range(starts[i], starts[i + 1]):
            j = neighbours[k]
            rise = step * (g[i, 0] * (x[j] - x[i]) + g[i, 1] * (y[j] - y[i]))
            below, above = max(below, z[i] - z[j]), max(above, z[j] - z[i])
            fall, climb = max(fall, -rise), max(climb, rise)
        share = min(below / fall if fall > below else 1.0, above / climb if climb > above else 1.0)
        g[i, 0] *= share
        g[i, 1] *= share
