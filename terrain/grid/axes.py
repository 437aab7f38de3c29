"""A grid's two axes, each on its own. Surfaces are fitted along them, whichever way they point on the map."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from terrain.grid.crs import full_turn
from terrain.grid.grid import Coordinates, Floats, Grid, piecewise_linear
from terrain.records import unique_record


@unique_record
class Axis:
    """`distance` is in map units and runs the way of `direction`, which is with x for columns and with y for rows."""

    size: int
    step: float
    """The distance from one pixel to the next: negative for the rows of a north-up grid."""
    direction: tuple[float, float]
    uneven: Floats | None = None
    turn: float | None = None
    """The number of pixels in 360°, if this is an even axis of longitude."""

    @property
    def is_reversed(self) -> bool:
        return self.step < 0

    @property
    def period(self) -> int | None:
        """The number of pixels after which a global grid repeats."""
        if self.turn is None:
            return None
        whole = round(self.turn)
        if abs(self.turn - whole) > 1e-2 or not 2 <= whole <= self.size:
            return None
        return whole

    def distance(self, pixel: Coordinates) -> Floats:
        """From the centre of the first pixel to these pixel coordinates."""
        if self.uneven is None:
            return np.subtract(pixel, 0.5) * self.step
        return piecewise_linear(pixel, np.arange(self.size) + 0.5, self.uneven)

    def rising_distances(self, start: int, stop: int) -> Floats:
        """Those of a run of pixel centres. Many tiles share them, so they are read-only."""
        return _rising_distances(self, start, stop)


@lru_cache(maxsize=64)
def _rising_distances(axis: Axis, start: int, stop: int) -> Floats:
    distances = axis.distance(np.arange(start, stop) + 0.5)
    if axis.is_reversed:
        distances = distances[::-1].copy()
    distances.flags.writeable = False
    return distances


@lru_cache(maxsize=16)
def axes_of(grid: Grid) -> tuple[Axis, Axis]:
    """The axis along which columns are counted, and that of the rows."""
    rows, columns = grid.shape
    t = grid.transform
    width, height = grid.resolution
    across = math.copysign(width, t.a or t.d)
    down = math.copysign(height, t.e or t.b)
    pixels_in_turn = None
    if grid.is_rectilinear and grid.uneven_x is None and (turn := full_turn(grid.crs)):
        pixels_in_turn = turn / width
    return (
        Axis(columns, across, (t.a / across, t.d / across), _from_first(grid.uneven_x), pixels_in_turn),
        Axis(rows, down, (t.b / down, t.e / down), _from_first(grid.uneven_y)),
    )


def _from_first(centres: tuple[float, ...] | None) -> Floats | None:
    if centres is None:
        return None
    return np.array(centres) - centres[0]


def directions(grid: Grid) -> Floats:
    """The matrix whose columns are the two axes' directions on the map."""
    return np.array([axis.direction for axis in axes_of(grid)]).T
