"""Boxes of so few nodes that a column in each lane would leave most lanes idle. Here each lane has a box."""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.loops import Pick, gathered
from terrain.kernels.compiler.vector import INT32, Block, Buffer, Code, Variable, VectorKernel
from terrain.kernels.means.box_weights import Extent, Placed, Places, note_unfinished, weights_between

LONGEST_SPAN = 4

_ALWAYS_REACHED = 2
"""The nodes of the cell in which a box starts."""

Weights = tuple[Number, Number, Number]


@VectorKernel
def short_box_means(
    code: Code,
    nodes: tuple[Buffer, Buffer, Buffer],
    cell: tuple[Lanes, Lanes],
    all_places: Places,
    out: Buffer,
    unfinished: tuple[Buffer, Buffer, Buffer],
    *,
    span: tuple[int, int],
) -> None:
    places = Places(*all_places)
    columns = out.shape[1]
    for row in code.range(0, out.shape[0]):
        place = places.along(code, row)
        for block in code.masked_blocks(columns):
            first = block.start
            placed = place(block)
            is_wanted = block.existing(placed.fits)
            mean = Variable(code.fill(np.nan))
            with code.when(is_wanted.bits() != 0):
                sums = _Sums(code, nodes, places.row_length, cell, placed, span)
                (means,) = gathered(code, sums.mean, code.fill(0, INT32), placed.start, is_wanted)
                mean.set(np.where(is_wanted, means, np.nan))
            is_whole = first + code.lanes <= columns
            with code.when(is_whole):  # A masked store is slow.
                out[row, Block(first)] = mean.get()
            with code.when(~is_whole):
                out[row, block] = mean.get()
            for lane in code.each_bit((is_wanted & np.isnan(mean.get())).bits()):
                ends = tuple(end.lane(lane) for end in placed.ends)
                note_unfinished(unfinished, (row, first + lane, placed.start.lane(lane)), ends)


class _Sums:
    def __init__(
        self,
        code: Code,
        nodes: tuple[Buffer, Buffer, Buffer],
        row_length: Lanes,
        cell: tuple[Lanes, Lanes],
        placed: Placed,
        span: tuple[int, int],
    ) -> None:
        self._code = code
        self._nodes = nodes
        self._row_length = row_length
        self._placed = placed
        self._cell_height = cell[1]
        self._across = [_weights_of(placed.across, i, cell[0]) for i in range(span[0])]
        self._down = [_weights_of(placed.down, j, cell[1]) for j in range(_ALWAYS_REACHED)]
        self._rows = span[1]

    def mean(self, _row: Lanes, block: Block, pick: Pick) -> list[Number]:
        down = self._placed.down
        # Differences from one node keep level ground exactly level.
        (base,) = pick([self._nodes[0][block]])

        def of_row(j: int, weights: Weights) -> Number:
            of_z = of_q = twists = 0.0
            for i, (x_height, x_gradient, x_twist) in enumerate(self._across):
                z, p, q = pick([plane[block + (j * self._row_length + i)] for plane in self._nodes])
                rise = z - base
                of_z = of_z + x_height * rise + x_gradient * p
                of_q = of_q + x_height * q
                twists = twists + x_twist * rise
            y_height, y_gradient, y_twist = weights
            return y_height * of_z + y_gradient * of_q + y_twist * twists

        lower, upper = self._down
        total = Variable(of_row(0, lower) + of_row(1, upper))
        for j in range(_ALWAYS_REACHED, self._rows):
            is_reached = down.high > j - 1
            with self._code.when(is_reached.bits() != 0):
                # A box must not depend on its neighbours in the vector, or tiles would show.
                total.set(total.get() + np.where(is_reached, of_row(j, _weights_of(down, j, self._cell_height)), 0))
        return [base + total.get() / self._placed.area]


def _weights_of(extent: Extent, node: int, cell_size: Lanes) -> Weights:
    low = extent.low - node if node < _ALWAYS_REACHED else -1.0
    of_height, of_gradient, of_twist = weights_between(low, extent.high - node)
    return of_height, of_gradient * cell_size, of_twist
