"""Voids on the way in, where they become NaN, and on the way out, where they blank the pixels centred in them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.compiler.vector import MOST_LANES, Block, Buffer, Code, Variable, VectorKernel
from terrain.kernels.planes import Floats, Integers, Plane


def copy_heights(heights: Plane, out: Plane) -> tuple[float, float, bool]:
    """Copy with NaN for infinity. Returns the lowest and the highest valid height, and whether all are valid."""
    least = np.full((3, MOST_LANES), np.inf, out.dtype)
    _copy(out.dtype, heights, out, least)
    lowest, minus_highest, validity = least.min(axis=1).tolist()
    return lowest, -minus_highest, validity > 0


@VectorKernel
def _copy(code: Code, heights: Buffer, out: Buffer, extremes: Buffer) -> None:
    least = [Variable(code.fill(np.inf)) for _ in range(3)]
    for row in code.range(0, out.shape[0]):
        for block in code.blocks(out.shape[1]):
            heights.prefetch(row + 1, block)
            z = heights[row, block]
            if block.mask is not None:
                z = np.where(block.mask, z, heights[row, 0])
            is_valid = abs(z) < np.inf
            z = np.where(is_valid, z, np.nan)
            out[row, block] = z
            for variable, value in zip(least, (z, -z, np.where(is_valid, np.inf, 0)), strict=True):
                variable.set(np.minimum(value, variable.get()))
    for k, variable in enumerate(least):
        extremes[k, Block(0)] = variable.get()


@kernel
def blank_lines(
    out: Plane, void: NDArray[np.bool_], is_broken: NDArray[np.bool_], rows: Integers, first: Integers, end: Integers
) -> None:
    """Output row r lies in row `rows[r]` of `void`, and output columns `first[i]` up to `end[i]` in its column i.

    `is_broken` says which rows have a void at all.
    """
    runs = np.empty((void.shape[1] + 1, 2), np.int64)
    count = 0
    for r in range(rows.size):
        if r == 0 or rows[r] != rows[r - 1]:
            count = _find_runs(void[rows[r]], first, end, runs) if is_broken[rows[r]] else 0
        for run in range(count):
            span = out[r, runs[run, 0] : runs[run, 1]]
            for c in range(span.size):
                span[c] = np.nan


@helper
def _find_runs(void: NDArray[np.bool_], first: Integers, end: Integers, runs: Integers) -> int:
    """List the runs of output columns that lie in a row's voids, and count them."""
    count = 0
    i = 0
    while i < void.size:
        start = i
        while i < void.size and void[i]:
            i += 1
        if i > start:
            runs[count, 0] = min(first[start], first[i - 1])
            runs[count, 1] = max(end[start], end[i - 1])
            count += 1
        i += 1
    return count


@kernel
def blank_points(
    out: Plane,
    void: NDArray[np.bool_],
    corner: tuple[int, int],
    extent: tuple[int, int],
    columns: Floats,
    rows: Floats,
) -> None:
    """`void` starts at row and column `corner` of a source of shape `extent`, whose outer edge counts as inside."""
    height, width = extent
    top, left = corner
    for r in range(out.shape[0]):
        for c in range(out.shape[1]):
            x = columns[r, c]
            y = rows[r, c]
            is_inside = 0 <= x <= width and 0 <= y <= height
            if not is_inside or void[min(int(y), height - 1) - top, min(int(x), width - 1) - left]:
                out[r, c] = np.nan
