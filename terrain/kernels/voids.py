"""Voids on the way in, where they become NaN, and on the way out, where they blank the pixels centred in them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.compiler.vector import MOST_LANES, Block, Buffer, Code, Variable, VectorKernel
from terrain.kernels.planes import Plane


def copy_heights(heights: Plane, out: Plane) -> tuple[float, float, bool]:
    """Copy with NaN for infinity. Returns the lowest and the highest valid height, and whether all are valid."""
    least = np.full((3, MOST_LANES), np.inf, out.dtype)
    _copy(out.dtype, heights, out, least)
    lowest, highest, validity = least.min(axis=1).tolist()
    return lowest, -highest, validity > 0


@VectorKernel
def _copy(code: Code, heights: Buffer, out: Buffer, extremes: Buffer) -> None:
    least = [Variable(code.fill(np.inf)) for _ in range(3)]
    for row in code.range(0, out.shape[0]):
        for block in code.blocks(out.shape[1]):
            z = heights[row, block]
            if block.mask is not None:
                z = np.where(block.mask, z, heights[row, 0])
            is_valid = abs(z) < np.inf
            out[row, block] = z = np.where(is_valid, z, np.nan)
            for variable, value in zip(least, (z, -z, np.where(is_valid, np.inf, 0)), strict=True):
                variable.set(np.minimum(value, variable.get()))
    for k, variable in enumerate(least):
        extremes[k, Block(0)] = variable.get()


@kernel
def blank_lines(
    out: NDArray[Any],
    void: NDArray[np.bool_],
    rows: NDArray[np.int64],
    first: NDArray[np.int64],
    end: NDArray[np.int64],
) -> None:
    """Output row r lies in row `rows[r]` of `void`, and output columns `first[i]` up to `end[i]` in its column i."""
    runs = np.empty((void.shape[1] + 1, 2), np.int64)
    count = 0
    for r in range(rows.size):
        if r == 0 or rows[r] != rows[r - 1]:
            line, count, i = void[rows[r]], 0, 0
            while i < line.size:
                start = i
                while i < line.size and line[i]:
                    i += 1
                if i > start:
                    runs[count, 0], runs[count, 1] = min(first[start], first[i - 1]), max(end[start], end[i - 1])
                    count += 1
                i += 1
        for run in range(count):
            span = out[r, runs[run, 0] : runs[run, 1]]
            for c in range(span.size):
                span[c] = np.nan


@kernel
def blank_points(
    out: NDArray[Any],
    void: NDArray[np.bool_],
    corner: tuple[int, int],
    extent: tuple[int, int],
    columns: NDArray[np.float64],
    rows: NDArray[np.float64],
) -> None:
    """`void` starts at row and column `corner` of a source of shape `extent`, whose outer edge counts as inside."""
    for r in range(out.shape[0]):
        for c in range(out.shape[1]):
            x, y = columns[r, c], rows[r, c]
            if (
                not (0 <= x <= extent[1] and 0 <= y <= extent[0])
                or void[min(int(y), extent[0] - 1) - corner[0], min(int(x), extent[1] - 1) - corner[1]]
            ):
                out[r, c] = np.nan
