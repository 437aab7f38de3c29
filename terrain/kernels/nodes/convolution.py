"""One layer of a convolutional network: 3 × 3 filters with no bias, in float32.

Channels are held as (row, channel, column), so that the rows that one output needs lie close together.
"""

from __future__ import annotations

import math

import numpy as np

from terrain.kernels.compiler.lanes import Lanes
from terrain.kernels.compiler.vector import MOST_LANES, Block, Buffer, Code, Variable, VectorKernel
from terrain.kernels.planes import Plane, aligned_empty

# Twelve sums, three inputs and one weight fill the sixteen registers of AVX2.
_VECTORS_AT_ONCE = 3
_OUTPUTS_AT_ONCE = 4


def channels_for(rows: int, count: int, columns: int) -> Plane:
    """Zeros, in rows so wide that a layer may run on past the columns that it is asked for."""
    step = _VECTORS_AT_ONCE * MOST_LANES
    channels = aligned_empty((rows, count, math.ceil(columns / step) * step + MOST_LANES), np.float32)
    channels.fill(0)
    return channels


def packed(filters: Plane) -> Plane:
    """Filters of shape (output, input, 3, 3), in the order in which `convolve` reads them."""
    outputs, inputs = filters.shape[:2]
    groups = filters.reshape(-1, min(outputs, _OUTPUTS_AT_ONCE), inputs, 3, 3)
    return np.ascontiguousarray(groups.transpose(0, 2, 3, 4, 1), np.float32)


def convolve(source: Plane, filters: Plane, out: Plane, shape: tuple[int, int], rectifies: bool) -> None:
    """Fill so many rows and columns of `out`. Its first pixel lies over the second row and column of `source`."""
    groups, inputs, _, _, group_size = filters.shape
    weights = filters.reshape(groups, inputs, -1)
    _convolve(np.float32, source, weights, out, shape, group_size=group_size, rectifies=rectifies)


@VectorKernel
def _convolve(
    code: Code,
    source: Buffer,
    weights: Buffer,
    out: Buffer,
    shape: tuple[Lanes, Lanes],
    *,
    group_size: int,
    rectifies: bool,
) -> None:
    def write_group(row: Lanes, start: Lanes, group: Lanes) -> None:
        blocks = [Block(start + k * code.lanes) for k in range(_VECTORS_AT_ONCE)]
        sums = [[Variable(code.fill(0)) for _ in blocks] for _ in range(group_size)]
        for channel in code.range(0, weights.shape[1]):
            for dj, di in np.ndindex(3, 3):
                inputs = [source[row + dj, channel, block + di] for block in blocks]
                for output, totals in enumerate(sums):
                    weight = weights[group, channel, (3 * dj + di) * group_size + output]
                    for total, value in zip(totals, inputs, strict=True):
                        total.set(total.get() + value * weight)
        for output, totals in enumerate(sums):
            for block, total in zip(blocks, totals, strict=True):
                result = np.maximum(total.get(), 0) if rectifies else total.get()
                out[row, group * group_size + output, block] = result

    for row in code.range(0, shape[0]):
        for start in code.range(0, shape[1], _VECTORS_AT_ONCE * code.lanes):
            for group in code.range(0, weights.shape[0]):
                write_group(row, start, group)
