"""Coarser copies of a large raster, for views that span more pixels than can be read in a moment."""

from __future__ import annotations

import math
import time

import numpy as np

from terrain.grid.grid import Grid
from terrain.grid.projection import project, wrap_longitude
from terrain.grid.window import Window
from terrain.model.raster import Raster
from terrain.threads import for_each
from terrain.views.overview import Overview

MOST_PIXELS = 2**24
"""The most that one view computes from."""
SECONDS_A_TURN = 0.5
"""How long a view may read before it is shown as it is."""
_LEVEL_STEP = 4
_SOFTEST = 1.5  # Screen pixels to one of a level.
_HALO = 16
_NET = 17


class Pyramid:
    """Levels are read only where they are looked at, in short turns. The coarsest is kept, being dear to read again."""

    def __init__(self, raster: Raster) -> None:
        self._raster = raster
        self._factors = [math.ceil(math.sqrt(2 * raster.grid.window.size / MOST_PIXELS))]
        while self._factors[-1] >= 2 * _LEVEL_STEP:
            self._factors.append(self._factors[-1] // _LEVEL_STEP)
        self._levels: dict[int, Overview] = {}

    def level_for(self, view: Grid) -> tuple[Overview | None, float]:
        """A level for this view and the share of it that has been read. None if the raster itself is quick enough."""
        visible = window_seen(view, self._raster.grid).size
        if visible <= MOST_PIXELS:
            return None, 1.0
        coarsest_sharp = _SOFTEST * math.sqrt(visible / view.window.size)
        factor = next((factor for factor in self._factors if factor <= coarsest_sharp), self._factors[-1])
        if factor not in self._levels:
            self._levels[factor] = _level(self._raster, factor)
        level = self._levels[factor]
        window = window_seen(view, level.grid)
        pieces = level.pieces(window.grown(_HALO))
        if factor != self._factors[0]:
            level.keep_only(pieces)
        self._read_for_a_turn(level, pieces, window)
        return level, sum(map(level.is_loaded, pieces)) / len(pieces)

    def _read_for_a_turn(self, level: Overview, pieces: list[Window], window: Window) -> None:
        """Whole rows of pieces, as a striped file needs, from the middle of the window outwards."""
        middle = (window.top + window.bottom) / 2
        waiting = [piece for piece in pieces if not level.is_loaded(piece)]
        waiting.sort(key=lambda piece: (abs(piece.top - middle), piece))
        threads = level.useful_threads()
        end = time.monotonic() + SECONDS_A_TURN
        for start in range(0, len(waiting), threads):
            for_each(level.load, waiting[start : start + threads], threads)
            if time.monotonic() > end:
                return


def _level(raster: Raster, factor: int) -> Overview:
    """From the coarsest of a file's own overviews that is fine enough, if it has any."""
    source = raster
    _, columns = raster.grid.shape
    for stored in raster.stored_overviews():
        if stored.grid.shape[1] * factor < columns or stored.grid.shape == source.grid.shape:
            break
        source = stored
    rest = max(round(factor * source.grid.shape[1] / columns), 1)
    return Overview(source, (rest, rest))


def window_seen(view: Grid, grid: Grid) -> Window:
    """The pixels of a grid that a view in any CRS spans."""
    net = np.meshgrid(*(np.linspace(0, length, _NET) for length in view.shape[::-1]))
    x, y = project(view.crs, grid.crs, *view.to_map(*net))
    places = np.array(grid.to_pixels(wrap_longitude(x, grid), y)).reshape(2, -1)
    if not np.isfinite(places).all():
        return grid.window
    left, top = np.floor(places.min(axis=1)).astype(int).tolist()
    right, bottom = np.ceil(places.max(axis=1)).astype(int).tolist()
    return Window(top, bottom, left, right).clipped(grid.window)
