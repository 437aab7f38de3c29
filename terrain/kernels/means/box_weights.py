"""Where a box lies among the nodes, and what each node gives to its mean."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from terrain.kernels.blend import BlendBuffers, blend_row
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.vector import INT32, Block, Buffer, Code

NARROWEST = 1 / 16
"""In cells. The weights are differences, which would lose their digits in a narrower box."""


def integrals(distance: Number) -> tuple[Number, Number, Number]:
    """From a node out: of Hermite's two cubics, and of the amount by which the straight line exceeds the first."""
    s = np.minimum(np.maximum(distance, -1), 1)
    size = abs(s)
    square = s * s
    of_height = s * (1 + square * (0.5 * size - 1))
    of_gradient = square * (0.5 + size * (0.25 * size - 2 / 3))
    return of_height, of_gradient, s * (1 - 0.5 * size) - of_height


def weights_between(low: Number, high: Number) -> list[Number]:
    """What a node's height, its gradient and its part in a cell's twist give between two distances from it."""
    return [upper - lower for lower, upper in zip(integrals(low), integrals(high), strict=True)]


class Extent(NamedTuple):
    """Of boxes on one axis: the first node that serves each, and its two ends from there."""

    start: Number
    low: Number
    high: Number


class Placed(NamedTuple):
    """A box in each lane."""

    across: Extent
    down: Extent
    fits: Number
    """Whether all of its nodes lie inside the margin."""
    start: Number
    """The flat index of its first node."""

    @property
    def ends(self) -> tuple[Number, ...]:
        return self.across.low, self.across.high, self.down.low, self.down.high

    @property
    def area(self) -> Number:
        return (self.across.high - self.across.low) * (self.down.high - self.down.low)


class Places(NamedTuple):
    """All of a tile's boxes, as a vector kernel sees them."""

    middles: BlendBuffers
    lengths: BlendBuffers
    placement: Buffer
    first_node: Lanes
    last_column: Lanes
    last_row: Lanes
    row_length: Lanes

    def along(self, code: Code, row: Lanes) -> Callable[[Block], Placed]:
        """Places the boxes of one row."""
        middles = blend_row(self.middles, row)
        lengths = blend_row(self.lengths, row)
        placement = [self.placement[k] for k in range(4)]

        def place(block: Block) -> Placed:
            both_axes = zip(middles(block), lengths(block), placement[::2], placement[1::2], strict=True)
            across, down = (
                _extent(code, middle * factor + shift, length) for middle, length, factor, shift in both_axes
            )
            fits_across = (across.start >= self.first_node) & (across.start <= self.last_column)
            fits_down = (down.start >= self.first_node) & (down.start <= self.last_row)
            start = down.start * self.row_length.cast(INT32) + across.start
            return Placed(across, down, fits_across & fits_down, start)

        return place


def _extent(code: Code, middle: Number, length: Number) -> Extent:
    low = np.minimum(np.maximum(middle - length / 2, -1), 2**30)
    start = np.floor(low)
    own_low = (low - start).cast(code.working_type)
    return Extent(start.cast(INT32), own_low, own_low + length)


def note_unfinished(
    unfinished: tuple[Buffer, Buffer, Buffer], place: tuple[Lanes, ...], ends: tuple[Lanes, ...]
) -> None:
    *lists, count = unfinished
    index = count[0]
    for own_list, values in zip(lists, (place, ends), strict=True):
        for k, value in enumerate(values):
            own_list[index, k] = value
    count[0] = index + 1
