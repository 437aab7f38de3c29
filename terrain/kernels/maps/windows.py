"""Sums and extremes over square windows, at a cost that does not depend on their size.

This is the method of van Herk, and of Gil and Werman: cut a line into blocks as long as the window, so that each
window is the end of one block and the start of the next. Nothing is subtracted, so a void or a spike spoils no others.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.vector import Buffer, Code, VectorKernel
from terrain.kernels.planes import Plane

Combine = Callable[[Number, Number], Number]

_TURNED_AT_ONCE = 16


def total(a: Number, b: Number) -> Number:
    return a + b


def highest(a: Number, b: Number) -> Number:
    """Of those that are not NaN."""
    return np.where((a > b) | np.isnan(b), a, b)


def lowest(a: Number, b: Number) -> Number:
    return np.where((a < b) | np.isnan(b), a, b)


def over_windows(combine: Combine, plane: Plane, radius: int, dtype: DTypeLike) -> Plane:
    """The result is `radius` smaller on each side."""
    for _ in range(2):
        rows, columns = plane.shape
        combined = np.empty((rows - 2 * radius, columns), dtype)
        _down_columns(dtype, plane, 2 * radius + 1, np.empty((1, columns), dtype), combined, combine=combine)
        plane = np.empty(combined.shape[::-1], dtype)
        _transpose(combined, plane)
    return plane


@VectorKernel
def _down_columns(code: Code, plane: Buffer, side: Lanes, line: Buffer, out: Buffer, *, combine: Combine) -> None:
    rows, columns = out.shape

    def restart(row: Lanes) -> None:
        for block in code.blocks(columns):
            line[0, block] = plane[row, block]

    def take_in(row: Lanes) -> None:
        for block in code.blocks(columns):
            line[0, block] = combine(line[0, block], plane[row, block])

    for top in code.range(0, rows, side):
        last = top + side - 1
        restart(last)
        for back in code.range(0, side):
            row = last - back
            with code.when(back > 0):
                take_in(row)
            with code.when(row < rows):
                for block in code.blocks(columns):
                    out[row, block] = line[0, block]
        for row in code.range(top + 1, np.minimum(top + side, rows)):  # type: ignore[call-overload]
            with code.when(row == top + 1):
                restart(row + side - 1)
            with code.when(row > top + 1):
                take_in(row + side - 1)
            for block in code.blocks(columns):
                out[row, block] = combine(out[row, block], line[0, block])


@kernel
def _transpose(plane: Plane, out: Plane) -> None:
    """In strips that stay in the cache, which numpy's copy does not do."""
    rows, columns = plane.shape
    for top in range(0, rows, _TURNED_AT_ONCE):
        strip = plane[top : top + _TURNED_AT_ONCE]
        for column in range(columns):
            line = out[column, top : top + _TURNED_AT_ONCE]
            for row in range(line.size):
                line[row] = strip[row, column]
