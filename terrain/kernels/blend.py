"""Smooth fields that are stored on a coarse lattice and interpolated where they are used."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.vector import Block, Buffer, Code, VectorKernel
from terrain.kernels.planes import Floats, Plane


class Blend(NamedTuple):
    """Fields over a tile: row r of each is a weighted sum of the rows of its table from `first[r]` on."""

    tables: tuple[Plane, ...]
    first: NDArray[np.int64]
    weights: tuple[NDArray[Any], ...]

    @classmethod
    def of_planes(cls, planes: NDArray[Any]) -> Blend:
        """Fields that are known at every pixel."""
        rows = planes.shape[1]
        return cls(tuple(planes), np.arange(rows), (np.ones(rows, planes.dtype),))

    def planes(self) -> NDArray[Any]:
        """The fields at every pixel."""
        out = np.empty((len(self.tables), self.first.size, self.tables[0].shape[1]), self.tables[0].dtype)
        _expand(out.dtype, tuple(self), tuple(out))
        return out


def blend_row(blend: tuple[Any, ...], row: Lanes) -> Callable[[Block], list[Number]]:
    """Inside a vector kernel: reads the fields of a `Blend` along one row."""
    tables, first, weights = blend[0], blend[1][row], [line[row] for line in blend[2]]
    return lambda block: [sum(w * table[first + k, block] for k, w in enumerate(weights)) for table in tables]


@VectorKernel
def _expand(code: Code, blend: tuple[Any, ...], out: tuple[Buffer, ...]) -> None:
    for row in code.range(0, out[0].shape[0]):
        fields = blend_row(blend, row)
        for block in code.blocks(out[0].shape[1]):
            for plane, value in zip(out, fields(block), strict=True):
                plane[row, block] = value


def cubic_weights(t: Any) -> tuple[Any, Any, Any, Any]:
    """Lagrange weights of the knots -1, 0, 1 and 2 at t."""
    inner, outer = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    return inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)


@kernel
def interpolate_across(lattice: Any, cells: NDArray[np.int64], fractions: Floats, out: Any) -> None:
    """Interpolate each row of the lattice to a tile's columns, with the cubic through four knots."""
    start = 0
    while start < cells.size:
        k, end = cells[start], start
        while end < cells.size and cells[end] == k:
            end += 1
        t = fractions[start:end]
        for field in range(out.shape[0]):
            for row in range(out.shape[1]):
                knots, line = lattice[field, row], out[field, row, start:end]
                a, b, c = knots[k] - knots[k + 1], knots[k + 2] - knots[k + 1], knots[k + 3] - knots[k + 1]
                here, square, cube = knots[k + 1], (a + b) / 2, (c - a - 3 * b) / 6
                for i in range(line.size):
                    line[i] = here + t[i] * (b - square - cube + t[i] * (square + t[i] * cube))
        start = end
