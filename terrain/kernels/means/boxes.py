"""Means over a tile's boxes. For boxes of many nodes, each is summed with a column in each lane."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.blend import Blend
from terrain.kernels.compiler.instructions import INT64
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.vector import Block, Buffer, Code, Variable, VectorKernel
from terrain.kernels.means.box_weights import Placed, Places, note_unfinished, weights_between
from terrain.kernels.means.short_boxes import LONGEST_SPAN, short_box_means
from terrain.kernels.planes import Plane, Planes

_BATCH = 64
# Up to this span, the loops over a box's nodes are written out.
_FEW_ROWS = 6
_FEW_COLUMNS = 8
_OUTSIDE = -1


def _of_long_boxes(dtype: np.dtype, arguments: tuple[object, ...], span: tuple[int, int]) -> None:
    across, down = span
    scratch = (np.empty(_BATCH, np.int32), np.empty((4 + 3 * down) * _BATCH, dtype))
    few_rows = down if down <= _FEW_ROWS and across <= _FEW_COLUMNS else None
    _long_box_means(dtype, *arguments, span, scratch, few_rows=few_rows)


@VectorKernel
def _long_box_means(
    code: Code,
    nodes: tuple[Buffer, Buffer, Buffer],
    cell: tuple[Lanes, Lanes],
    all_places: Places,
    out: Buffer,
    unfinished: tuple[Buffer, Buffer, Buffer],
    span: tuple[Lanes, Lanes],
    scratch: tuple[Buffer, Buffer],
    *,
    few_rows: int | None,
) -> None:
    places = Places(*all_places)
    starts, numbers = scratch
    batch = _Batch(code, nodes, places.row_length, cell, span, numbers, few_rows)
    for row in code.range(0, out.shape[0]):
        place = places.along(code, row)
        for first in code.range(0, out.shape[1], _BATCH):
            count = np.minimum(out.shape[1] - first, _BATCH)
            for box in code.range(0, count, code.lanes):
                block = Block(first + box, code.lane_numbers() < count - box)
                placed = place(block)
                starts[Block(box)] = np.where(placed.fits, placed.start, _OUTSIDE)
                batch.place(box, placed)
            for box in code.range(0, count):
                start = starts[box].cast(INT64)
                out[row, first + box] = np.nan
                with code.when(start != _OUTSIDE):
                    mean = batch.mean(box, start)
                    out[row, first + box] = mean
                    with code.when(np.isnan(mean)):
                        note_unfinished(unfinished, (row, first + box, start), batch.ends(box))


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

    def place(self, box: Lanes, placed: Placed) -> None:
        for k, end in enumerate(placed.ends):
            self._numbers[Block(box + k * _BATCH)] = end
        down = placed.down
        per_area = 1 / placed.area
        for row in self._code.range(0, self._few_rows or self._span[1]):
            of_height, of_gradient, of_twist = weights_between(down.low - row, down.high - row)
            for kind, weights in enumerate((of_height, of_gradient * self._cell[1], of_twist)):
                self._numbers[Block(self._weight_index(box, row, kind))] = weights * per_area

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
            of_height, of_gradient, of_twist = weights_between(left - distance, right - distance)
            terms = of_height * of_z + of_gradient * (self._cell[0] * of_p) + of_twist * twists
            total.set(total.get() + np.where(index < self._span[0], terms, 0))
        return base + total.get().sum()

    def _column_sums(self, box: Lanes, start: Lanes, base: Lanes) -> list[Number]:
        z, p, q = self._nodes
        of_z, of_q, of_p, twists = (Variable(self._code.fill(-0.0)) for _ in range(4))
        for k in range(self._few_rows) if self._few_rows else self._code.range(0, self._span[1]):
            block = Block(start + k * self._row_length)
            rise = z[block] - base
            of_height, of_gradient, of_twist = (self._numbers[self._weight_index(box, k, kind)] for kind in range(3))
            of_z.set(of_z.get() + of_height * rise)
            of_q.set(of_q.get() + of_gradient * q[block])
            of_p.set(of_p.get() + of_height * p[block])
            twists.set(twists.get() + of_twist * rise)
        return [of_z.get() + of_q.get(), of_p.get(), twists.get()]

    @staticmethod
    def _weight_index(box: Lanes, row: Number, kind: int) -> Lanes:
        return box + (4 + 3 * row + kind) * _BATCH


class Boxes(NamedTuple):
    """The pixels of a target, in the source's columns and rows."""

    middles: Blend
    lengths: Blend
    placement: tuple[float, float, float, float]
    """A factor and a shift for each axis, which turn the middles into fractional indices of nodes."""
    span: tuple[int, int]
    """How many nodes, across and down, serve any one box."""


class Unfinished(NamedTuple):
    """The boxes that need a void node."""

    places: NDArray[np.int32]
    """For each: its row and column in the output, and the flat index of its first node."""
    ends: Plane
    """Its left, right, bottom and top, from that node."""


def box_means(nodes: Planes, margin: int, cell: tuple[float, float], boxes: Boxes, out: Plane) -> Unfinished:
    """Fill `out`, with NaN where a box needs a void node, or one in the margin.

    The planes are contiguous. Vectors are loaded whole, and may run on into the next rows, so the margin is not 0.
    """
    across, down = boxes.span
    rows, columns = nodes[0].shape
    limits = (margin, columns - margin - across, rows - margin - down, columns)
    places = (tuple(boxes.middles), tuple(boxes.lengths), np.array(boxes.placement), *limits)
    flat_nodes = tuple(plane.reshape(-1) for plane in nodes)
    unfinished = Unfinished(np.empty((out.size, 3), np.int32), np.empty((out.size, 4), out.dtype))
    count = np.zeros(1, np.int64)
    arguments = flat_nodes, cell, places, out, (*unfinished, count)
    if max(boxes.span) <= LONGEST_SPAN:
        short_box_means(out.dtype, *arguments, span=boxes.span)
    else:
        _of_long_boxes(out.dtype, arguments, boxes.span)
    return Unfinished(unfinished.places[: count[0]], unfinished.ends[: count[0]])
