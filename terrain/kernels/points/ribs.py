"""Measures the ribs that gradients raise in thin triangles.

A gradient that was measured along short edges also bends the long ones. Two long edges that run side by side then
differ in height by far more than their ends do, and the sliver between them is a wall that the data do not have.
A rib is measured at a few stations, as the slope across the triangle less the slope that its corners' gradients
give there. That is zero on every quadratic, and linear in the gradients.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.points.topology import Floats, Indices, corners_of, group, squared_distance

# A triangle is thin if it is more than this many times as long as it is high.
_THIN = 2.0
# Ribs count for less beyond this length over height, where no map can show them and rounding decides the slope.
_HAIRLINE = 1e4
# They also count for less where even the shortest side is this many times the height. The slope across three points
# that are nearly in line is their noise, and no gradient should bend to it.
_IN_LINE = 3.0
# Where ribs are measured, as shares of each short side from its end on the long side.
_STATIONS = (1 / 3, 3 / 4)
RIBS = 2 * len(_STATIONS)


class Ribs(NamedTuple):
    """The ribs of some triangles, weighted so that their squares sum to the harm that they do."""

    triangles: Indices
    first_corners: Indices
    corners: Indices
    """`corners[first_corners[i] : first_corners[i + 1]]` are those at point i."""
    slopes: Floats
    """At [triangle, rib]."""
    rates: Floats
    """At [triangle, corner, rib, axis]: how a slope changes with that corner's gradient."""


def thin_triangles(x: Floats, y: Floats, triangles: Indices) -> Indices:
    """The first corner of each triangle must face its longest side."""
    is_thin = np.empty(len(triangles), bool)
    _mark_thin(x, y, triangles, is_thin)
    return triangles.compress(is_thin, axis=0)


def measure_ribs(x: Floats, y: Floats, z: Floats, triangles: Indices, gradients: Floats) -> Ribs:
    slopes = np.empty((len(triangles), RIBS))
    rates = np.empty((len(triangles), 3, RIBS, 2))
    _measure(x, y, z, triangles, gradients, rates, slopes)
    first_corners, corners = group(triangles.ravel(), z.size)
    return Ribs(triangles, first_corners, corners, slopes, rates)


@helper
def follow(ribs: Ribs, i: int, dzdx: float, dzdy: float, gradients: Floats) -> None:
    """Give point i a new gradient, and let the ribs follow."""
    change_x = dzdx - gradients[i, 0]
    change_y = dzdy - gradients[i, 1]
    gradients[i, 0] = dzdx
    gradients[i, 1] = dzdy
    for k in range(ribs.first_corners[i], ribs.first_corners[i + 1]):
        t, corner = divmod(np.uint32(ribs.corners[k]), np.uint32(3))
        for rib in range(RIBS):
            ribs.slopes[t, rib] += ribs.rates[t, corner, rib, 0] * change_x + ribs.rates[t, corner, rib, 1] * change_y


@kernel
def _mark_thin(x: Floats, y: Floats, triangles: Indices, is_thin: NDArray[np.bool_]) -> None:
    for t in range(len(triangles)):
        a, b, c = corners_of(triangles, t)
        twice_area = (x[b] - x[a]) * (y[c] - y[a]) - (y[b] - y[a]) * (x[c] - x[a])
        is_thin[t] = squared_distance(x, y, b, c) > _THIN * twice_area


@helper
def _arch(t: float) -> tuple[float, float]:
    """The height of an edge above its chord, at the share t, for a unit of excess slope at its start and at its end."""
    if t <= 0.5:
        return t - 1.5 * t * t, -t * t / 2
    rest = 1 - t
    return rest * rest / 2, 1.5 * rest * rest - rest


@kernel
def _measure(
    x: Floats, y: Floats, z: Floats, triangles: Indices, gradients: Floats, rates: Floats, slopes: Floats
) -> None:
    for t in range(len(triangles)):
        apex, second, third = corners_of(triangles, t)
        shortest_square = min(squared_distance(x, y, apex, second), squared_distance(x, y, apex, third))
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
            importance *= min((_IN_LINE * height) ** 2 / shortest_square, 1.0)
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
                slopes[t, rib] = per_width * (short_rise - long_rise)
                for corner in range(3):
                    for axis in range(2):
                        slopes[t, rib] += rates[t, corner, rib, axis] * gradients[triangles[t, corner], axis]
