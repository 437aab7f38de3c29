"""Keeps gradients within the range of the data, and from raising ribs in thin triangles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.points.ribs import RIBS, Ribs, follow, measure_ribs, thin_triangles
from terrain.kernels.points.topology import Floats, Indices, corners_of, rings
from terrain.kernels.points.variants import STEP

# What a change of gradient costs, beside a rib of that slope over the same area.
_LOYALTY = 2.0
# A point has settled when its step is worth less than this share of its gradient.
_SETTLED = 0.05
_MOST_SWEEPS = 100
_MOST_OVERRELAXATION = 1.8


class _Points(NamedTuple):
    x: Floats
    y: Floats
    z: Floats
    starts: Indices
    neighbours: Indices


def restrain(x: Floats, y: Floats, z: Floats, triangles: Indices, gradients: Floats) -> None:
    """Change the gradients as little as keeps them in range and the ribs low. The triangles come from `arrange`.

    A gradient is in range if its plane, over `STEP` of every edge, keeps to the range of the point's neighbours.
    """
    points = _Points(x, y, z, *rings(triangles, z.size))
    _limit(points, gradients)
    areas = np.zeros(z.size)
    broad = np.zeros_like(gradients)
    _sum_planes(points, triangles, areas, broad)
    ribs = measure_ribs(x, y, z, thin_triangles(x, y, triangles), gradients)
    wanted = gradients.copy()
    _broaden(points, ribs, areas, broad, wanted)
    _take(ribs, wanted, gradients)
    is_restless = np.ones(z.size, bool)
    for _ in range(_MOST_SWEEPS):
        _lower_ribs(points, ribs, areas, wanted, is_restless, gradients)
        if not is_restless.any():
            break


@helper
def _share_in_range(points: _Points, i: int, dzdx: float, dzdy: float) -> float:
    """How much of a gradient point i can take."""
    x, y, z, starts, neighbours = points
    room_below = room_above = fall = climb = 0.0
    for k in range(np.uint32(starts[i]), np.uint32(starts[i + 1])):
        j = np.uint32(neighbours[k])
        rise = STEP * (dzdx * (x[j] - x[i]) + dzdy * (y[j] - y[i]))
        room_below = max(room_below, z[i] - z[j])
        room_above = max(room_above, z[j] - z[i])
        fall = max(fall, -rise)
        climb = max(climb, rise)
    share = 1.0
    if fall > room_below:
        share = room_below / fall
    if climb > room_above:
        share = min(share, room_above / climb)
    return share


@kernel
def _limit(points: _Points, gradients: Floats) -> None:
    for i in range(len(gradients)):
        share = _share_in_range(points, i, gradients[i, 0], gradients[i, 1])
        gradients[i, 0] *= share
        gradients[i, 1] *= share


@kernel
def _sum_planes(points: _Points, triangles: Indices, areas: Floats, sums: Floats) -> None:
    """Share each triangle's area among its corners, and likewise its area times the gradient of its plane."""
    x, y, z, _, _ = points
    for t in range(len(triangles)):
        a, b, c = corners_of(triangles, t)
        twice_area = (x[b] - x[a]) * (y[c] - y[a]) - (y[b] - y[a]) * (x[c] - x[a])
        along_x = (z[b] - z[a]) * (y[c] - y[a]) - (z[c] - z[a]) * (y[b] - y[a])
        along_y = (z[c] - z[a]) * (x[b] - x[a]) - (z[b] - z[a]) * (x[c] - x[a])
        for corner in (a, b, c):
            areas[corner] += twice_area / 6
            sums[corner, 0] += along_x / 6
            sums[corner, 1] += along_y / 6


@kernel
def _broaden(points: _Points, ribs: Ribs, areas: Floats, sums: Floats, gradients: Floats) -> None:
    """As far as a gradient raises ribs, replace it by the mean over its triangles, which the long edges decide."""
    for i in range(len(gradients)):
        harm = 0.0
        for k in range(ribs.first_corners[i], ribs.first_corners[i + 1]):
            for rib in range(RIBS):
                harm += ribs.slopes[ribs.corners[k] // 3, rib] ** 2
        if harm == 0:
            continue
        change_x = sums[i, 0] / areas[i] - gradients[i, 0]
        change_y = sums[i, 1] / areas[i] - gradients[i, 1]
        cost = _LOYALTY * areas[i] * (change_x * change_x + change_y * change_y)
        dzdx = gradients[i, 0] + harm / (harm + cost) * change_x
        dzdy = gradients[i, 1] + harm / (harm + cost) * change_y
        share = _share_in_range(points, i, dzdx, dzdy)
        gradients[i, 0] = share * dzdx
        gradients[i, 1] = share * dzdy


@kernel
def _take(ribs: Ribs, wanted: Floats, gradients: Floats) -> None:
    for i in range(len(gradients)):
        follow(ribs, i, wanted[i, 0], wanted[i, 1], gradients)


@kernel
def _lower_ribs(
    points: _Points, ribs: Ribs, areas: Floats, wanted: Floats, is_restless: NDArray[np.bool_], gradients: Floats
) -> None:
    """One Gauss–Seidel sweep over the restless points. Each takes its best gradient, shrunk into range."""
    triangles, first_corners, corners, slopes, rates = ribs
    for i in range(len(gradients)):
        has_work = is_restless[i] and first_corners[i] < first_corners[i + 1]
        is_restless[i] = False
        if not has_work:
            continue
        xx = yy = loyalty = _LOYALTY * areas[i]
        xy = 0.0
        pull_x = loyalty * (wanted[i, 0] - gradients[i, 0])
        pull_y = loyalty * (wanted[i, 1] - gradients[i, 1])
        for k in range(first_corners[i], first_corners[i + 1]):
            t, corner = divmod(np.uint32(corners[k]), np.uint32(3))
            for rib in range(RIBS):
                rate_x = rates[t, corner, rib, 0]
                rate_y = rates[t, corner, rib, 1]
                xx += rate_x * rate_x
                xy += rate_x * rate_y
                yy += rate_y * rate_y
                pull_x -= rate_x * slopes[t, rib]
                pull_y -= rate_y * slopes[t, rib]
        # Along a track the points are tied together stiffly, and plain steps would take thousands of sweeps.
        overrelaxation = 2 / (1 + 2 * np.sqrt(loyalty / (xx + yy)))
        stride = min(max(overrelaxation, 1.0), _MOST_OVERRELAXATION) / (xx * yy - xy * xy)
        dzdx = gradients[i, 0] + stride * (yy * pull_x - xy * pull_y)
        dzdy = gradients[i, 1] + stride * (xx * pull_y - xy * pull_x)
        share = _share_in_range(points, i, dzdx, dzdy)
        dzdx *= share
        dzdy *= share
        step_x = dzdx - gradients[i, 0]
        step_y = dzdy - gradients[i, 1]
        follow(ribs, i, dzdx, dzdy, gradients)
        worth = xx * step_x * step_x + 2 * xy * step_x * step_y + yy * step_y * step_y
        size = wanted[i, 0] ** 2 + wanted[i, 1] ** 2 + dzdx * dzdx + dzdy * dzdy
        if worth > _SETTLED**2 * loyalty * size:
            for k in range(first_corners[i], first_corners[i + 1]):
                for other in corners_of(triangles, corners[k] // 3):
                    is_restless[other] = True
