"""Smooth fields that are stored on a coarse lattice and interpolated where they are used."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.vector import Block, Buffer, Code, VectorKernel
from terrain.kernels.planes import Floats, Integers, Plane

BlendBuffers = tuple[tuple[Buffer, ...], Buffer, tuple[Buffer, ...]]
"""A `Blend` as a vector kernel sees it."""


class Blend(NamedTuple):
    """Fields over a tile: row r of each is a weighted sum of the rows of its table from `first[r]` on."""

    tables: tuple[Plane, ...]
    first: Integers
    weights: tuple[Plane, ...]

    @classmethod
    def of_planes(cls, planes: Plane) -> Blend:
        """Fields that are known at every pixel."""
        rows = planes.shape[1]
        return cls(tuple(planes), np.arange(rows), (np.ones(rows, planes.dtype),))

    def outline(self) -> Plane:
        """Each field along the first and last rows and columns, in one line."""
        tables = np.array(self.tables)
        terms = list(enumerate(self.weights))
        ends = [0, -1]
        rows = sum(weight[ends, None] * tables[:, self.first[ends] + k] for k, weight in terms)
        columns = sum(weight[:, None] * tables[:, :, ends][:, self.first + k] for k, weight in terms)
        return np.concatenate([np.reshape(lines, (len(tables), -1)) for lines in (rows, columns)], axis=1)

    def planes(self) -> Plane:
        """The fields at every pixel."""
        table = self.tables[0]
        out = np.empty((len(self.tables), self.first.size, table.shape[1]), table.dtype)
        _expand(out.dtype, tuple(self), tuple(out))
        return out


def blend_row(blend: BlendBuffers, row: Lanes) -> Callable[[Block], list[Number]]:
    """Inside a vector kernel: reads the fields of a `Blend` along one row."""
    tables, first_rows, weight_lines = blend
    first = first_rows[row]
    weights = [line[row] for line in weight_lines]

    def fields(block: Block) -> list[Number]:
        return [sum(weight * table[first + k, block] for k, weight in enumerate(weights)) for table in tables]

    return fields


@VectorKernel
def _expand(code: Code, blend: BlendBuffers, out: tuple[Buffer, ...]) -> None:
    for row in code.range(0, out[0].shape[0]):
        fields = blend_row(blend, row)
        for block in code.blocks(out[0].shape[1]):
            for plane, value in zip(out, fields(block), strict=True):
                plane[row, block] = value


def cubic_weights(t: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Lagrange weights of the knots -1, 0, 1 and 2 at t."""
    inner = t * (t - 1) / 6
    outer = (t + 1) * (t - 2) / 2
    return inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)


def interpolate_across(lattice: Floats, cells: Integers, fractions: Floats, out: Plane) -> None:
    """Interpolate each row of the lattice to a tile's rising columns, with the cubic through four knots."""
    _interpolate_across(
        np.float64, lattice.reshape(-1, lattice.shape[-1]), cells, fractions, out.reshape(-1, cells.size)
    )


@VectorKernel
def _interpolate_across(code: Code, lattice: Buffer, cells: Buffer, fractions: Buffer, out: Buffer) -> None:
    columns: Number = out.shape[1]
    for block in code.masked_blocks(columns):
        t = fractions[block]
        last = np.minimum(block.start + code.lanes, columns) - 1
        for k in code.range(cells[block.start], cells[last] + 1):
            own = Block(block.start, block.existing(cells[block] == k))
            for row in code.range(0, out.shape[0]):
                here = lattice[row, k + 1]
                to_previous, to_next, to_last = (lattice[row, k + knot] - here for knot in (0, 2, 3))
                square = (to_previous + to_next) / 2
                cube = (to_last - to_previous - 3 * to_next) / 6
                linear = to_next - square - cube
                out[row, own] = here + t * (linear + t * (square + t * cube))
