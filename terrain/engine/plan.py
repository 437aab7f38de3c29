"""The tile function. An array in memory, a file and a dask array all go through `Plan.compute`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from terrain.engine.input_warnings import shares_pixels, warn_if_bearings
from terrain.engine.outputs import Outputs
from terrain.engine.runner import Seen
from terrain.grid.cutline import Cutline
from terrain.grid.grid import Grid
from terrain.grid.metric import MetricOnGrid, metric_on_grid
from terrain.grid.projection import operation_between
from terrain.grid.targets import widened
from terrain.grid.window import Window
from terrain.kernels.planes import Plane, Planes
from terrain.model.attribute import Attribute, Patch
from terrain.model.band import Band
from terrain.model.field import Field
from terrain.model.meaning import Meaning
from terrain.model.raster import Raster
from terrain.model.request import Painter, Request
from terrain.model.surface import FittedSurface
from terrain.records import record

# Each tile reads its halo again, so a wide halo wants a large tile.
_HALOS_TO_A_SIDE = 8
_LONGEST_SIDE_FOR_A_HALO = 2048


def make_plan(surface: FittedSurface, request: Request) -> Plan:
    grid = request.target.grid_for(surface.grid)
    outputs = Outputs(request, surface, grid)
    if outputs.crs is not grid.crs:
        grid = replace(grid, crs=outputs.crs)
    tags = surface.tags | outputs.tags
    if operation := operation_between(surface.grid, grid):
        operation.warn_if_ballpark()
        tags |= operation.tags
    if outputs.has_heights and not shares_pixels(grid, surface.grid):
        warn_if_bearings(outputs.quantity)
    field = surface.field(grid, outputs.order)
    metric = metric_on_grid(outputs.metric(field.frame), grid) if outputs.order else None
    surroundings = surface.field(widened(grid, outputs.halo), 0) if outputs.halo else None
    cutline = request.target.cutline_for(surface.grid, grid)
    if request.painter is not None:
        tags |= request.painter.tags(outputs.bands[0])
    return Plan(grid, tags, outputs, field, metric, surroundings, surface.dtype, cutline, request.painter)


@record
class Plan:
    """All that is needed to compute any window of a result."""

    grid: Grid
    tags: Mapping[str, str]
    outputs: Outputs
    field: Field
    metric: MetricOnGrid | None
    """Set if derivatives are wanted."""
    surroundings: Field | None
    """The heights on the grid widened by the attributes' halo, if they have one."""
    dtype: np.dtype
    cutline: Cutline | None = None
    painter: Painter | None = None
    """Set if the result is a picture of the outputs."""

    @property
    def bands(self) -> tuple[Band, ...]:
        return (self.painter or self.outputs).bands

    @property
    def tile_shape(self) -> tuple[int, int]:
        least = min(_HALOS_TO_A_SIDE * self.outputs.halo, _LONGEST_SIDE_FOR_A_HALO)
        rows, columns = (length * max(math.ceil(least / length), 1) for length in self.field.tile_shape)
        return rows, columns

    @property
    def largest_tile(self) -> tuple[int, int]:
        """For a result in memory. Masks, pictures and neighbours need planes of their own."""
        is_direct = self.cutline is None and self.painter is None and self.surroundings is None
        return self.field.largest_tile if is_direct else self.tile_shape

    @property
    def source(self) -> Raster | None:
        return self.field.raster

    @property
    def sources(self) -> list[Raster]:
        return [] if self.source is None else [self.source]

    @property
    def is_local(self) -> bool:
        """Whether a window of the result depends on only a window of the source."""
        return self.field.is_local

    @property
    def is_lazy(self) -> bool:
        return self.source is not None and self.source.chunks is not None

    def compute(self, window: Window, out: Planes) -> Seen:
        """Fill one array for each band."""
        if [plane.shape for plane in out] != [window.shape] * len(self.bands):
            raise ValueError("Each band needs an array in the shape of the window.")
        has_data = False
        for tile in window.tiles(self.largest_tile):
            has_data |= self._compute_bands(tile, [plane[tile.within(window)] for plane in out])
        return Seen(has_data, self.source.notices if self.source else ())

    def reach(self, window: Window) -> list[Window]:
        """The parts of the source that computing this window may read."""
        parts = []
        if self.outputs.has_heights:
            parts += self.field.reach(window, 0)
        if self.outputs.order:
            parts += self.field.reach(window, self.outputs.order)
        if self.surroundings is not None:
            parts += self.surroundings.reach(self._with_halo(window), 0)
        return [part for part in dict.fromkeys(parts) if part.size]

    def on(self, raster: Raster) -> Plan:
        """The same plan on another copy of the source, which need hold only the parts that are reached."""
        surroundings = self.surroundings and self.surroundings.on(raster)
        return replace(self, field=self.field.on(raster), surroundings=surroundings)

    def prepared(self) -> Plan:
        """This plan, once any work that needs the whole source is done."""
        self.field.prepare()
        if self.surroundings is not None:
            self.surroundings.prepare()
        return self

    def _compute_bands(self, tile: Window, out: Planes) -> bool:
        if self.painter is None:
            return self._compute_inside(tile, out)
        maps = [np.empty(tile.shape, band.dtype) for band in self.outputs.bands]
        has_data = self._compute_inside(tile, maps)
        self.painter.draw(self.outputs.bands[0], maps, out)
        return has_data

    def _compute_inside(self, tile: Window, out: Planes) -> bool:
        """The mask is cut from the finished maps, so those at its edge have seen the ground outside it."""
        if self.cutline is None:
            return self._compute_tile(tile, out)
        outside = ~self.cutline.inside(tile)
        has_data = not outside.all() and self._compute_tile(tile, out)
        for band, plane in zip(self.outputs.bands, out, strict=True):
            np.copyto(plane, np.nan if band.dtype.kind == "f" else band.nodata or 0, where=outside)
        return has_data

    def _compute_tile(self, tile: Window, out: Planes) -> bool:
        has_data = False
        if self.outputs.has_heights or self.outputs.order:
            for part in tile.tiles(self.field.largest_tile):
                has_data |= self._read_at_pixels(part, [plane[part.within(tile)] for plane in out])
        if self.surroundings is not None:
            has_data |= self._draw_from_neighbours(self.surroundings, tile, self.outputs.sort(out).of_neighbours)
        return has_data

    def _read_at_pixels(self, window: Window, out: Planes) -> bool:
        heights, of_derivatives, _ = self.outputs.sort(out)
        derivatives, has_data = self.field.read(window, self.outputs.order, heights)
        if self.metric is not None:
            self.outputs.draw(derivatives, self.metric.blend(window, self.dtype), of_derivatives)
        return has_data

    def _draw_from_neighbours(self, field: Field, tile: Window, maps: list[tuple[Attribute, Plane]]) -> bool:
        window = self._with_halo(tile)
        heights = np.empty(window.shape, self.dtype)
        has_data = field.read_heights(window, heights)
        if self.outputs.quantity.is_downward:
            np.negative(heights, out=heights)
        for attribute, plane in maps:
            needed = window.grown(attribute.halo - self.outputs.halo)
            attribute.draw(Patch(heights[needed.within(window)], tile, self.outputs.scale), plane)
        return has_data

    def _with_halo(self, window: Window) -> Window:
        """On the widened grid."""
        halo = self.outputs.halo
        return window.shifted(halo, halo).grown(halo)


class ComputedRaster(Raster):
    """The heights of a plan, computed as they are read."""

    def __init__(self, plan: Plan, meaning: Meaning) -> None:
        self._plan = plan.prepared()
        self.grid = plan.grid
        self.dtype = plan.dtype
        self.meaning = meaning

    def read(self, window: Window) -> Plane:
        heights = np.empty(window.shape, self.dtype)
        self._plan.compute(window, [heights])
        return heights

    @property
    def notices(self) -> tuple[str, ...]:
        return self._plan.source.notices if self._plan.source else ()
