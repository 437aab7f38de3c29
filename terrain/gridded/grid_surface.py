"""A surface on the nodes of a raster."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from terrain.grid.axes import directions
from terrain.grid.grid import Floats
from terrain.grid.memory import require_memory
from terrain.grid.projection import wrap_longitude
from terrain.grid.units import height_unit, map_unit
from terrain.gridded.fitter import Fitter
from terrain.gridded.method import Method
from terrain.gridded.sampler import PLANE_COUNTS, Sampler
from terrain.kernels.buckets import snapped
from terrain.kernels.compiler.pointwise import pointwise
from terrain.model.raster import Band, Raster
from terrain.model.surface import Surface
from terrain.threads import for_each, thread_count

if TYPE_CHECKING:
    import xarray as xr

# More points than the first are shared among the cores, in tasks of at most the second.
_MOST_FOR_ONE_THREAD, _LARGEST_TASK = 2**20, 2**21


class GridSurface(Surface):
    """What `fit` returns. It fits the nodes of a tile when they are asked for, so it works on a raster of any size.

    `known` are rasters of the gradient along the grid's two axes, and `method` are the options of `Method.choose`.
    """

    def __init__(self, raster: Raster, known: tuple[Raster, ...] = (), **method: Any) -> None:
        self._fitter = Fitter((raster, *known), Method.choose(**method))
        grid = raster.grid
        self.crs, self.bounds, self._spacing = grid.crs, grid.bounds, grid.resolution
        self._dtype, self._z_unit = raster.dtype, raster.z_unit
        self._method = self._fitter.method.tags | ({"gradients": "given"} if known else {})

    @property
    def nodes(self) -> xr.Dataset:
        """Elevation, dzdx and dzdy on the grid. The gradients are per map unit."""
        from terrain.io.xarray.labelled import to_dataset

        grid = self._fitter.grid
        require_memory(7 * grid.window.size * self._dtype.itemsize, "Holding all nodes", "use derive and write instead")
        planes = self._on_map(np.array(Sampler(self._fitter, for_maps=True).at_nodes(grid.window, 1)))
        height = height_unit(None, self.crs, self._z_unit).name
        per_map_unit = f"{height}/{map_unit(self.crs).name}"
        bands = [Band("elevation", self._dtype, height, "elevation")]
        bands += [Band(f"dzd{axis}", self._dtype, per_map_unit, f"derivative along {axis}") for axis in "xy"]
        return to_dataset(grid, bands, list(planes), self._method)

    def _evaluate(self, x: Floats, y: Floats, order: int) -> NDArray[Any]:
        return self._sample(Sampler(self._fitter, for_maps=False), x, y, order)

    def _evaluate_for_maps(self, x: Floats, y: Floats, order: int) -> NDArray[Any]:
        return self._sample(Sampler(self._fitter, for_maps=True), x, y, order)

    def _sample(self, sampler: Sampler, x: Floats, y: Floats, order: int) -> NDArray[Any]:
        grid, out = self._fitter.grid, np.empty((PLANE_COUNTS[order], x.size), self._dtype)
        rounding = 4 * np.spacing(max(map(abs, self.bounds))) / min(grid.resolution)

        def fill(start: int) -> None:
            part = slice(start, start + task)
            with np.errstate(invalid="ignore"):
                columns, rows = grid.to_pixels(wrap_longitude(x[None, part], grid), y[None, part])
            for pixels in (columns, rows):
                pointwise(snapped, [pixels], [pixels], [rounding])
            sampler.points(columns, rows, order, list(out[:, None, part]))

        task = (
            min(-(-x.size // thread_count()), _LARGEST_TASK) if x.size > _MOST_FOR_ONE_THREAD else _MOST_FOR_ONE_THREAD
        )
        for_each(fill, range(0, x.size, task))
        return self._on_map(out)

    def _on_map(self, terms: NDArray[Any]) -> NDArray[Any]:
        """Turn derivatives along the grid's axes into derivatives along x and y, in place."""
        if len(terms) > 1 and not self._fitter.grid.is_rectilinear:
            (a, b), (c, d) = np.linalg.inv(directions(self._fitter.grid)).T
            terms[1:3] = np.tensordot([[a, b], [c, d]], terms[1:3], 1)
            if len(terms) > 3:
                mixing = [[a * a, 2 * a * b, b * b], [a * c, a * d + b * c, b * d], [c * c, 2 * c * d, d * d]]
                terms[3:] = np.tensordot(mixing, terms[3:], 1)
        return terms

    def _describe_nodes(self) -> str:
        rows, columns = self._fitter.grid.shape
        return f"{rows:,} × {columns:,} nodes"
