"""TIFF's two predictors, which make rows of smooth numbers easier to compress.

One stores each number's difference from the one before. The other, of Adobe's Technical Note 3, sorts a row's bytes
from the most significant to the least, and stores each byte's difference. Sums wrap around in both.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.lanes import Lanes
from terrain.kernels.compiler.vector import Buffer, Code, Variable, VectorKernel


def as_differences(rows: NDArray, samples: int) -> NDArray:
    """`samples` is how many bands lie side by side."""
    words = _as_words(rows)
    out = np.empty(words.shape, words.dtype)
    out[:, :samples] = words[:, :samples]
    np.subtract(words[:, samples:], words[:, :-samples], out=out[:, samples:])
    return out


def undo_differences(rows: NDArray) -> None:
    """In place, for one band."""
    words = _as_words(rows)
    _undo_differences(words.dtype, words)


def as_floating_point(rows: NDArray, samples: int) -> NDArray[np.uint8]:
    out = np.empty((rows.shape[0], rows.shape[1] * rows.itemsize), np.uint8)
    _as_floating_point(np.uint8, _as_words(rows), np.zeros(samples + out.shape[1], np.uint8), out)
    return out


def undo_floating_point(rows: NDArray[np.uint8], out: NDArray) -> None:
    """For one band. It uses up the rows, and `out` may have fewer columns than they."""
    _undo_floating_point(np.uint8, rows, rows.shape[1] // out.itemsize, _as_words(out))


def _as_words(values: NDArray) -> NDArray:
    return values.view(f"u{values.itemsize}")


def _shifts(words: Buffer) -> range:
    """Of a word's bytes, from the most significant."""
    return range(words.element.width - 8, -1, -8)


def _sum_along(code: Code, rows: Buffer, row: Lanes) -> None:
    carried = Variable(code.fill(0))
    for block in code.blocks(rows.shape[1]):
        sums = rows[row, block].running_sums()
        rows[row, block] = sums + carried.get()
        carried.set(carried.get() + sums.lane(code.lanes - 1))


@VectorKernel
def _undo_differences(code: Code, rows: Buffer) -> None:
    for row in code.range(0, rows.shape[0]):
        _sum_along(code, rows, row)


@VectorKernel
def _undo_floating_point(code: Code, rows: Buffer, width: Lanes, out: Buffer) -> None:
    for row in code.range(0, out.shape[0]):
        _sum_along(code, rows, row)
        for block in code.blocks(out.shape[1]):
            parts = [rows[row, block + k * width].cast(out.element) << shift for k, shift in enumerate(_shifts(out))]
            out[row, block] = sum(parts)


@VectorKernel
def _as_floating_point(code: Code, words: Buffer, line: Buffer, out: Buffer) -> None:
    """`line` starts with a zero for each band."""
    width = words.shape[1]
    samples = line.shape[0] - out.shape[1]
    for row in code.range(0, out.shape[0]):
        for block in code.blocks(width):
            for k, shift in enumerate(_shifts(words)):
                line[block + (samples + k * width)] = words[row, block] >> shift
        for block in code.blocks(out.shape[1]):
            out[row, block] = line[block + samples] - line[block]
