"""Keeps gradients within the range of the data, and from raising ribs in thin triangles.

A gradient that was measured along short edges also bends the long ones. Two long edges that run side by side then
differ in height by far more than their ends do, and the sliver between them is a wall that the data do not have.
A rib is measured at a few stations, as the slope across the triangle less the slope that its corners' gradients
give there. That is zero on every quadratic, and linear in the gradients.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.points.topology import Floats, Indices, corners_of, group, rings, squared_distance
from terrain.kernels.points.variants import STEP

# A triangle is thin if it is more than this many times as long as it is high.
_THIN = 2.0
# Ribs count for less beyond this length over height, where no map can show them and rounding decides the slope.
_HAIRLINE = 1e4
# What a change of gradient costs, beside a rib of that slope over the same area.
_LOYALTY = 2.0
_SWEEPS = 6
# Where ribs are measured, as shares of each short side from its end on the long side.
_STATIONS = (1 / 3, 3 / 4)
_RIBS = 2 * len(_STATIONS)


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
    is_thin = np.empty(len(triangles), bool)
    _survey(x, y, triangles, areas, is_thin)
    thin = triangles[is_thin]
    rates = np.empty((len(thin), 3, _RIBS, 2))
    ribs = np.empty((len(thin), _RIBS))
    _measure_ribs(points, thin, gradients, rates, ribs)
    first_corners, corners = group(thin.ravel(), z.size)
    wanted = gradients.copy()
    for _ in range(_SWEEPS):
        _lower_ribs(points, areas, first_corners, corners, rates, ribs, wanted, gradients)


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
def _survey(x: Floats, y: Floats, triangles: Indices, areas: Floats, is_thin: Floats) -> None:
    """Share each triangle's area among its corners, and mark the thin ones."""
    for t in range(len(triangles)):
        a, b, c = corners_of(triangles, t)
        twice_area = (x[b] - x[a]) * (y[c] - y[a]) - (y[b] - y[a]) * (x[c] - x[a])
        for corner in (a, b, c):
            areas[corner] += twice_area / 6
        is_thin[t] = squared_distance(x, y, b, c) > _THIN * twice_area


@helper
def _arch(t: float) -> tuple[float, float]:
    """The height of an edge above its chord, at the share t, for a unit of excess slope at its start and at its end."""
    if t <= 0.5:
        return t - 1.5 * t * t, -t * t / 2
    rest = 1 - t
    return rest * rest / 2, 1.5 * rest * rest - rest


@kernel
def _measure_ribs(points: _Points, triangles: Indices, gradients: Floats, rates: Floats, ribs: Floats) -> None:
    """The weighted ribs of each triangle, and at [triangle, corner, rib] their change with that corner's gradient."""
    x, y, z, _, _ = points
    for t in range(len(triangles)):
        apex = triangles[t, 0]
        for near in (1, 2):
            start = triangles[t, near]
            end = triangles[t, 3 - near]
            long_x = x[end] - x[start]
            long_y = y[end] - y[start]
            short_x = x[apex] - x[start]
            short_y = y[apex] - y[start]
            length = np.sqrt(long_x * long_x + long_y * long_y)
            across_x = -long_y / length
            across_y = long_x / length
            height = short_x * across_x + short_y * across_y  # Negative from the other end.
            foot = max((short_x * long_x + short_y * long_y) / length**2, 0.0)
            thinness = length / abs(height)
            area = length * abs(height) / 2
            importance = area * max(1 - _THIN / thinness, 0.0) * min(_HAIRLINE / thinness, 1.0) ** 2
            for number, share in enumerate(_STATIONS):
                rib = (near - 1) * len(_STATIONS) + number
                weight = np.sqrt(importance * foot * share)
                per_width = weight / (share * height)
                long_share = share * foot
                short_start, short_end = _arch(share)
                long_start, long_end = _arch(long_share)
                # For each corner: its part in the short edge, in the long edge, and in the mean gradient.
                for corner, in_short, in_long, in_mean in (
                    (0, short_end, 0.0, share / 2),
                    (near, short_start, long_start, 1 - (share + long_share) / 2),
                    (3 - near, 0.0, long_end, long_share / 2),
                ):
                    parting_x = in_short * short_x - in_long * long_x
                    parting_y = in_short * short_y - in_long * long_y
                    rates[t, corner, rib, 0] = per_width * parting_x - weight * in_mean * across_x
                    rates[t, corner, rib, 1] = per_width * parting_y - weight * in_mean * across_y
                # What the two edges differ by if all gradients are zero.
                short_rise = (share - short_start - short_end) * (z[apex] - z[start])
                long_rise = (long_share - long_start - long_end) * (z[end] - z[start])
                ribs[t, rib] = per_width * (short_rise - long_rise)
                for corner in range(3):
                    for axis in range(2):
                        ribs[t, rib] += rates[t, corner, rib, axis] * gradients[triangles[t, corner], axis]


@kernel
def _lower_ribs(
    points: _Points,
    areas: Floats,
    first_corners: Indices,
    corners: Indices,
    rates: Floats,
    ribs: Floats,
    wanted: Floats,
    gradients: Floats,
) -> None:
    """One Gauss–Seidel sweep: each gradient takes its best value, shrunk into range, and the ribs follow."""
    for i in range(len(gradients)):
        if first_corners[i] == first_corners[i + 1]:
            continue
        xx = yy = _LOYALTY * areas[i]
        xy = 0.0
        pull_x = xx * (wanted[i, 0] - gradients[i, 0])
        pull_y = yy * (wanted[i, 1] - gradients[i, 1])
        for k in range(first_corners[i], first_corners[i + 1]):
            t, corner = divmod(np.uint32(corners[k]), np.uint32(3))
            for rib in range(_RIBS):
                rate_x = rates[t, corner, rib, 0]
                rate_y = rates[t, corner, rib, 1]
                xx += rate_x * rate_x
                xy += rate_x * rate_y
                yy += rate_y * rate_y
                pull_x -= rate_x * ribs[t, rib]
                pull_y -= rate_y * ribs[t, rib]
        determinant = xx * yy - xy * xy
        dzdx = gradients[i, 0] + (yy * pull_x - xy * pull_y) / determinant
        dzdy = gradients[i, 1] + (xx * pull_y - xy * pull_x) / determinant
        share = _share_in_range(points, i, dzdx, dzdy)
        change_x = share * dzdx - gradients[i, 0]
        change_y = share * dzdy - gradients[i, 1]
        gradients[i, 0] = share * dzdx
        gradients[i, 1] = share * dzdy
        for k in range(first_corners[i], first_corners[i + 1]):
            t, corner = divmod(np.uint32(corners[k]), np.uint32(3))
            for rib in range(_RIBS):
                ribs[t, rib] += rates[t, corner, rib, 0] * change_x + rates[t, corner, rib, 1] * change_y
