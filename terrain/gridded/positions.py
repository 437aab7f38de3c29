"""Positions along one axis of a raster, and all that follows from them. Tiles above one another share their columns."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

import numpy as np
from numpy.typing import NDArray

from terrain.grid.axes import Axis
from terrain.kernels.cells.evaluation import Steps
from terrain.kernels.cells.whole_ratios import fractions
from terrain.kernels.compiler.vector import MOST_LANES
from terrain.kernels.planes import Floats


class Positions:
    """Monotone pixel coordinates on the axis of columns if `is_across`, else on that of rows."""

    def __init__(self, positions: Floats, axis: Axis, dtype: np.dtype, is_across: bool, whole_ratio: int = 0) -> None:
        self.whole_ratio = whole_ratio
        """If they are the centres of pixels that divide the raster's evenly: how many to each."""
        self.size = positions.size
        self._axis = axis
        self._dtype = dtype
        self._steps: Steps | None = None
        self.centred = _pixels_centred_on(positions)
        """The start and stop of the pixels whose centres these are, if they are."""

        self.inside = slice(0, self.size) if axis.period else _between(positions, 0, axis.size)
        """Those that lie in the raster. The other members are about these alone."""
        self._positions = positions[self.inside]
        self.is_outside = self._positions.size == 0
        low, high = _ends(self._positions)
        self.nodes = nodes_around(low, high, is_across)
        self._last_pixel = math.floor(high) if axis.period else axis.size - 1
        first_pixel = min(math.floor(low), self._last_pixel)
        last_pixel = min(math.floor(high), self._last_pixel)
        self.span = slice(first_pixel - self.nodes[0], last_pixel + 1 - self.nodes[0])
        """The pixels that hold them, counted from the first node."""

    @property
    def steps(self) -> Steps:
        if self._steps is None:
            factor, shift = to_nodes(self._axis, *self.nodes)
            from_first_pixel = (self._positions - 0.5) * factor
            cell_sizes = np.diff(self._axis.rising_distances(*self.nodes))
            self._steps = Steps.of(from_first_pixel, round(shift + factor / 2), cell_sizes, self._dtype)
        return self._steps

    def among_finer(self) -> tuple[int, bool]:
        """With a whole ratio: the lowest one's index among all finer pixels of the cells, and whether they fall."""
        factor, shift = to_nodes(self._axis, *self.nodes)
        first = self._positions[0] * factor + shift
        last = self._positions[-1] * factor + shift
        from_first_place = min(first, last) - fractions(self.whole_ratio)[0]
        return round(from_first_place * self.whole_ratio), bool(first > last)

    def pixels(self) -> NDArray[np.int64]:
        """The pixel that holds each position, counted from the first node."""
        return np.minimum(np.floor(self._positions).astype(np.int64), self._last_pixel) - self.nodes[0]

    def runs(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """For each node, the first and the end of the positions in its pixel."""
        sign = 1 if self._positions[0] <= self._positions[-1] else -1
        rising = sign * self.pixels()
        wanted = sign * np.arange(self.nodes[1] - self.nodes[0])
        return np.searchsorted(rising, wanted), np.searchsorted(rising, wanted, "right")


def nodes_around(low: float, high: float, is_across: bool) -> tuple[int, int]:
    """The start and stop of the nodes of all cells that touch a range. Kernels need more than a vector across."""
    start = math.ceil(low - 0.5) - 1
    stop = math.floor(high - 0.5) + 2
    fewest = MOST_LANES + 1 if is_across else 1
    return start, max(stop, start + fewest)


def to_nodes(axis: Axis, start: int, stop: int) -> tuple[float, float]:
    """The factor and the shift that turn a pixel coordinate into a fractional index of nodes."""
    if axis.is_reversed:
        return -1.0, stop - 0.5
    return 1.0, -start - 0.5


def _pixels_centred_on(positions: Floats) -> tuple[int, int] | None:
    first = float(positions[0])
    last = float(positions[-1])
    if first % 1 == 0.5 and last - first == positions.size - 1 and (np.diff(positions) == 1).all():
        return math.floor(first), math.ceil(last)
    return None


def _ends(positions: Floats) -> list[float]:
    """The lowest and the highest."""
    if positions.size == 0:
        return [0, 0]
    return sorted((float(positions[0]), float(positions[-1])))


def _between(positions: Floats, low: float, high: float) -> slice:
    if positions[0] <= positions[-1]:
        return slice(bisect_left(positions, low), bisect_right(positions, high))
    return _between(-positions, -high, -low)
