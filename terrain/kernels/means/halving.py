"""An overview of half the size, with the pixels that GDAL's AVERAGE and NEAREST give it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.planes import Floats, Integers


class Under(NamedTuple):
    """The finer rows, or columns, under some of an overview's. Each covers two, or parts of three."""

    span: tuple[int, int]
    shares: Floats
    nearest: Integers
    """Counted from the start of the span."""


def rows_under(start: int, stop: int, finer: int, coarser: int) -> Under:
    own = np.arange(start, stop)
    ratio = finer / coarser
    reach = finer - 2 * (coarser - 1)
    edges = 2 * own[:, None] + np.arange(reach + 1)
    shares = np.diff(edges.clip(own[:, None] * ratio, (own[:, None] + 1) * ratio))
    nearest = (own * ratio + 0.5).astype(np.int64)
    return Under((2 * start, 2 * (stop - 1) + reach), shares, nearest - 2 * start)


def halve(values: NDArray, alpha: NDArray | None, nodata: float, rows: Under, columns: Under, out: NDArray) -> None:
    """The mean of what is neither NaN, no data nor transparent. Where nothing is, no data or else 0."""
    shown = np.empty((0, 0), np.uint8) if alpha is None else alpha
    is_whole = out.dtype.kind != "f"
    _halve(values, shown, float(nodata), rows.shares, columns.shares, is_whole, out)


@kernel
def _halve(
    values: NDArray, alpha: NDArray, nodata: float, down: Floats, across: Floats, is_whole: bool, out: NDArray
) -> None:
    void = 0.0 if is_whole and nodata != nodata else nodata
    totals = np.empty(values.shape[1])
    weights = np.empty(values.shape[1])
    for j in range(out.shape[0]):
        for i in range(totals.size):
            totals[i] = weights[i] = 0.0
        for dj in range(down.shape[1]):
            share = down[j, dj]
            for i in range(totals.size):
                value = np.float64(values[2 * j + dj, i])
                is_valid = (value == value) & (value != nodata)
                if alpha.size:
                    is_valid &= alpha[2 * j + dj, i] > 0
                totals[i] += share * value if is_valid else 0.0
                weights[i] += share if is_valid else 0.0
        for i in range(out.shape[1]):
            total = weight = 0.0
            for di in range(across.shape[1]):
                total += across[i, di] * totals[2 * i + di]
                weight += across[i, di] * weights[2 * i + di]
            exact = mean = total / weight
            if is_whole:
                mean = np.copysign(np.floor(abs(exact) + 0.5), exact)
                if mean == nodata:  # Valid heights on both sides of it must not make a void.
                    mean += 1 if exact >= nodata else -1
            out[j, i] = mean if weight > 0 else void
