"""Evaluates any element on a grid of nodes: along straight rows and columns, or at scattered points.

`nodes` are planes of z and of its derivatives, with x and y rising along the axes. They are wider than `MOST_LANES`.
`limits` are further planes at the nodes, for the `Finish`. `out` has one, three or six planes: the height and its
derivatives.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.cells.finishes import Finish
from terrain.kernels.compiler.jets import derivatives
from terrain.kernels.compiler.jit import kernel
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.loops import Pick, gathered
from terrain.kernels.compiler.vector import INT32, MOST_LANES, Block, Buffer, Code, VectorKernel
from terrain.kernels.elements.element import Patch
from terrain.kernels.nodes.fused import NodePlanes, NodeRows, Rows, Stencils, for_kernel
from terrain.kernels.planes import Floats, Integers, Plane, Planes, aligned_empty

# The powers of a cell's width and height in z, z_x, z_y, z_xx, z_xy and z_yy.
POWERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))
_ORDERS = {1: 0, 3: 1, 6: 2}
# More rows than this, written side by side, would crowd each other out of the first-level cache.
_ROWS_AT_ONCE = 8


class Steps(NamedTuple):
    """Where the output's columns, or its rows, lie among the cells. The lists are padded to whole vectors."""

    cells: NDArray[np.int32]
    fractions: Plane
    sizes: Plane
    bands: Integers
    """Where each short run in one cell starts, and the end of the last."""
    skips: bool
    """Whether neighbouring columns ever lie more than one cell apart."""

    @classmethod
    def of(cls, positions: Floats, shift: int, sizes: Floats, dtype: np.dtype) -> Steps:
        """From fractional indices of nodes, and each cell's size. The tile's `shift` is added exactly."""
        length = math.ceil(positions.size / MOST_LANES) * MOST_LANES
        cells = aligned_empty((length,), np.int32)
        fractions, widths = aligned_empty((2, length), dtype)
        bands = np.empty(positions.size + 1, np.int64)
        count, skips = _place(positions, shift, sizes, cells, fractions, widths, bands)
        return cls(cells, fractions, widths, bands[: count + 1], skips)


@kernel
def _place(
    positions: Floats,
    shift: int,
    sizes: Floats,
    cells: NDArray[np.int32],
    fractions: Plane,
    widths: Plane,
    bands: Integers,
) -> tuple[int, bool]:
    count = 0
    skips = False
    for k in range(cells.size):
        position = positions[min(k, positions.size - 1)]
        cell = min(max(int(np.floor(position)) + shift, 0), sizes.size - 1)
        cells[k] = cell
        fractions[k] = position - (cell - shift)
        widths[k] = sizes[cell]
        skips |= k > 0 and abs(cell - cells[k - 1]) > 1
        starts_band = k == 0 or cell != cells[k - 1] or k - bands[count - 1] == _ROWS_AT_ONCE
        if starts_band and k < positions.size:
            bands[count] = k
            count += 1
    bands[count] = positions.size
    return count, skips


def evaluate_lines(
    patch: Patch, nodes: NodePlanes, limits: Planes, columns: Steps, rows: Steps, out: Planes, finish: Finish
) -> None:
    """Evaluate where these columns and rows cross."""
    dtype, given, stencils = for_kernel(nodes, rows_held=2)
    arguments = given, tuple(limits), columns[:3], rows[:3], rows.bands, tuple(out)
    _lines(dtype, *arguments, patch=patch, finish=finish, skips=columns.skips, stencils=stencils)


def evaluate_points(
    patch: Patch,
    nodes: Planes,
    limits: Planes,
    sizes: tuple[float, float] | Planes,
    points: tuple[Floats, Floats],
    placement: tuple[float, float, float, float],
    out: Planes,
    finish: Finish,
) -> None:
    """Evaluate at planes of points, which `placement` (factor and shift, for each axis) turns into columns and rows.

    `sizes` is the width and height of all cells, or of each point's. Points outside the nodes get arbitrary values.
    """
    arguments = tuple(nodes), tuple(limits), tuple(sizes), points, np.array(placement), tuple(out)
    _points(nodes[0].dtype, *arguments, patch=patch, finish=finish)


def coefficients_of(patch: Patch, corners: Sequence[Sequence[Number]], width: Number, height: Number) -> list[Number]:
    """A cell's coefficients, from derivatives per map unit at its four corners."""
    scaled = [_per_cell(corner, width, height) for corner in corners]
    sides = (width / height, 0.0, height / width)
    return list(patch.coefficients(scaled, sides))


def _per_cell(corner: Sequence[Number], width: Number, height: Number) -> list[Number]:
    return [term * (width**m * height**n) for term, (m, n) in zip(corner, POWERS, strict=False)]


