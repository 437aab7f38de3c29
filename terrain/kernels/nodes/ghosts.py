"""Ghost nodes: void nodes next to valid ones get extrapolated values.

The element then covers the whole square of every valid pixel, and stays as smooth there as anywhere else.
"""

from __future__ import annotations

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours, Region, find
from terrain.kernels.planes import Plane

GHOST_REACH = 2


def find_ghosts(region: Region, z: Plane) -> NDArray[np.int32]:
    return find(_is_void, _has_valid_neighbour, region, (z,))


def _is_void(z: Neighbours) -> Number:
    return np.isnan(z[0, 0])


def _has_valid_neighbour(z: Neighbours) -> Number:
    return ~reduce(np.bitwise_and, (np.isnan(z[dj, di]) for dj in (-1, 0, 1) for di in (-1, 0, 1)))


@kernel
def fill_ghosts(
    planes: tuple[Plane, ...], x: NDArray[np.float64], y: NDArray[np.float64], ghosts: NDArray[np.int32]
) -> None:
    """Continue the surface from each valid neighbour, exactly for quadratics, and take the mean."""
    z, p, q = planes[0], planes[1], planes[2]
    values = np.zeros((len(ghosts), len(planes)))
    for k in range(len(ghosts)):
        j, i = ghosts[k, 0], ghosts[k, 1]
        count = 0
        for side in range(8):
            if side == 4 and count:
                break  # Diagonal neighbours lie further off, so they count only where there is no other.
            dj, di = (0, 0, 1, -1, 1, 1, -1, -1)[side], (1, -1, 0, 0, 1, -1, 1, -1)[side]
            near, far = (j + dj, i + di), (j + 2 * dj, i + 2 * di)
            if np.isnan(z[near]):
                continue
            count += 1
            dx, dy = x[i] - x[near[1]], y[j] - y[near[0]]
            back_x, back_y = x[near[1]] - x[far[1]], y[near[0]] - y[far[0]]
            rise = p[near] * dx + q[near] * dy
            bend = bend_p = bend_q = 0.0
            if not np.isnan(z[far]) and abs(dx * back_y - dy * back_x) <= 1e-6 * abs(dx * back_y):
                ratio = dx / back_x if di else dy / back_y
                bend = ((np.float64(z[far]) - z[near]) * ratio + rise) * ratio
                bend_p, bend_q = (p[near] - p[far]) * ratio, (q[near] - q[far]) * ratio
            for plane in range(len(planes)):
                change = rise + bend if plane == 0 else bend_p if plane == 1 else bend_q if plane == 2 else 0.0
                values[k, plane] += (planes[plane][near] + change - values[k, plane]) / count
    for k in range(len(ghosts)):
        for plane in range(len(planes)):
            planes[plane][ghosts[k, 0], ghosts[k, 1]] = values[k, plane]
