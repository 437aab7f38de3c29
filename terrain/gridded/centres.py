"""Reads a surface at the centres of a window's pixels. `means` has the readers for coarser pixels."""

from __future__ import annotations

# Rows and columns of samples that are held at once, so that memory does not grow with the ratio.
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from terrain.grid.axes import axes_of
from terrain.grid.grid import Grid
from terrain.grid.mapping import LineMapping, PointMapping
from terrain.grid.window import Window
from terrain.gridded.fitter import Fitter
from terrain.gridded.positions import Line
from terrain.gridded.sampler import Sampler
from terrain.kernels.planes import Plane, Planes
from terrain.model.surface import Surface

POINTS_AT_ONCE = (288, 2176)
"""Rows and columns of reprojected samples that are held at once, so that memory does not grow with the ratio."""


class Reader(Protocol):
    """`fitter` is the fit of the source raster, or None for a surface that has none."""

    def read(self, fitter: Any, window: Window, order: int, given: Planes) -> list[Plane]:
        """The height and its derivatives up to an order. Results go into the `given` planes first."""

    def reach(self, fitter: Any, window: Window, order: int) -> list[Window]:
        """The parts of the source raster that `read` may read, for this window or any part of it."""


@lru_cache(maxsize=64)
def _line_of_centres(mapping: LineMapping, axis: int, start: int, stop: int, dtype: np.dtype[Any]) -> Line:
    positions = mapping.along(axis, np.arange(start, stop) + 0.5)
    return Line(positions, axes_of(mapping.source)[axis], dtype, is_across=axis == 0)


@dataclass(frozen=True)
class Centres:
    """The surface on a raster, at each pixel's centre."""

    mapping: LineMapping | PointMapping

    def read(self, fitter: Fitter, window: Window, order: int, given: Planes) -> list[Plane]:
        sampler = Sampler(fitter, for_maps=True)
        if isinstance(self.mapping, LineMapping):
            across = _line_of_centres(self.mapping, 0, window.left, window.right, fitter.dtype)
            down = _line_of_centres(self.mapping, 1, window.top, window.bottom, fitter.dtype)
            return sampler.lines(across, down, order, given)
        columns, rows = self.mapping.at(*window.centres())
        return sampler.points(columns, rows, order, given)

    def reach(self, fitter: Fitter, window: Window, order: int) -> list[Window]:
        sampler, (columns, rows) = Sampler(fitter, for_maps=True), window.centres()
        if isinstance(self.mapping, LineMapping):
            return sampler.reach_of_box(self.mapping.along(0, columns), self.mapping.along(1, rows), order)
        return reach_of_warp(sampler, self.mapping, window, order, [(columns, rows)])


@dataclass(frozen=True)
class Anywhere:
    """A surface that has no raster behind it, at each pixel's centre."""

    surface: Surface
    target: Grid
    mapping: PointMapping | None

    def read(self, fitter: None, window: Window, order: int, given: Planes) -> list[Plane]:
        if self.mapping is None:
            x, y = self.target.to_map(*np.meshgrid(*window.centres(), sparse=True))
        else:
            x, y = self.mapping.source.to_map(*self.mapping.at(*window.centres()))
        x, y = (np.broadcast_to(axis, window.shape).flatten() for axis in (x, y))
        terms = self.surface._evaluate_for_maps(x, y, order).astype(self.surface._dtype, copy=False)
        planes = list(np.ascontiguousarray(terms).reshape(-1, *window.shape))
        for destination, plane in zip(given, planes, strict=False):
            destination[:] = plane
        return planes

    def reach(self, fitter: None, window: Window, order: int) -> list[Window]:
        return []


def reach_of_warp(sampler: Sampler, mapping: PointMapping, window: Window, order: int, samples: Any) -> list[Window]:
    """From a few positions where the mapping is smooth. At a seam or a pole, from all columns and rows of `samples`."""
    columns, rows = np.linspace(window.left, window.right, 17), np.linspace(window.top, window.bottom, 17)
    if mapping.is_smooth(columns, rows):
        at = mapping.at(columns, rows)
        bulge = max(np.abs(np.diff(at, 2, axis=axis)).max() for axis in (1, 2))
        return sampler.reach_of_box(at[0], at[1], order, 1 + bulge)
    boxes = [
        sampler.extent_of(*mapping.at(columns[piece.slices[1]], rows[piece.slices[0]]))
        for columns, rows in samples
        for piece in Window(0, rows.size, 0, columns.size).tiles(POINTS_AT_ONCE)
    ]
    corners = np.array([box for box in boxes if box is not None])
    return sampler.reach_of_box(corners[:, 2:], corners[:, :2], order) if corners.size else []
