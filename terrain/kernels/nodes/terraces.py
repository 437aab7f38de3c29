"""Formulas that undo the terraces of rounded heights, and the search for wide level water, which is no terrace."""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.planes import Plane

# Rounding to a step leaves a mean square error of step² / 12. In those units, a smoothing is trusted in full while
# what it removes stays under the first of these, and not at all from the second.
_TRUSTED = 0.75
_REJECTED = 1.15

_HALF_WIDTH = 16
_SHORE = 24
WATER_REACH = _HALF_WIDTH + _SHORE
"""How far away a height can decide whether a node is water."""


def removed_square(z: Number, narrow: Number, wide: Number, step: Number) -> Number:
    """The square of what a smoothing removes, over what rounding leaves. A void speaks neither for nor against it."""
    removed = ((z - narrow) + (wide - narrow)) / step
    return np.where(np.isnan(removed), _TRUSTED, 12 * removed * removed)


def moved_on(
    z: Number, narrow: Number, wide: Number, mean_square: Number, trust: Number, shift: Number
) -> tuple[Number, Number]:
    """The trust in a smoothing, which never exceeds that in a narrower one, and the shift of z that follows."""
    trust = np.minimum(trust, np.maximum((_REJECTED - mean_square) / (_REJECTED - _TRUSTED), 0.0))
    wanted = (narrow - z) + (narrow - wide)
    return trust, shift + trust * (wanted - shift)


def shifted(z: Number, shift: Number, most: Number) -> Number:
    """z moved by no more than `most`, also after rounding."""
    moved = z + np.minimum(np.maximum(shift, -most), most)
    excess = abs(moved - z) - most
    # Rounding overshot by at most half a unit in the last place. Aiming short by more cannot overshoot again.
    return np.where(excess > 0, z + (moved - z) * np.maximum(1 - abs(z) * 1.2e-7 / most, 0.0), moved)


@kernel
def keep_water_level(z: Plane, shift: Plane) -> None:
    """Zero the shift on level ground that is within `_SHORE` steps of the middle of a wide level square."""
    rows, columns = z.shape
    side = 2 * _HALF_WIDTH + 1
    steps = np.zeros((rows, columns), np.uint8)
    queue = np.empty(rows * columns, np.int32)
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
                steps[j - _HALF_WIDTH, i - _HALF_WIDTH] = 1
                queue[end] = (j - _HALF_WIDTH) * columns + i - _HALF_WIDTH
                end += 1
    start = 0
    while start < end:
        j, i = divmod(queue[start], columns)
        start += 1
        shift[j, i] = 0
        if steps[j, i] > _SHORE:
            continue
        for row in range(max(j - 1, 0), min(j + 2, rows)):
            for column in range(max(i - 1, 0), min(i + 2, columns)):
                if steps[row, column] == 0 and z[row, column] == z[j, i]:
                    steps[row, column] = steps[j, i] + 1
                    queue[end] = row * columns + column
                    end += 1
