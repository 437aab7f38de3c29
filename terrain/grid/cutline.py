"""Which pixels of a grid have their centres inside some polygons."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from terrain.grid.crs import full_turn
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.kernels.planes import Floats
from terrain.records import unique_record


class Rings(NamedTuple):
    """Closed rings, one after the other. Outer ones run one way round, and holes the other."""

    x: Floats
    y: Floats
    ring: NDArray[np.intp]
    """The ring that each vertex belongs to."""


class Outline(ABC):
    """Polygons that mark an area of interest."""

    @abstractmethod
    def rings(self, source: Grid, crs: CRS | None) -> Rings:
        """The part on and around a source, in a CRS. Polygons that miss the source are refused."""


@unique_record
class Cutline:
    """The edges of rings, in the pixels of a whole grid, so that no window changes what is inside.

    GDAL's rasteriser would take every vertex through Python again for each tile, holding the GIL.
    """

    first_row: NDArray[np.int64]
    end_row: NDArray[np.int64]
    """An edge crosses the centres of the rows from `first_row` up to this one."""
    column: Floats
    """Where it crosses the first of them."""
    step: Floats
    """In columns for each row."""
    direction: NDArray[np.int32]

    @classmethod
    def on(cls, grid: Grid, rings: Rings) -> Cutline:
        rings = _repeated_round_the_globe(rings, grid)
        columns, rows = grid.to_pixels(rings.x, rings.y)
        next_row = np.ceil(rows - 0.5).clip(0, grid.shape[0]).astype(np.int64)
        start = np.flatnonzero((np.diff(rings.ring) == 0) & (np.diff(next_row) != 0))
        end = start + 1
        # Measured from the upper end, an edge that two polygons share has the same crossings in both.
        runs_down = rows[end] > rows[start]
        upper = np.where(runs_down, start, end)
        lower = np.where(runs_down, end, start)
        step = (columns[lower] - columns[upper]) / (rows[lower] - rows[upper])
        column = columns[upper] + step * (next_row[upper] + 0.5 - rows[upper])
        return cls(next_row[upper], next_row[lower], column, step, np.where(runs_down, 1, -1).astype(np.int32))

    def inside(self, window: Window) -> NDArray[np.bool_]:
        """Whether the rings wind around each centre. So polygons may overlap."""
        height, width = window.shape
        near = np.flatnonzero((self.first_row < window.bottom) & (self.end_row > window.top))
        tops = np.maximum(self.first_row[near], window.top)
        counts = np.minimum(self.end_row[near], window.bottom) - tops
        edges = np.repeat(near, counts)
        earlier_crossings = np.cumsum(counts) - counts
        rows = np.arange(edges.size) + np.repeat(tops - earlier_crossings, counts)
        crossings = self.column[edges] + self.step[edges] * (rows - self.first_row[edges])
        columns = (np.floor(crossings + 0.5) - window.left).clip(0, width).astype(np.int64)

        # Each row's directions sum to zero, so the rows can be taken as one long line.
        places = (rows - window.top) * width + columns
        order = np.argsort(places)
        windings = np.concatenate([[0], np.cumsum(self.direction[edges[order]])])
        lengths = np.diff(places[order], prepend=0, append=window.size)
        return np.repeat(windings != 0, lengths).reshape(height, width)


def _repeated_round_the_globe(rings: Rings, grid: Grid) -> Rings:
    """With a copy for each further turn of longitude in which they meet a geographic grid."""
    turn = full_turn(grid.crs)
    if turn is None:
        return rings
    west, _, east, _ = grid.bounds
    turns = np.arange(np.ceil((west - rings.x.max()) / turn), np.floor((east - rings.x.min()) / turn) + 1)
    x = np.add.outer(turns * turn, rings.x)
    ring = np.add.outer(np.arange(turns.size) * (rings.ring[-1] + 1), rings.ring)
    return Rings(x.ravel(), np.tile(rings.y, turns.size), ring.ravel())
