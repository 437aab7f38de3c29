"""Reads any window of a raster as a plane of nodes: x and y rise, and what lies outside the raster is void."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from terrain.grid.axes import axes_of
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.kernels.cells.voids import copy_heights
from terrain.kernels.planes import MAY_OVERFLOW, Plane, with_contiguous_rows
from terrain.model.raster import Raster
from terrain.model.step import NOWHERE


class Piece(NamedTuple):
    heights: Plane
    """They may be the raster's own, and a void may be infinite."""
    place: Window
    """In the window's plane of nodes."""


class Loader:
    def __init__(self, grid: Grid, dtype: np.dtype) -> None:
        self._grid = grid
        self._dtype = dtype
        self.axes = axes_of(grid)

    def as_stored(self, plane: Plane) -> Plane:
        """Turn a plane of nodes to the raster's own order of rows and columns, or back."""
        across, down = self.axes
        if down.is_reversed:
            plane = plane[::-1]
        if across.is_reversed:
            plane = plane[:, ::-1]
        return plane

    def pieces(self, raster: Raster, window: Window) -> list[Piece]:
        """What the raster has of a window."""
        pieces = []
        for part, place in self.parts(window):
            stored = raster.read_unchecked(part).astype(self._dtype, copy=False)
            pieces.append(Piece(with_contiguous_rows(self.as_stored(stored)), self._turned(place, window)))
        return pieces

    def load(self, raster: Raster, window: Window, pieces: list[Piece] | None = None) -> tuple[Plane, Window]:
        """The plane, and the part of it that lies in the raster if that has no void."""
        pieces = pieces or self.pieces(raster, window)
        plane = np.empty(window.shape, self._dtype)
        solid = _side_by_side([place for _, place in pieces])
        for rim in (plane[: solid.top], plane[solid.bottom :], plane[:, : solid.left], plane[:, solid.right :]):
            rim.fill(np.nan)
        for heights, place in pieces:
            lowest, highest, is_solid = copy_heights(heights, plane[place.slices])
            raster.check(heights, lowest, highest)
            if not is_solid or max(-lowest, highest) > MAY_OVERFLOW:
                solid = NOWHERE
        return plane, solid

    def parts(self, window: Window) -> Iterator[tuple[Window, Window]]:
        """Pieces of the raster, and where each goes in a window. A global raster repeats to the west and the east."""
        period = self.axes[0].period
        rows, columns = self._grid.shape
        top = max(window.top, 0)
        bottom = min(window.bottom, rows)
        for left, right in pairwise(self._column_edges(window)):
            place = Window(top, bottom, left, right)
            if not place.size:
                continue
            if period is None or 0 <= left < columns:
                yield place, place
            else:
                yield place.shifted(0, left % period - left), place

    def _column_edges(self, window: Window) -> list[int]:
        period = self.axes[0].period
        columns = self._grid.shape[1]
        if period is None:
            return [max(window.left, 0), min(window.right, columns)]
        seams = range(window.left - window.left % period, window.right, period)
        inner = [seam for seam in (*seams, columns) if window.left < seam < window.right]
        return sorted({window.left, window.right, *inner})

    def _turned(self, place: Window, window: Window) -> Window:
        """Where a part of a window lies in its plane of nodes."""
        across, down = self.axes
        rows, columns = window.shape
        place = place.shifted(-window.top, -window.left)
        if down.is_reversed:
            place = place._replace(top=rows - place.bottom, bottom=rows - place.top)
        if across.is_reversed:
            place = place._replace(left=columns - place.right, right=columns - place.left)
        return place


def _side_by_side(places: list[Window]) -> Window:
    """The window that parts with the same rows make together."""
    if not places:
        return NOWHERE
    return places[0]._replace(left=min(place.left for place in places), right=max(place.right for place in places))