class _Cell:
    """One cell in each lane, from what `_corners` gives of its planes of nodes and then of limits."""

    def __init__(
        self, patch: Patch, finish: Finish, values: list[Number], node_planes: int, width: Number, height: Number
    ) -> None:
        at_nodes = values[: 4 * node_planes]
        corners = [at_nodes[corner::4] for corner in range(4)]
        self._surface = partial(patch.height, coefficients_of(patch, corners, width, height))
        self._finish = finish
        self._corners = [_per_cell(corner, width, height) for corner in corners]
        self._limits = values[4 * node_planes :]
        self._width = width
        self._height = height

    def store(self, out: tuple[Buffer, ...], row: Number, block: Block, u: Number, v: Number) -> None:
        """Write the height at (u, v), and as many derivatives as `out` has planes for."""
        terms = list(derivatives(self._surface, u, v, _ORDERS[len(out)]))
        terms = self._finish(terms, self._corners, self._limits, u, v)
        for plane, term, (m, n) in zip(out, terms, POWERS, strict=False):
            plane[row, block] = term * ((1 / self._width) ** m * (1 / self._height) ** n)


def _picked_corners(planes: Sequence[Rows], row: Lanes, block: Block, pick: Pick) -> list[Number]:
    return list(pick(_corners(planes, row, block)))


def _corners(planes: Sequence[Rows], row: Number, block: Block) -> list[Number]:
    return [plane[row + dj, block + di] for plane in planes for dj, di in CORNERS]


@VectorKernel
def _lines(
    code: Code,
    given: tuple,
    limits: tuple[Buffer, ...],
    columns: tuple[Buffer, Buffer, Buffer],
    rows: tuple[Buffer, Buffer, Buffer],
    bands: Buffer,
    out: tuple[Buffer, ...],
    *,
    patch: Patch,
    finish: Finish,
    skips: bool,
    stencils: Stencils | None,
) -> None:
    """For a vector of output columns in one row of cells: its coefficients, and then all of its output rows."""
    column_cells = columns[0]
    row_cells, row_fractions, row_sizes = rows
    nodes = NodeRows(code, given, stencils)
    planes = nodes.planes + limits
    last_start = nodes.shape[1] - 1 - code.lanes
    for band in code.range(0, bands.shape[0] - 1):
        first_row = bands[band]
        end_row = bands[band + 1]
        j = row_cells[first_row]
        nodes.hold(j, 2)
        height = row_sizes[first_row]
        for block in code.blocks(out[0].shape[1]):
            i, u, width = (line[Block(block.start)] for line in columns)
            if skips:
                values = gathered(code, partial(_picked_corners, planes), code.fill(j, INT32), i, last_start=last_start)
            else:
                leftmost = np.minimum(column_cells[block.start], column_cells[block.start + (code.lanes - 1)])
                start = np.minimum(leftmost, last_start)
                values = (i - start).pick_from(_corners(planes, j, Block(start)))
            cell = _Cell(patch, finish, values, len(nodes.planes), width, height)
            for row in code.range(first_row, end_row):
                cell.store(out, row, block, u, row_fractions[row])


@VectorKernel
def _points(
    code: Code,
    nodes: tuple[Buffer, ...],
    limits: tuple[Buffer, ...],
    sizes: tuple[Buffer | Lanes, Buffer | Lanes],
    points: tuple[Buffer, Buffer],
    placement: Buffer,
    out: tuple[Buffer, ...],
    *,
    patch: Patch,
    finish: Finish,
) -> None:
    node_rows, node_columns = nodes[0].shape
    last_start = node_columns - 1 - code.lanes
    x_factor, x_shift, y_factor, y_shift = (placement[k] for k in range(4))

    def cell_and_fraction(position: Number, count: Number) -> tuple[Number, Number]:
        position = np.minimum(np.maximum(position, 0), count - 1)
        cell = np.minimum(position.cast(INT32), count - 2)
        return cell, (position - cell).cast(code.working_type)

    for row in code.range(0, out[0].shape[0]):
        for block in code.blocks(out[0].shape[1]):
            i, u = cell_and_fraction(points[0][row, block] * x_factor + x_shift, node_columns)
            j, v = cell_and_fraction(points[1][row, block] * y_factor + y_shift, node_rows)
            width, height = (size[row, block] if isinstance(size, Buffer) else size for size in sizes)
            values = gathered(code, partial(_picked_corners, nodes + limits), j, i, last_start=last_start)
            _Cell(patch, finish, values, len(nodes), width, height).store(out, row, block, u, v)
