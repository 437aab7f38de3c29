"""Voids as the kernels see them, and the tension that the ground around each calls for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.planes import Floats

Integers = NDArray[np.int32]

_RING = 6
_LAG = 3
SURROUNDINGS = _RING + _LAG
"""How many pixels beyond a void's box its filling looks."""

# The smoothness is 0 on noise, ½ among walls and 2 on smooth ground. The stiff length is then 2 to these powers.
_SMOOTHNESS = np.array([0.3, 0.575, 0.775, 0.925, 1.1, 1.3, 1.8])
_STIFF_LENGTH_POWERS = np.array([-3.0, 0.0, 1.0, 2.0, 3.0, 5.0, 9.0])


class Holes(NamedTuple):
    """Heights with numbered voids."""

    z: Floats
    labels: Integers
    """0 where the height is valid, and elsewhere the number of the void."""
    boxes: Integers
    """For each number: the top, bottom, left and right of a box around that void, and how many pixels it has."""
    widths: Floats
    """The distance from each column to the next."""
    heights: Floats
    """The distance from each row to the next."""
    squeeze: Floats
    """For each row, what a unit of `widths` is worth in units of `heights`."""


@kernel
def measure_boxes(labels: Integers, boxes: Integers) -> None:
    """Fill `Holes.boxes`, which starts as zeros."""
    for j in range(labels.shape[0]):
        for i in range(labels.shape[1]):
            void = labels[j, i]
            if void == 0:
                continue
            if boxes[void, 4] == 0:
                boxes[void, 0] = j
                boxes[void, 2] = i
            boxes[void, 1] = j + 1
            boxes[void, 2] = min(boxes[void, 2], i)
            boxes[void, 3] = max(boxes[void, 3], i + 1)
            boxes[void, 4] += 1


@helper
def box_of(holes: Holes, void: int) -> tuple[int, int, int, int]:
    boxes = holes.boxes
    return boxes[void, 0], boxes[void, 1], boxes[void, 2], boxes[void, 3]


@helper
def _roughness(holes: Holes, void: int, lag: int) -> float:
    """The mean square of the second differences at a lag, on the valid ground around a void."""
    z = holes.z
    labels = holes.labels
    top, bottom, left, right = box_of(holes, void)
    # The ring is most of the work for a speck, which has little use for far ground.
    ring = min(_RING, 1 + max(bottom - top, right - left))
    total = 0.0
    count = 0
    for j in range(top - ring, bottom + ring):
        for i in range(left - ring, right + ring):
            if labels[j, i] != 0:
                continue
            for dj, di in ((0, lag), (lag, 0)):
                if labels[j - dj, i - di] == 0 and labels[j + dj, i + di] == 0:
                    total += (z[j - dj, i - di] - 2 * z[j, i] + z[j + dj, i + di]) ** 2
                    count += 1
    return total / max(count, 1)


@kernel
def stiff_length(holes: Holes, void: int) -> float:
    """Over how many pixels the filling is to carry the slope on. Beyond, tension takes over."""
    near = _roughness(holes, void, 1)
    far = _roughness(holes, void, _LAG)
    smoothness = 0.0
    if near > 0 and far > 0:
        smoothness = np.log(far / near) / np.log(_LAG**2)
    power = _STIFF_LENGTH_POWERS[0]
    for k in range(1, _SMOOTHNESS.size):
        share = (smoothness - _SMOOTHNESS[k - 1]) / (_SMOOTHNESS[k] - _SMOOTHNESS[k - 1])
        power += min(max(share, 0.0), 1.0) * (_STIFF_LENGTH_POWERS[k] - _STIFF_LENGTH_POWERS[k - 1])
    return 2.0**power
