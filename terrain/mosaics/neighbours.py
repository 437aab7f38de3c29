"""Finds the tiles near a group, among thousands that may each have a grid of their own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.grid.axes import axes_of
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.mosaics.arrangement import Arrangement
from terrain.mosaics.outlines import around, meeting, windows_on

_ROUNDING = 2
"""Pixels of a chart."""


class _Chart(NamedTuple):
    """Where all the tiles that one CRS can show lie, on some grid in that CRS."""

    grid: Grid
    numbers: NDArray[np.intp]
    places: NDArray[np.int64]


class Neighbours:
    def __init__(self, grids: Sequence[Grid]) -> None:
        self._grids = grids
        self._charts: dict[str | None, _Chart] = {}

    def near(self, group: Arrangement, halo: float) -> list[int]:
        """The numbers of at least those tiles that lie within so many of the group's pixels of it."""
        chart = self._chart_for(group.grid)
        if math.isinf(halo):
            return chart.numbers.tolist()
        own = chart.places[np.isin(chart.numbers, list(group.places))]
        margin = math.ceil(halo * max(group.grid.resolution) / min(chart.grid.resolution)) + _ROUNDING
        window = around([Window(*place) for place in own.tolist()]).grown(margin)
        turn = round(axes_of(chart.grid)[0].turn or 0)
        found = [meeting(chart.places, window.shifted(0, shift)) for shift in {-turn, 0, turn}]
        return chart.numbers[np.unique(np.concatenate(found))].tolist()

    def _chart_for(self, grid: Grid) -> _Chart:
        spelling = grid.crs.srs if grid.crs else None
        if spelling not in self._charts:
            places = {number: place for number, place in enumerate(windows_on(grid, self._grids)) if place is not None}
            self._charts[spelling] = _Chart(grid, np.array(list(places)), np.array(list(places.values())))
        return self._charts[spelling]
