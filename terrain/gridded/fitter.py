"""Fits the nodes of any window of a raster: reads it with a halo, and runs the steps."""

from __future__ import annotations

import copy
import threading
from typing import NamedTuple

import numpy as np

from terrain.grid.window import Window
from terrain.gridded.loading import Loader, Piece
from terrain.io.reading.array_raster import ArrayRaster
from terrain.kernels.elements.element import Element
from terrain.kernels.nodes.fused import PATCH, FusedNodes, cut_out_patches
from terrain.kernels.planes import Plane, keep_freed_memory
from terrain.limits import require_memory
from terrain.model.field import PLANE_COUNTS
from terrain.model.raster import Raster
from terrain.model.step import Nodes, Step

_WHOLE_FIT = threading.Lock()
_PLANES_OF_A_WHOLE_FIT = 5
_FEWEST_PIXELS_TO_FUSE = 2**17
"""Within the rim. With fewer, it would gain less than its own Python costs."""


class Fused(NamedTuple):
    nodes: FusedNodes
    sheet: Nodes
    """The broken patches, whose planes those nodes share. So they get any ghosts that this is given."""
    has_voids: bool
    """Within the raster."""


class Fitter:
    """`rasters` are the heights, and perhaps known gradients along the axes."""

    def __init__(self, rasters: tuple[Raster, ...], element: Element, steps: tuple[Step, ...]) -> None:
        self.rasters = rasters
        self.element = element
        self.steps = steps
        self.grid = rasters[0].grid
        self.dtype = rasters[0].dtype
        self._loader = Loader(self.grid, self.dtype)
        self.axes = self._loader.axes
        self.is_local = not any(step.needs_whole_raster for step in steps)
        self.is_confined = any(step.confines for step in steps)
        self.is_guarded = any(step.is_guarded for step in steps)
        self.serves_only_maps = False
        can_fuse = len(rasters) == len(steps) == 1 and self.grid.is_even and not self.axes[0].is_reversed
        within_rim = self.grid.window.grown(-PATCH)
        self.stencils = steps[0].stencils if can_fuse and within_rim.size >= _FEWEST_PIXELS_TO_FUSE else None
        """Set if `fuse` can spare the planes of nodes."""
        self._whole: Fitter | None = None
        for step in steps:
            step.check(self.grid)
            if step.needs_whole_raster:
                require_memory(
                    _PLANES_OF_A_WHOLE_FIT * self.grid.window.size * self.dtype.itemsize,
                    f"The {step.name} adjuster works on the whole raster at once, and",
                    "use the bounded adjuster, which works in tiles",
                )

    def prepare(self) -> None:
        """Do the work that needs the whole raster, once."""
        if not self.is_local and self._whole is None:
            with _WHOLE_FIT:
                if self._whole is None:
                    self._whole = self._fit_whole()

    def on(self, raster: Raster) -> Fitter:
        """The same fit of another copy of the heights, such as the chunks that one dask task holds."""
        other = copy.copy(self)
        other.rasters = (raster, *self.rasters[1:])
        return other

    def of_derived(self, *rasters: Raster) -> Fitter:
        """A fit of heights that came out of this one. They are not changed a second time."""
        steps = tuple(step for step in self.steps if not (step.changes_heights or step.needs_whole_raster))
        return Fitter(rasters, self.element, steps)

    def for_maps(self) -> Fitter:
        """The fit whose derivatives maps take, unless they are much finer than the raster.

        A guarded surface is level at the top and at the foot of a wall, so pixels that far apart would miss the wall.
        """
        if not self.is_guarded:
            return self
        steps = [step.for_maps() for step in self.steps]
        fitter = Fitter(self.rasters, self.element, tuple(step for step in steps if step is not None))
        fitter.serves_only_maps = True
        return fitter

    def halo(self, order: int) -> int:
        """How far outside a window its nodes, with derivatives up to this order, depend on the raster."""
        return sum(step.halo(order) for step in self.steps)

    def reach(self, window: Window, order: int) -> list[Window]:
        """The parts of the raster that `fit` reads."""
        if not self.is_local:
            return [self.grid.window]
        return [part for part, _ in self._loader.parts(window.grown(self.halo(order)))]

    def fit(self, window: Window, order: int) -> Nodes | None:
        """The nodes of a window that may reach outside the raster, inside a margin. None if all are void."""
        self.prepare()
        if self._whole is not None:
            return self._whole.fit(window, order)
        return self._run_steps(window, order)

    def fuse(self, window: Window, order: int, rim: int) -> Fused | Nodes | None:
        """Like `fit` of the window with a rim for ghosts, but fused unless too much of it is broken."""
        if self.stencils is None:
            return self.fit(window.grown(rim), order)
        keep_freed_memory()
        halo = self.halo(order) + rim
        pieces = self._loader.pieces(self.rasters[0], window.grown(halo))
        if len(pieces) != 1:
            return self._run_steps(window.grown(rim), order, pieces)
        heights, place = pieces[0]
        corner = halo - place.top, halo - place.left
        sheet = cut_out_patches(heights, corner, window.shape, halo)
        if sheet.lowest > sheet.highest:
            return None
        if sheet.heights is None:
            return self._run_steps(window.grown(rim), order, pieces)
        self.rasters[0].check(heights, sheet.lowest, sheet.highest)
        width, height = self.grid.resolution
        fitted = self._fitted_sheet(sheet.heights, order)
        patches = sheet.places, halo, fitted.planes
        rows_fall = self.axes[1].is_reversed
        nodes = FusedNodes(heights, corner, window.shape, (1 / width, 1 / height), *patches, self.stencils, rows_fall)
        return Fused(nodes, fitted, sheet.has_voids)

    def confine(self, nodes: Nodes) -> list[Plane]:
        """The lowest and the highest height allowed in each pixel, if a step sets them."""
        return [plane for step in self.steps for plane in step.confine(nodes)]

    def as_stored(self, plane: Plane) -> Plane:
        """Turn a plane of nodes to the raster's own order of rows and columns, or back."""
        return self._loader.as_stored(plane)

    def _fitted_sheet(self, z: Plane, order: int) -> Nodes:
        rows, side = z.shape
        width, height = self.grid.resolution
        nodes = Nodes((z,), np.arange(side) * width, np.arange(rows) * height, is_sheet=True)
        if rows == side:  # It has only the patch that is all void.
            return nodes.with_planes(*[z] * PLANE_COUNTS[order], spoils=side)
        return self.steps[0].apply(nodes, order)

    def _run_steps(self, window: Window, order: int, pieces: list[Piece] | None = None) -> Nodes | None:
        keep_freed_memory()
        nodes = self._load(window.grown(self.halo(order)), pieces, with_known_gradients=order > 0)
        if nodes is None:
            return None
        for step in self.steps:
            if step.needs_whole_raster:
                # It would carry the spoilt margin inwards. Around a global raster that margin has heights.
                nodes.heights[:, : nodes.margin] = np.nan
                nodes.heights[:, -nodes.margin :] = np.nan
            nodes = step.apply(nodes, order)
        return nodes

    def _load(self, window: Window, pieces: list[Piece] | None, with_known_gradients: bool) -> Nodes | None:
        z, solid = self._loader.load(self.rasters[0], window, pieces)
        middle = z[z.shape[0] // 2, z.shape[1] // 2]
        if np.isnan(middle) and np.isnan(z).all():
            return None
        planes = [z]
        if with_known_gradients:
            for raster in self.rasters[1:]:
                known, _ = self._loader.load(raster, window)
                planes.append(np.where(np.isnan(z), z, known))
        x = self.axes[0].rising_distances(window.left, window.right)
        y = self.axes[1].rising_distances(window.top, window.bottom)
        return Nodes(tuple(planes), x, y, is_even=self.grid.is_even, solid=solid)

    def _fit_whole(self) -> Fitter:
        nodes = self._run_steps(self.grid.window, 1)
        if nodes is None:
            planes = [np.broadcast_to(self.dtype.type(np.nan), self.grid.shape)]
        else:
            inner = slice(nodes.margin, -nodes.margin)
            planes = [self.as_stored(plane)[inner, inner] for plane in nodes.planes]
        return self.of_derived(*(ArrayRaster(plane, self.grid) for plane in planes))
