"""Means of a surface over boxes that run along its grid, as weights on the nodes: one sum for each box.

It serves an element whose mean across a cell, in either direction, is the cubic of its edges. The weights are then
exact in every cell that a box spans from side to side. In the four at its corners they are exact for quadratics.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.instructions import INT64
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.vector import INT32, Block, Buffer, Code, Variable, VectorKernel
from terrain.kernels.planes import Floats, Plane, Planes

NARROWEST = 1 / 16
"""In cells. The weights are differences, which would lose their digits in a narrower box."""

_BATCH = 64
# Up to this span, the loops over a box's nodes are written out.
_FEW_ROWS = 6
_FEW_COLUMNS = 8
_OUTSIDE = -1


class Boxes(NamedTuple):
    """The pixels of a target, by their corners: one more row and column than there are pixels."""

    columns: Floats
    rows: Floats
    placement: tuple[float, float, float, float]
    """A factor and a shift for each axis, which turn those into fractional indices of nodes."""
    span: tuple[int, int]
    """How many nodes, across and down, serve any one box."""
    fades: bool


class Unfinished(NamedTuple):
    """The boxes that need a void node."""

    places: NDArray[np.int32]
    """For each: its row and column in the output, and the flat index of its first node."""
    ends: Plane
    """Its left, right, bottom and top, from that node."""


def averaged_share(ratio: Number) -> Number:
    """How much of a pixel's side is averaged, when that side spans this many source pixels."""
    t = np.minimum(np.maximum(ratio - 1, 0), 1)
    return t * t * (3 - 2 * t)


def integrals(distance: Number) -> tuple[Number, Number, Number]:
    """From a node out: of Hermite's two cubics, and of the amount by which the straight line exceeds the first."""
    s = np.minimum(np.maximum(distance, -1), 1)
    size = abs(s)
    square = s * s
    of_height = s * (1 + square * (0.5 * size - 1))
    of_gradient = square * (0.5 + size * (0.25 * size - 2 / 3))
    return of_height, of_gradient, s * (1 - 0.5 * size) - of_height


def box_means(nodes: Planes, margin: int, cell: tuple[float, float], boxes: Boxes, out: Plane) -> Unfinished:
    """Fill `out`, with NaN where a box needs a void node, or one in the margin.

    The planes are contiguous. Vectors are loaded whole, and may run on into the next rows, so the margin is not 0.
    """
    across, down = boxes.span
    rows, columns = nodes[0].shape
    limits = (margin, columns - margin - across, rows - margin - down, columns)
    scratch = (np.empty(_BATCH, np.int32), np.empty((4 + 3 * down) * _BATCH, out.dtype))
    unfinished = Unfinished(np.empty((out.size, 3), np.int32), np.empty((out.size, 4), out.dtype))
    count = np.zeros(1, np.int64)
    _box_means(
        out.dtype,
        tuple(plane.reshape(-1) for plane in nodes),
        limits,
        cell,
        boxes.span,
        (boxes.columns, boxes.rows),
        np.array(boxes.placement),
        scratch,
        out,
        (*unfinished, count),
        fades=boxes.fades,
        few_rows=down if down <= _FEW_ROWS and across <= _FEW_COLUMNS else None,
    )
    return Unfinished(unfinished.places[: count[0]], unfinished.ends[: count[0]])


@VectorKernel
def _box_means(
    code: Code,
    nodes: tuple[Buffer, Buffer, Buffer],
    limits: tuple[Lanes, Lanes, Lanes, Lanes],
    cell: tuple[Lanes, Lanes],
    span: tuple[Lanes, Lanes],
    corners: tuple[Buffer, Buffer],
    placement: Buffer,
    scratch: tuple[Buffer, Buffer],
    out: Buffer,
    unfinished: tuple[Buffer, Buffer, Buffer],
    *,
    fades: bool,
    few_rows: int | None,
) -> None:
    """A batch is placed with a box in each lane, and then each box is summed with a column of nodes in each lane."""
    first_node, last_column, last_row, row_length = limits
    starts, numbers = scratch
    batch = _Batch(code, nodes, row_length, cell, span, numbers, few_rows)
    for row in code.range(0, out.shape[0]):
        for first in code.range(0, out.shape[1], _BATCH):
            count = np.minimum(out.shape[1] - first, _BATCH)
            for box in code.range(0, count, code.lanes):
                block = Block(first + box, code.lane_numbers() < count - box)
                across, down = (_extent(code, corners, placement, axis, row, block, fades) for axis in (0, 1))
                fits_across = (across.start >= first_node) & (across.start <= last_column)
                fits = fits_across & (down.start >= first_node) & (down.start <= last_row)
                starts[Block(box)] = np.where(fits, down.start * row_length + across.start, _OUTSIDE)
                batch.place(box, across, down)
            for box in code.range(0, count):
                start = starts[box].cast(INT64)
                out[row, first + box] = np.nan
                with code.when(start != _OUTSIDE):
                    mean = batch.mean(box, start)
                    out[row, first + box] = mean
                    with code.when(np.isnan(mean)):
                        _append(unfinished, (row, first + box, start), batch.ends(box))


