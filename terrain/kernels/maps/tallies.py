"""The count, sums and range of a plane's valid numbers, in one pass."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.vector import MOST_LANES, Block, Buffer, Code, Variable, VectorKernel

_READ_AS_STORED = ("float32", "float64", "uint8", "int16", "int32")
"""Vector code takes bytes as unsigned, and wider integers as signed."""
_STARTS = (np.inf, np.inf, 0.0, 0.0, 0.0)


class Tally(NamedTuple):
    lowest: float
    highest: float
    valid: int
    total: float
    """Of the differences from the origin."""
    squares: float


def tally(values: NDArray, nodata: float, origin: float) -> Tally:
    """NaN and `nodata` are left out. With an origin near the values, a large offset costs the variance no digits."""
    if values.dtype.name not in _READ_AS_STORED or not values.dtype.isnative:
        values = values.astype(np.float64)
    lanes = np.repeat(np.array(_STARTS)[:, None], MOST_LANES, axis=1)
    _tally(np.float64, np.ascontiguousarray(values), float(nodata), float(origin), lanes)
    lowest, minus_highest = lanes[:2].min(axis=1).tolist()
    valid, total, squares = lanes[2:].sum(axis=1).tolist()
    return Tally(lowest, -minus_highest, int(valid), total, squares)


@VectorKernel
def _tally(code: Code, values: Buffer, nodata: float, origin: float, lanes: Buffer) -> None:
    tallies = [Variable(code.fill(start)) for start in _STARTS]
    lowest, minus_highest, valid, total, squares = tallies
    for row in code.range(0, values.shape[0]):
        for block in code.blocks(values.shape[1]):
            value = values[row, block].cast(lanes.element)
            is_valid = block.existing(value != nodata) & (value == value)
            value = np.where(is_valid, value, np.nan)
            difference = np.where(is_valid, value - origin, 0.0)
            lowest.set(np.minimum(value, lowest.get()))
            minus_highest.set(np.minimum(-value, minus_highest.get()))
            valid.set(valid.get() + np.where(is_valid, code.fill(1.0), 0.0))  # type: ignore[call-overload]
            total.set(total.get() + difference)
            squares.set(squares.get() + difference * difference)
    for index, variable in enumerate(tallies):
        lanes[index, Block(0)] = variable.get()
