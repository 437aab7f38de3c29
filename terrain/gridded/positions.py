"""Positions along one axis of a raster, and all that follows from them. Tiles above one another share their columns."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np
from numpy.typing import NDArray

from terrain.grid.axes import Axis
from terrain.kernels.cells import Steps
from terrain.kernels.compiler.vector import MOST_LANES
from terrain.kernels.planes import Floats


class Line:
    """Monotone pixel coordinates on the axis of columns if `is_across`, else on that of rows."""

    def __init__(self, positions: Floats, axis: Axis, dtype: np.dtype[Any], is_across: bool) -> None:
        self.size, self._axis, self._dtype = positions.size, axis, dtype
        self._steps: Steps | None = None
        first, last = float(positions[0]), float(positions[-1])
        self.centred: tuple[int, int] | None = None
        """The start and stop of the pixels whose centres these are, if they are."""
        if first % 1 == 0.5 and last - first == self.size - 1 and (np.diff(positions) == 1).all():
            self.centred = math.floor(first), math.ceil(last)

        self.inside = slice(0, self.size) if axis.period else _between(positions, 0, axis.size)
        """Those that lie in the raster. The other members are about these alone."""
        self._positions = positions[self.inside]
        self.is_outside = self._positions.size == 0
        low, high = (0, 0) if self.is_outside else sorted((float(self._positions[0]), float(self._positions[-1])))
        self.nodes = start, _ = nodes_around(low, high, is_across)
        self._last_pixel = math.floor(high) if axis.period else axis.size - 1
        self.span = slice(
            min(math.floor(low), self._last_pixel) - start, min(math.floor(high), self._last_pixel) + 1 - start
        )
        """The pixels that hold them, counted from the first node."""

    @property
    def steps(self) -> Steps:
        if self._steps is None:
            factor, shift = to_nodes(self._axis, *self.nodes)
            distances = self._axis.rising_distances(*self.nodes)
            from_first_pixel, sizes = (self._positions - 0.5) * factor, distances[1:] - distances[:-1]
            self._steps = Steps.of(from_first_pixel, round(shift + factor / 2), sizes, self._dtype)
        return self._steps

    def pixels(self) -> NDArray[np.int64]:
        """The pixel that holds each position, counted from the first node."""
        return np.minimum(np.floor(self._positions).astype(np.int64), self._last_pixel) - self.nodes[0]

    def runs(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """For each node, the first and the end of the positions in its pixel."""
        sign = 1 if self._positions[0] <= self._positions[-1] else -1
        rising, wanted = sign * self.pixels(), sign * np.arange(self.nodes[1] - self.nodes[0])
        return np.searchsorted(rising, wanted), np.searchsorted(rising, wanted, "right")


def nodes_around(low: float, high: float, is_across: bool) -> tuple[int, int]:
    """The start and stop of the nodes of all cells that touch a range. Kernels need more than a vector across."""
    start = math.ceil(low - 0.5) - 1
    return start, max(math.floor(high - 0.5) + 2, start + is_across * MOST_LANES + 1)


def to_nodes(axis: Axis, start: int, stop: int) -> tuple[float, float]:
    """The factor and the shift that turn a pixel coordinate into a fractional index of nodes."""
    return (-1.0, stop - 0.5) if axis.is_reversed else (1.0, -start - 0.5)


def _between(positions: Floats, low: float, high: float) -> slice:
    if positions[0] <= positions[-1]:
        return slice(bisect_left(positions, low), bisect_right(positions, high))
    return _between(-positions, -high, -low)
