"""Finds which part of a source scattered points need."""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.vector import MOST_LANES, Block, Buffer, Code, Variable, VectorKernel
from terrain.kernels.planes import Floats, Integers


def snapped(pixels: Number, tolerance: Number) -> Number:
    """Put a position that is within rounding of a pixel's centre or edge exactly on it."""
    nearest = np.floor(2 * pixels + 0.5) / 2
    return np.where(abs(pixels - nearest) <= tolerance, nearest, pixels)


def extremes(columns: Floats, rows: Floats, shape: tuple[int, int]) -> tuple[float, float, float, float, bool]:
    """The least and greatest row and column of the points inside a shape, and whether those are all of them."""
    out = np.full((5, MOST_LANES), np.inf)
    _extremes(np.float64, columns, rows, shape, out)
    top, minus_bottom, left, minus_right, inside = out.min(axis=1).tolist()
    return top, -minus_bottom, left, -minus_right, inside > 0


@VectorKernel
def _extremes(code: Code, columns: Buffer, rows: Buffer, shape: tuple[Lanes, Lanes], out: Buffer) -> None:
    least = [Variable(code.fill(np.inf)) for _ in range(5)]
    for row in code.range(0, columns.shape[0]):
        for block in code.blocks(columns.shape[1]):
            x = columns[row, block]
            y = rows[row, block]
            inside = (x >= 0) & (x <= shape[1]) & (y >= 0) & (y <= shape[0])
            counts = block.existing(inside)
            is_outside = block.existing(~inside)
            for variable, value in zip(least, (y, -y, x, -x), strict=False):
                variable.set(np.where(counts, np.minimum(value, variable.get()), variable.get()))
            least[4].set(np.where(is_outside, 0, least[4].get()))
    for k, variable in enumerate(least):
        out[k, Block(0)] = variable.get()


@kernel
def sort_into_buckets(
    columns: Floats, rows: Floats, shape: tuple[int, int], side: int
) -> tuple[Integers, Integers, Floats]:
    """Group the points inside a shape by squares of this side.

    Returns where each square starts, and in that order the points' indices and their (column, row).
    """
    across = shape[1] // side + 1
    down = shape[0] // side + 1
    starts = np.zeros(across * down + 2, np.int64)
    bucket = np.empty(columns.size, np.int32)
    for k in range(columns.size):
        bucket[k] = -1
        if 0 <= columns[k] <= shape[1] and 0 <= rows[k] <= shape[0]:
            bucket[k] = int(rows[k] / side) * across + int(columns[k] / side)
            starts[bucket[k] + 2] += 1
    for b in range(1, starts.size):
        starts[b] += starts[b - 1]
    indices = np.empty(starts[-1], np.int64)
    points = np.empty((2, starts[-1]))
    for k in range(columns.size):
        if bucket[k] >= 0:
            place = starts[bucket[k] + 1]
            indices[place] = k
            points[0, place] = columns[k]
            points[1, place] = rows[k]
            starts[bucket[k] + 1] = place + 1
    return starts[:-1], indices, points
