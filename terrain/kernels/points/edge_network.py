"""Derivatives at each point from the edges that meet there. `starts` and `neighbours` come from `topology.rings`."""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.points.topology import Floats, Indices

# Keeps a point whose edges all lie on one line solvable.
_RIDGE = 1e-15
# Below this, a point's edges span too narrow an angle to show any curvature across them.
_NARROW = 1e-6


@kernel
def relax(
    x: Floats, y: Floats, z: Floats, starts: Indices, neighbours: Indices, gradients: Floats, is_first: bool
) -> float:
    """One Gauss–Seidel sweep towards the gradients whose cubics along the edges bend least.

    The first sweep fits each point's edges with a plane instead. Returns the sum of the squared changes.
    """
    change = 0.0
    for i in range(z.size):
        xx = xy = yy = xz = yz = 0.0
        # Unsigned indices spare the test for negative ones.
        for k in range(np.uint32(starts[i]), np.uint32(starts[i + 1])):
            j = np.uint32(neighbours[k])
            dx = x[j] - x[i]
            dy = y[j] - y[i]
            wanted = z[j] - z[i]
            if not is_first:
                far_slope = gradients[j, 0] * dx + gradients[j, 1] * dy
                wanted = 1.5 * wanted - 0.5 * far_slope
            miss = wanted - (gradients[i, 0] * dx + gradients[i, 1] * dy)
            square = dx * dx + dy * dy
            weight = 1 / (square * np.sqrt(square))
            xx += weight * dx * dx
            xy += weight * dx * dy
            yy += weight * dy * dy
            xz += weight * dx * miss
            yz += weight * dy * miss
        if xx + yy > 0:
            inverse = 1 / (xx * yy - xy * xy + _RIDGE * (xx + yy) ** 2)
            x_change = (yy * xz - xy * yz) * inverse
            y_change = (xx * yz - xy * xz) * inverse
            gradients[i, 0] += x_change
            gradients[i, 1] += y_change
            change += x_change * x_change + y_change * y_change
    return change


@kernel
def fit_hessians(
    x: Floats,
    y: Floats,
    starts: Indices,
    neighbours: Indices,
    gradients: Floats,
    damping: float,
    hessians: Floats,
    misfits: Floats,
) -> None:
    """Find the Hessians that best explain how the gradients change along the edges. Both outputs start as zeros.

    Where a point's edges reach far in one direction only, the curvature across them is measured over a short way and
    drawn over a long one. `damping` holds it back there, in proportion to what the Hessian leaves unexplained.
    """
    for i in range(x.size):
        xx = xy = yy = xp = yq = mixed = total = 0.0
        for k in range(starts[i], starts[i + 1]):
            j = neighbours[k]
            dx = x[j] - x[i]
            dy = y[j] - y[i]
            dp = gradients[j, 0] - gradients[i, 0]
            dq = gradients[j, 1] - gradients[i, 1]
            weight = 1 / np.sqrt(dx * dx + dy * dy)
            xx += weight * dx * dx
            xy += weight * dx * dy
            yy += weight * dy * dy
            xp += weight * dx * dp
            yq += weight * dy * dq
            mixed += weight * dx * dq
            mixed += weight * dy * dp
            total += weight * (dp * dp + dq * dq)
        if total == 0:
            continue
        trace = xx + yy
        breadth = (xx * yy - xy * xy) / trace**2
        ridge = _NARROW * trace if breadth < _NARROW else 0.0
        r, s, t = _solve_hessian(xx + ridge, xy, yy + ridge, xp, mixed, yq)
        misfits[i] = total - (r * xp + s * mixed + t * yq)
        ridge += trace * max(damping * misfits[i] / total - breadth, 0.0)
        hessians[i] = _solve_hessian(xx + ridge, xy, yy + ridge, xp, mixed, yq)


@helper
def _solve_hessian(xx: float, xy: float, yy: float, xp: float, mixed: float, yq: float) -> tuple[float, float, float]:
    twist = (mixed - xy * (xp / xx + yq / yy)) / ((xx + yy) * (1 - xy * xy / (xx * yy)))
    return (xp - xy * twist) / xx, twist, (yq - xy * twist) / yy
