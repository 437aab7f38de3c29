"""Tells wide level water from the terraces of rounded heights, so that undoing those leaves it level."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.planes import Plane

# A wide level has a level square of twice this width in it, and reaches `_SHORE` pixels from that square's middle.
_HALF_WIDTH = 16
_SHORE = 24
# A wide level is a terrace within this many pixels of where it steps down, or up to another one.
_BRINK = 8
# Each ends over this many pixels more, so that no edge appears in the middle of a level.
_FADE = 8
WATER_REACH = _HALF_WIDTH + _SHORE + _BRINK + 2 * _FADE + 1
"""How far away a height can decide whether a node is water."""

Counts = NDArray[np.uint8]
"""1 at some nodes, 1 more for each pixel away from those, and 0 where they do not reach."""
Queue = NDArray[np.int32]


@kernel
def keep_water_level(z: Plane, step: float, shift: Plane) -> None:
    """Take the shift away from water."""
    from_middle = np.zeros(z.shape, np.uint8)
    levels = np.empty(z.size, np.int32)
    middle_count = _find_middles(z, from_middle, levels)
    if middle_count == 0:
        return
    level_count = _spread(z, from_middle, levels, middle_count, _SHORE + _FADE)

    from_brink = np.zeros(z.shape, np.uint8)
    brinks = np.empty(z.size, np.int32)
    brink_count = 0
    for k in range(middle_count, level_count):
        j, i = divmod(levels[k], z.shape[1])
        if _is_brink(z, step, from_middle, j, i):
            from_brink[j, i] = 1
            brinks[brink_count] = levels[k]
            brink_count += 1
    _spread(z, from_brink, brinks, brink_count, _BRINK + _FADE)

    for k in range(level_count):
        j, i = divmod(levels[k], z.shape[1])
        is_water = _nearness(from_middle[j, i], _SHORE) * (1 - _nearness(from_brink[j, i], _BRINK))
        shift[j, i] *= 1 - is_water


@helper
def _nearness(count: int, reach: int) -> float:
    if count == 0:
        return 0.0
    return 1 - max(count - 1.0 - reach, 0.0) / (_FADE + 1)


@helper
def _find_middles(z: Plane, counts: Counts, queue: Queue) -> int:
    """Mark and list the middles of wide level squares, and return their number."""
    rows, columns = z.shape
    side = 2 * _HALF_WIDTH + 1
    # For each column, how many rows up to this one end there in a run of `side` equal heights, all the same.
    level_rows = np.zeros(columns, np.int32)
    end = 0
    for j in range(rows):
        run = 0
        for i in range(1, columns):
            run = (run + 1) * (z[j, i] == z[j, i - 1])
            if run < side - 1:
                level_rows[i] = 0
                continue
            if level_rows[i] and z[j, i] != z[j - 1, i]:
                level_rows[i] = 0
            level_rows[i] += 1
            if level_rows[i] >= side:
                counts[j - _HALF_WIDTH, i - _HALF_WIDTH] = 1
                queue[end] = (j - _HALF_WIDTH) * columns + i - _HALF_WIDTH
                end += 1
    return end


@helper
def _spread(z: Plane, counts: Counts, queue: Queue, end: int, reach: int) -> int:
    """Count outwards from the listed nodes, over ground of their own height. Returns the list's new length."""
    rows, columns = z.shape
    start = 0
    while start < end:
        j, i = divmod(queue[start], columns)
        start += 1
        if counts[j, i] > reach:
            continue
        for row in range(max(j - 1, 0), min(j + 2, rows)):
            for column in range(max(i - 1, 0), min(i + 2, columns)):
                if counts[row, column] == 0 and z[row, column] == z[j, i]:
                    counts[row, column] = counts[j, i] + 1
                    queue[end] = row * columns + column
                    end += 1
    return end


@helper
def _is_brink(z: Plane, step: float, from_middle: Counts, j: int, i: int) -> bool:
    """Water has no ground one step below it beside it, and no other water one step above."""
    for row in range(max(j - 1, 0), min(j + 2, z.shape[0])):
        for column in range(max(i - 1, 0), min(i + 2, z.shape[1])):
            rise = (z[row, column] - z[j, i]) / step
            if 0.5 < abs(rise) < 1.5 and (rise < 0 or from_middle[row, column] > 0):
                return True
    return False
