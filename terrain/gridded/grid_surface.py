"""A surface on the nodes of a raster."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from terrain.errors import OptionError
from terrain.grid.axes import directions
from terrain.grid.grid import Grid
from terrain.grid.projection import wrap_longitude
from terrain.grid.units import height_unit, map_unit
from terrain.gridded.fitter import Fitter
from terrain.gridded.method import Method
from terrain.gridded.raster_field import RasterField
from terrain.gridded.sampler import Sampler
from terrain.kernels.cells.buckets import snapped
from terrain.kernels.compiler.pointwise import pointwise
from terrain.kernels.planes import Floats, Plane
from terrain.limits import require_memory
from terrain.model.band import Band
from terrain.model.field import PLANE_COUNTS, Field
from terrain.model.raster import Raster
from terrain.model.surface import FittedSurface
from terrain.options.keywords import Fit
from terrain.strategies.classical import QUADRATURE
from terrain.threads import for_each, thread_count

if TYPE_CHECKING:
    import xarray as xr

_MOST_POINTS_FOR_ONE_THREAD = 2**20
_MOST_POINTS_IN_A_TASK = 2**21


class GridSurface(FittedSurface):
    """What `fit` returns. It fits the nodes of a tile when they are asked for, so it works on a raster of any size.

    `known` are rasters of the gradient along the grid's two axes.
    """

    def __init__(self, raster: Raster, method: Method, known: tuple[Raster, ...] = ()) -> None:
        grid = raster.grid
        if known and method.estimator.is_guarded:
            method = replace(method, estimator=QUADRATURE)  # Given gradients are trusted, at rims too.
        steps = method.steps(grid)
        if known and (method.fill or any(step.changes_heights for step in steps)):
            raise OptionError(
                "fill, rounded_to, smooth and support='area' change the heights, so the given dzdx and dzdy would "
                "not fit; drop one."
            )
        raster = method.repaired(raster)
        self._fitter = Fitter((raster, *known), method.element, steps)
        self._map_fitter = self._fitter.for_maps()
        self._chosen = method
        self.crs = grid.crs
        self.bounds = grid.bounds
        self.spacing = grid.resolution
        self.raster = raster
        self.dtype = raster.dtype
        self.meaning = raster.meaning
        self.tags = method.tags
        if known:
            self.tags["gradients"] = "given"

    @classmethod
    def through(cls, heights: Raster, like: FittedSurface) -> GridSurface:
        """Through heights that came from another surface: by its method if it has one for grids, with no repairs."""
        if not isinstance(like, GridSurface):
            return cls(heights, Method.of(Fit()))
        return cls(heights, Method(like._chosen.element, like._chosen.estimator, like._chosen.adjuster))

    @property
    def nodes(self) -> xr.Dataset:
        """Elevation, dzdx and dzdy on the grid. The gradients are per map unit."""
        from terrain.io.xarray.labelled import to_dataset

        grid = self.grid
        require_memory(7 * grid.window.size * self.dtype.itemsize, "Holding all nodes", "use derive and write instead")
        planes = self._on_map(np.array(Sampler(self._fitter).at_nodes(grid.window, 1)))
        height = height_unit(None, self.crs, self.meaning.unit).name
        per_map_unit = f"{height}/{map_unit(self.crs).name}"
        bands = [Band("elevation", self.dtype, height, "elevation")]
        bands += [Band(f"dzd{axis}", self.dtype, per_map_unit, f"derivative along {axis}") for axis in "xy"]
        return to_dataset(grid, bands, list(planes), self.tags)

    @property
    def grid(self) -> Grid:
        return self._fitter.grid

    def field(self, target: Grid, order: int) -> Field:
        return RasterField(self._fitter, self._chosen, target, order)

    def field_at_centres(self, target: Grid, order: int) -> Field:
        """For a target that is no coarser. The fit still keeps the means of the source's pixels."""
        return RasterField(self._fitter, replace(self._chosen, keeps_means=False), target, order)

    def prepare(self) -> None:
        self._fitter.prepare()

    def evaluate(self, x: Floats, y: Floats, order: int) -> Plane:
        return self._sample(self._fitter, x, y, order, for_maps=False)

    def evaluate_for_maps(self, x: Floats, y: Floats, order: int) -> Plane:
        if order == 0 or not self._fitter.is_guarded:
            return self._sample(self._fitter, x, y, order, for_maps=True)
        terms = self._sample(self._map_fitter, x, y, order, for_maps=True)
        terms[:1] = self.evaluate(x, y, 0)
        return terms

    def _sample(self, fitter: Fitter, x: Floats, y: Floats, order: int, for_maps: bool) -> Plane:
        grid = self.grid
        out = np.empty((PLANE_COUNTS[order], x.size), self.dtype)
        rounding = 4 * np.spacing(max(map(abs, self.bounds))) / min(grid.resolution)
        task_size = _task_size(x.size)

        def fill(start: int) -> None:
            part = slice(start, start + task_size)
            with np.errstate(invalid="ignore"):
                columns, rows = grid.to_pixels(wrap_longitude(x[None, part], grid), y[None, part])
            for pixels in (columns, rows):
                pointwise(snapped, [pixels], [pixels], [rounding])
            Sampler(fitter, for_maps).points(columns, rows, order, list(out[:, None, part]))

        for_each(fill, range(0, x.size, task_size))
        return self._on_map(out)

    def _on_map(self, terms: Plane) -> Plane:
        """Turn derivatives along the grid's axes into derivatives along x and y, in place."""
        if len(terms) == 1 or self.grid.is_rectilinear:
            return terms
        (a, b), (c, d) = np.linalg.inv(directions(self.grid)).T
        terms[1:3] = np.tensordot([[a, b], [c, d]], terms[1:3], 1)
        if len(terms) > 3:
            mixing = [[a * a, 2 * a * b, b * b], [a * c, a * d + b * c, b * d], [c * c, 2 * c * d, d * d]]
            terms[3:] = np.tensordot(mixing, terms[3:], 1)
        return terms

    def _describe_nodes(self) -> str:
        rows, columns = self.grid.shape
        return f"{rows:,} × {columns:,} nodes"


def _task_size(points: int) -> int:
    if points <= _MOST_POINTS_FOR_ONE_THREAD:
        return _MOST_POINTS_FOR_ONE_THREAD
    return min(math.ceil(points / thread_count()), _MOST_POINTS_IN_A_TASK)
