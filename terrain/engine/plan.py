"""The tile function. An array in memory, a file and a dask array all go through `Plan.compute`."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from terrain.engine.outputs import Outputs
from terrain.grid.grid import Grid
from terrain.grid.metric import MetricOnGrid
from terrain.grid.window import Window
from terrain.gridded.centres import Reader
from terrain.gridded.fitter import Fitter
from terrain.kernels.planes import Planes
from terrain.model.raster import Band, Raster


@dataclass
class Plan:
    """All that is needed to compute any window of a result."""

    grid: Grid
    tags: Mapping[str, str]
    tile_shape: tuple[int, int]
    """A good size for one thread's task."""
    outputs: Outputs
    fitter: Fitter | None
    heights: Reader
    derivatives: Reader
    metric: MetricOnGrid | None
    _saw_heights: bool = False

    @property
    def bands(self) -> tuple[Band, ...]:
        return self.outputs.bands

    @property
    def source(self) -> Raster | None:
        return self.fitter.rasters[0] if self.fitter else None

    @property
    def is_local(self) -> bool:
        """Whether a window of the result depends on only a window of the source."""
        return self.fitter is None or self.fitter.method.is_local

    @property
    def saw_data(self) -> bool:
        """Whether any window so far has met a valid height."""
        return self.fitter.saw_data if self.fitter else self._saw_heights

    def compute(self, window: Window, out: Planes) -> None:
        """Fill one array for each band."""
        if [plane.shape for plane in out] != [window.shape] * len(self.bands):
            raise ValueError("Each band needs an array in the shape of the window.")
        for tile in window.tiles(self.tile_shape):
            heights, maps = self.outputs.split([plane[tile.within(window)] for plane in out])
            in_one_pass = bool(maps) and self.derivatives is self.heights
            if heights and not in_one_pass:
                planes = self.heights.read(self.fitter, tile, 0, heights)
            if self.metric is not None:
                planes = self.derivatives.read(self.fitter, tile, self.outputs.order, heights if in_one_pass else ())
                self.outputs.draw(planes[1:], self.metric.blend(tile, planes[0].dtype), maps)
            if not self.saw_data and self.fitter is None and not np.isnan(planes[0]).all():
                self._saw_heights = True

    def reach(self, window: Window) -> list[Window]:
        """The parts of the source that computing this window may read."""
        parts = self.heights.reach(self.fitter, window, 0) if self.outputs.split(self.bands)[0] else []  # type: ignore[arg-type]
        if self.metric is not None:
            parts += self.derivatives.reach(self.fitter, window, self.outputs.order)
        return [part for part in dict.fromkeys(parts) if part.size]

    def with_source(self, raster: Raster) -> Plan:
        """The same plan on another copy of the source, which need hold only the parts that are reached."""
        other = copy.copy(self)
        other.fitter = self.fitter and self.fitter.with_heights(raster)
        return other

    def prepared(self) -> Plan:
        """This plan, once any work that needs the whole source is done."""
        if self.fitter:
            self.fitter.prepared()
        return self