def _append(unfinished: tuple[Buffer, Buffer, Buffer], place: tuple[Lanes, ...], ends: tuple[Lanes, ...]) -> None:
    *lists, count = unfinished
    index = count[0]
    for own_list, values in zip(lists, (place, ends), strict=True):
        for k, value in enumerate(values):
            own_list[index, k] = value
    count[0] = index + 1


class _Extent(NamedTuple):
    """Of boxes on one axis: the first node that serves each, and its two ends from there."""

    start: Number
    low: Number
    high: Number


def _extent(
    code: Code, corners: tuple[Buffer, Buffer], placement: Buffer, axis: int, row: Lanes, block: Block, fades: bool
) -> _Extent:
    c00, c10, c01, c11 = (corners[axis][row + dj, block + di] for dj in (0, 1) for di in (0, 1))
    rising = (c11 - c00).cast(code.working_type)
    falling = (c10 - c01).cast(code.working_type)
    # A box of this length has the spread of the pixel, also if that is turned.
    length = np.sqrt((rising * rising + falling * falling) / 2)
    if fades:
        length = length * averaged_share(length)
    length = np.maximum(length, NARROWEST)
    middle = (c00 + c11) * (placement[2 * axis] / 2) + placement[2 * axis + 1]
    low = middle - length / 2
    start = np.floor(low)
    own_low = (low - start).cast(code.working_type)
    return _Extent(np.minimum(np.maximum(start, -1), 2**30).cast(INT32), own_low, own_low + length)


def _weights(low: Number, high: Number) -> list[Number]:
    """What a node's height, its gradient and its part in a cell's twist give between two distances from it."""
    return [upper - lower for lower, upper in zip(integrals(low), integrals(high), strict=True)]


class _Batch:
    """Some boxes of one row. Everything is flat, since working out addresses would cost as much as the sums.

    `numbers` has a run of `_BATCH` for each of a box's four ends, and then three for each of its rows of nodes.
    """

    def __init__(
        self,
        code: Code,
        nodes: tuple[Buffer, Buffer, Buffer],
        row_length: Lanes,
        cell: tuple[Lanes, Lanes],
        span: tuple[Lanes, Lanes],
        numbers: Buffer,
        few_rows: int | None,
    ) -> None:
        self._code = code
        self._nodes = nodes
        self._row_length = row_length
        self._cell = cell
        self._span = span
        self._numbers = numbers
        self._few_rows = few_rows

    def place(self, box: Lanes, across: _Extent, down: _Extent) -> None:
        for k, end in enumerate((across.low, across.high, down.low, down.high)):
            self._numbers[Block(box + k * _BATCH)] = end
        per_area = 1 / ((across.high - across.low) * (down.high - down.low))
        for k in self._code.range(0, self._few_rows or self._span[1]):
            of_height, of_gradient, of_twist = _weights(down.low - k, down.high - k)
            for kind, weights in enumerate((of_height, of_gradient * self._cell[1], of_twist)):
                self._numbers[Block(self._weight_index(box, k, kind))] = weights * per_area

    def ends(self, box: Lanes) -> tuple[Lanes, ...]:
        return tuple(self._numbers[box + k * _BATCH] for k in range(4))

    def mean(self, box: Lanes, start: Lanes) -> Lanes:
        code = self._code
        left, right, _, _ = self.ends(box)
        # Differences from one node keep level ground exactly level.
        base = self._nodes[0][start + self._row_length + 1]
        total = Variable(code.fill(-0.0))
        blocks = range(0, _FEW_COLUMNS, code.lanes) if self._few_rows else code.range(0, self._span[0], code.lanes)
        for first in blocks:
            of_z, of_p, twists = self._column_sums(box, start + first, base)
            index = code.lane_numbers() + first
            distance = index.cast(code.working_type)
            of_height, of_gradient, of_twist = _weights(left - distance, right - distance)
            terms = of_height * of_z + of_gradient * (self._cell[0] * of_p) + of_twist * twists
            total.set(total.get() + np.where(index < self._span[0], terms, 0))
        return base + total.get().sum()

    def _column_sums(self, box: Lanes, start: Lanes, base: Lanes) -> list[Number]:
        z, p, q = self._nodes
        of_z, of_p, twists = (Variable(self._code.fill(-0.0)) for _ in range(3))
        for k in range(self._few_rows) if self._few_rows else self._code.range(0, self._span[1]):
            block = Block(start + k * self._row_length)
            rise = z[block] - base
            of_height, of_gradient, of_twist = (self._numbers[self._weight_index(box, k, kind)] for kind in range(3))
            of_z.set(of_z.get() + of_height * rise + of_gradient * q[block])
            of_p.set(of_p.get() + of_height * p[block])
            twists.set(twists.get() + of_twist * rise)
        return [of_z.get(), of_p.get(), twists.get()]

    @staticmethod
    def _weight_index(box: Lanes, row: Number, kind: int) -> Lanes:
        return box + (4 + 3 * row + kind) * _BATCH
