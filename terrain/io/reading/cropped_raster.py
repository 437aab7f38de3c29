"""A window of a raster's own pixels."""

from __future__ import annotations

import math

import numpy as np

from terrain.grid.cropping import cropped, window_covering
from terrain.grid.crs import full_turn
from terrain.grid.grid import Bounds, Grid
from terrain.grid.projection import wrap_longitude
from terrain.grid.window import Window
from terrain.kernels.planes import Plane
from terrain.model.raster import Raster, Wrapper


class CroppedRaster(Wrapper):
    """The pixels that some bounds touch. On a raster that goes round the globe, they may cross its seam."""

    def __init__(self, inner: Raster, bounds: Bounds) -> None:
        super().__init__(inner)
        whole = inner.grid
        self._period = _columns_in_a_turn(whole)
        if self._period is None:
            self._window = window_covering(whole, _in_longitudes_of(whole, bounds)).clipped(whole.window)
        else:
            window = window_covering(whole, bounds)
            self._window = window.clipped(Window(0, whole.shape[0], window.left, window.left + whole.shape[1]))
        self.grid = cropped(whole, self._window)

    def read(self, window: Window) -> Plane:
        parts = [self.inner.read(part) for part in self._parts(window)]
        if len(parts) == 1:
            return parts[0]
        return np.hstack(parts)

    def reach(self, window: Window) -> list[Window]:
        return [reached for part in self._parts(window) for reached in self.inner.reach(part)]

    @property
    def identity(self) -> str:
        return f"{self._window} of {self.inner.identity}"

    def _parts(self, window: Window) -> list[Window]:
        """Of the whole raster, from left to right."""
        wanted = window.shifted(self._window.top, self._window.left)
        if self._period is None:
            return [wanted]
        one_turn = wanted._replace(left=0, right=self._period)
        turns = range(wanted.left // self._period, math.ceil(wanted.right / self._period))
        return [wanted.shifted(0, -turn * self._period).clipped(one_turn) for turn in turns]


def _columns_in_a_turn(grid: Grid) -> int | None:
    """If the grid goes right round the globe."""
    turn = full_turn(grid.crs)
    if turn is None or not (grid.is_even and grid.is_rectilinear):
        return None
    columns = turn / grid.resolution[0]
    is_round = abs(columns - round(columns)) < 0.01 and 0 < round(columns) <= grid.shape[1]
    return round(columns) if is_round else None


def _in_longitudes_of(grid: Grid, bounds: Bounds) -> Bounds:
    west, south, east, north = bounds
    middle = (west + east) / 2
    shift = float(wrap_longitude(middle, grid)) - middle
    return west + shift, south, east + shift, north
