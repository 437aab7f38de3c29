"""Ghost nodes: void nodes next to valid ones get extrapolated values.

The element then covers the whole square of every valid pixel, and stays as smooth there as anywhere else.
"""

from __future__ import annotations

from functools import reduce

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours, Region, find
from terrain.kernels.planes import Floats, NodeList, Plane

GHOST_REACH = 2
# Steps in rows and columns to a node's neighbours: along the axes first, then the diagonals.
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1))


def find_ghosts(region: Region, z: Plane) -> NodeList:
    return find(_is_void, _has_valid_neighbour, region, (z,))


def _is_void(z: Neighbours) -> Number:
    return np.isnan(z[0, 0])


def _has_valid_neighbour(z: Neighbours) -> Number:
    return ~reduce(np.bitwise_and, (np.isnan(z[dj, di]) for dj in (-1, 0, 1) for di in (-1, 0, 1)))


@kernel
def fill_ghosts(planes: tuple[Plane, ...], x: Floats, y: Floats, ghosts: NodeList, is_guarded: bool) -> None:
    """Continue the surface from each valid neighbour, exactly for quadratics, and take the mean.

    With `is_guarded`, it bends only as far as the heights and the gradients agree, which they do not after a step.
    """
    z, p, q = planes[:3]
    means = np.zeros((len(ghosts), len(planes)))
    changes = np.zeros(len(planes))
    for k in range(len(ghosts)):
        j = ghosts[k, 0]
        i = ghosts[k, 1]
        count = 0
        for side in range(8):
            if side == 4 and count:
                break  # Diagonal neighbours lie further off, so they count only where there is no other.
            dj, di = _SIDES[side]
            near = (j + dj, i + di)
            if np.isnan(z[near]):
                continue
            count += 1
            changes[0], changes[1], changes[2] = _continued(z, p, q, x, y, j, i, dj, di, is_guarded)
            for plane in range(len(planes)):
                means[k, plane] += (planes[plane][near] + changes[plane] - means[k, plane]) / count
    for k in range(len(ghosts)):
        for plane in range(len(planes)):
            planes[plane][ghosts[k, 0], ghosts[k, 1]] = means[k, plane]


@helper
def _continued(
    z: Plane, p: Plane, q: Plane, x: Floats, y: Floats, j: int, i: int, dj: int, di: int, is_guarded: bool
) -> tuple[float, float, float]:
    """How z, p and q change on the way to a ghost from its neighbour on one side."""
    near = (j + dj, i + di)
    far = (j + 2 * dj, i + 2 * di)
    dx = x[i] - x[i + di]
    dy = y[j] - y[j + dj]
    back_x = x[i + di] - x[i + 2 * di]
    back_y = y[j + dj] - y[j + 2 * dj]
    rise = p[near] * dx + q[near] * dy
    is_in_line = abs(dx * back_y - dy * back_x) <= 1e-6 * abs(dx * back_y)
    if np.isnan(z[far]) or not is_in_line:
        return rise, 0.0, 0.0
    ratio = dx / back_x if di else dy / back_y
    bend = ((np.float64(z[far]) - z[near]) * ratio + rise) * ratio
    p_change = (p[near] - p[far]) * ratio
    q_change = (q[near] - q[far]) * ratio
    if not is_guarded:
        return rise + bend, p_change, q_change
    of_gradients = (p_change * dx + q_change * dy) / 2
    disagreement = 2 * abs(bend - of_gradients)
    size = abs(bend) + np.hypot(p_change, q_change) * np.hypot(dx, dy)
    if disagreement >= size:
        return rise, 0.0, 0.0
    trust = (1 - (disagreement / size) ** 2) ** 2
    return rise + trust * of_gradients, trust * p_change, trust * q_change
