"""How regular the ground is along one axis, around a node near a rim.

The slopes are read once, into tuples: arrays cost numba a reference count at every call.
"""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import helper
from terrain.kernels.planes import Floats, Plane

LINE_REACH = 3
Cells = tuple[float, float, float, float, float, float]
"""A number for each of the three cells before a node, and of the three after it."""
Lines = tuple[Cells, Cells, Cells]
"""The slopes in a node's own line, in the middle, and in the two beside it. NaN where an end of a cell is void."""

# Ground is smooth where the squares of its first and second differences are this many times those of its third.
_SMOOTH = 8


@helper
def widths_around(along: Floats, here: int) -> Cells:
    return (
        along[here - 2] - along[here - 3],
        along[here - 1] - along[here - 2],
        along[here] - along[here - 1],
        along[here + 1] - along[here],
        along[here + 2] - along[here + 1],
        along[here + 3] - along[here + 2],
    )


@helper
def slopes_around(z: Plane, j: int, i: int, axis: int, widths: Cells) -> Cells:
    dj = axis
    di = 1 - axis
    z0 = np.float64(z[j - 3 * dj, i - 3 * di])
    z1 = np.float64(z[j - 2 * dj, i - 2 * di])
    z2 = np.float64(z[j - dj, i - di])
    z3 = np.float64(z[j, i])
    z4 = np.float64(z[j + dj, i + di])
    z5 = np.float64(z[j + 2 * dj, i + 2 * di])
    z6 = np.float64(z[j + 3 * dj, i + 3 * di])
    return (
        (z1 - z0) / widths[0],
        (z2 - z1) / widths[1],
        (z3 - z2) / widths[2],
        (z4 - z3) / widths[3],
        (z5 - z4) / widths[4],
        (z6 - z5) / widths[5],
    )


@helper
def lines_around(z: Plane, j: int, i: int, axis: int, widths: Cells, own: Cells) -> Lines:
    before = slopes_around(z, j - (1 - axis), i - axis, axis, widths)
    after = slopes_around(z, j + (1 - axis), i + axis, axis, widths)
    return before, own, after


@helper
def smoothness(lines: Lines, widths: Cells) -> float:
    """1 where the three lines are like parabolas, and 0 on rough ground."""
    misfit = size = 0.0
    has_own_line = False
    earlier = (np.nan, np.nan, np.nan)
    for k in range(5):
        per_span = 1 / (widths[k] + widths[k + 1])
        bends = (
            2 * per_span * (lines[0][k + 1] - lines[0][k]),
            2 * per_span * (lines[1][k + 1] - lines[1][k]),
            2 * per_span * (lines[2][k + 1] - lines[2][k]),
        )
        for line in range(3):
            change = bends[line] - earlier[line]
            if not np.isnan(change):
                misfit += change**2
                size += abs(bends[line] * earlier[line]) + (lines[line][k] * per_span) ** 2
                has_own_line |= line == 1
            # A roof two pixels wide is a parabola too, but the line beside it is not the same one.
            sideways = bends[line] - bends[1]
            if not np.isnan(sideways):
                misfit += sideways**2 / 4
        earlier = bends
    if not has_own_line or _SMOOTH * misfit >= size:
        return 0.0
    return 1 - (_SMOOTH * misfit / size) ** 4


@helper
def misfit_of_lines(lines: Lines) -> tuple[float, float]:
    """The squares of the changes in slope within two cells of the node, and those of the slopes."""
    misfit = size = 0.0
    for slopes in lines:
        for k in range(1, 4):
            change = slopes[k + 1] - slopes[k]
            if not np.isnan(change):
                misfit += change * change
                size += slopes[k] ** 2 + slopes[k + 1] ** 2
    return misfit, size
