"""Fits the nodes of any window of a raster: reads it with a halo, then smooths, estimates and adjusts."""

from __future__ import annotations

import copy
import itertools
import threading
from collections.abc import Iterator

import numpy as np

from terrain.grid.axes import axes_of
from terrain.grid.memory import require_memory
from terrain.grid.window import Window
from terrain.gridded.area_support import PixelMeans
from terrain.gridded.differentiation import NOWHERE, Differentiator, Nodes
from terrain.gridded.method import Method
from terrain.gridded.smoothing import smoothed, smoothing_halo
from terrain.io.reading.array_raster import ArrayRaster
from terrain.kernels.planes import Plane, keep_freed_memory, with_contiguous_rows
from terrain.kernels.voids import copy_heights
from terrain.model.raster import Raster
from terrain.strategies.bounded import Bounded
from terrain.strategies.han_schumaker import HanSchumaker
from terrain.strategies.lookup import name_of

_WHOLE_FIT = threading.Lock()
_PLANES_OF_A_WHOLE_FIT = 5
_MAY_OVERFLOW = 1e15


class Fitter:
    """`rasters` are the heights, and perhaps known gradients along the axes. See `PixelMeans` for apertures."""

    def __init__(self, rasters: tuple[Raster, ...], method: Method, apertures: tuple[float, float] = (0, 0)) -> None:
        self.rasters, self.method, self.apertures = rasters, method, apertures
        self.grid, self.dtype = rasters[0].grid, rasters[0].dtype
        method.check(self.grid)
        self.axes = axes_of(self.grid)
        self.saw_data = False
        self._differentiator = Differentiator(method.estimator, self.grid.is_even)
        self._means = None
        if method.keeps_means and min(apertures) < 1:
            self._means = PixelMeans(method.element, self._differentiator, self.grid.resolution, apertures)
        self._whole: Fitter | None = None
        if not method.is_local:
            require_memory(
                _PLANES_OF_A_WHOLE_FIT * self.grid.window.size * self.dtype.itemsize,
                f"The {name_of(method.adjuster)} adjuster works on the whole raster at once, and",
                "use the bounded adjuster, which works in tiles",
            )

    def prepared(self) -> Fitter:
        """This fitter, once it has done the work that needs the whole raster."""
        if not self.method.is_local and self._whole is None:
            with _WHOLE_FIT:
                if self._whole is None:
                    self._whole = self._fit_whole()
        return self

    def with_heights(self, raster: Raster) -> Fitter:
        """The same fit of another copy of the heights, such as the chunks that one dask task holds."""
        other = copy.copy(self)
        other.rasters, other.saw_data = (raster, *self.rasters[1:]), False
        return other

    def halo(self, order: int) -> int:
        """How far outside a window its nodes, with derivatives up to this order, depend on the raster."""
        halo = smoothing_halo(self.method.smooth) + (self._means.halo if self._means else 0)
        adjuster = self.method.adjuster
        return halo + self._differentiator.halo(order) + (adjuster.halo or 0 if adjuster and order else 0)

    def reach(self, window: Window, order: int) -> list[Window]:
        """The parts of the raster that `fit` reads."""
        if not self.method.is_local:
            return [self.grid.window]
        return [part for part, _ in self._parts(window.grown(self.halo(order)))]

    def fit(self, window: Window, order: int) -> Nodes | None:
        """The nodes of a window that may reach outside the raster, inside a margin. None if all are void."""
        whole = self.prepared()._whole
        nodes = whole.fit(window, order) if whole else self._fit(window, order)
        self.saw_data |= nodes is not None
        return nodes

    def as_stored(self, plane: Plane) -> Plane:
        """Turn a plane of nodes to the raster's own order of rows and columns, or back."""
        return plane[:: -1 if self.axes[1].is_reversed else 1, :: -1 if self.axes[0].is_reversed else 1]

    def _fit(self, window: Window, order: int) -> Nodes | None:
        keep_freed_memory()
        window = window.grown(self.halo(order))
        z, solid = self._read(self.rasters[0], window)
        if np.isnan(z[z.shape[0] // 2, z.shape[1] // 2]) and np.isnan(z).all():
            return None
        x = self.axes[0].rising_distances(window.left, window.right)
        y = self.axes[1].rising_distances(window.top, window.bottom)
        nodes = Nodes((z,), x, y, solid=solid)
        if self.method.smooth:
            nodes = smoothed(nodes, self.method.smooth, self.grid.is_even)
        if self._means:
            nodes = self._means.solve(nodes)
        if order == 0:
            return nodes
        known = (np.where(np.isnan(z), z, self._read(raster, window)[0]) for raster in self.rasters[1:])
        nodes = self._differentiator.differentiate(nodes.with_planes(*nodes.planes, *known), order)
        adjuster = self.method.adjuster
        if not self.method.is_local:
            # Such an adjuster would carry the spoilt margin inwards. Around a global raster that margin has heights.
            nodes.planes[0][:, : nodes.margin] = nodes.planes[0][:, -nodes.margin :] = np.nan
        return nodes.adjusted(adjuster, isinstance(adjuster, Bounded | HanSchumaker)) if adjuster else nodes

    def _fit_whole(self) -> Fitter:
        nodes = self._fit(self.grid.window, 1)
        if nodes is None:
            planes = [np.broadcast_to(self.dtype.type(np.nan), self.grid.shape)]
        else:
            planes = [self.as_stored(plane)[(slice(nodes.margin, -nodes.margin),) * 2] for plane in nodes.planes]
        rasters = tuple(ArrayRaster(plane, self.grid) for plane in planes)
        return Fitter(rasters, Method(self.method.element, self.method.estimator))

    def _read(self, raster: Raster, window: Window) -> tuple[Plane, Window]:
        """A plane with x and y rising, and the part of it that lies in the raster if that has no void."""
        plane, parts = np.empty(window.shape, self.dtype), list(self._parts(window))
        places = [self._turned(place, window) for _, place in parts] or [NOWHERE]
        filled = Window(*places[0][:2], min(place.left for place in places), max(place.right for place in places))
        for rim in (plane[: filled.top], plane[filled.bottom :], plane[:, : filled.left], plane[:, filled.right :]):
            rim.fill(np.nan)
        for (part, _), place in zip(parts, places, strict=False):
            heights = raster.read_unchecked(part) if isinstance(raster, ArrayRaster) else raster.read(part)
            heights = with_contiguous_rows(self.as_stored(heights.astype(self.dtype, copy=False)))
            lowest, highest, is_solid = copy_heights(heights, plane[place.slices])
            if isinstance(raster, ArrayRaster):
                raster.sentinels.check(heights, raster.decoding, np.array([lowest, highest], self.dtype))
            if not is_solid or max(-lowest, highest) > _MAY_OVERFLOW:
                filled = NOWHERE
        return plane, filled

    def _turned(self, place: Window, window: Window) -> Window:
        """Where a part of a window lies in its plane of nodes."""
        (top, bottom, left, right), (rows, columns) = place.shifted(-window.top, -window.left), window.shape
        down = (rows - bottom, rows - top) if self.axes[1].is_reversed else (top, bottom)
        return Window(*down, *((columns - right, columns - left) if self.axes[0].is_reversed else (left, right)))

    def _parts(self, window: Window) -> Iterator[tuple[Window, Window]]:
        """Pieces of the raster, and where each goes in a window. A global raster repeats to the west and the east."""
        period, columns = self.axes[0].period, self.grid.shape[1]
        rows = window.clipped(self.grid.window._replace(left=window.left, right=window.right))
        if period is None:
            edges = [max(window.left, 0), min(window.right, columns)]
        else:
            seams = range(-(-window.left // period) * period, window.right, period)
            inner = [seam for seam in (*seams, columns) if window.left < seam < window.right]
            edges = sorted({window.left, window.right, *inner})
        for left, right in itertools.pairwise(edges):
            place = rows._replace(left=left, right=right)
            if place.size:
                shift = 0 if period is None or 0 <= left < columns else left % period - left
                yield place.shifted(0, shift), place
