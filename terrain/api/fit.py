"""Fits a surface to a raster."""

from __future__ import annotations

import numpy as np
import xarray as xr

from terrain.api.sources import Dem, heights_in, open_dem
from terrain.errors import InputError, OptionError
from terrain.grid.axes import directions
from terrain.gridded.grid_surface import GridSurface
from terrain.io.reading.array_raster import ArrayRaster
from terrain.model.raster import Raster
from terrain.model.surface import Surface
from terrain.strategies.protocols import Adjuster, GradientEstimator


def fit(
    dem: Dem,
    *,
    element: str = "sibson",
    gradients: str | GradientEstimator = "quadrature",
    adjuster: str | Adjuster | None = None,
    support: str = "point",
    smooth: float = 0,
) -> Surface:
    """Fit a smooth surface to a DEM.

    Args:
        dem: A DataArray or a path. A Dataset with `elevation`, `dzdx` and `dzdy` also gives the gradients at the
            nodes, per map unit, as `Surface.nodes` does; the estimator then supplies only second derivatives.
        element: "sibson", "powell-sabin", "alfeld-barnhill", "nielson" or "linear".
        gradients: "quadrature", "quadrature-4", "chui-he", "horn", "florinsky", or a `GradientEstimator`.
        adjuster: None, "bounded" (no overshoot), "han-schumaker" (monotone), or an `Adjuster`.
        support: "point" if a pixel is the height at its centre, "area" if it is the mean over its square.
        smooth: The sigma, in pixels, of a Gaussian filter that is applied first.

    The surface keeps its own copy of an array in memory. A file or a dask array is read as it is needed.
    """
    known = _known_gradients(dem) if isinstance(dem, xr.Dataset) else ()
    if known and (smooth or support == "area"):
        raise OptionError(
            "smooth and support='area' change the heights, so the given dzdx and dzdy would not fit; drop one."
        )
    if isinstance(dem, xr.DataArray | xr.Dataset):
        dem = _own_copy(heights_in(dem) if isinstance(dem, xr.Dataset) else dem)
    method = {"element": element, "gradients": gradients, "adjuster": adjuster, "support": support, "smooth": smooth}
    return GridSurface(open_dem(dem), known, **method)


def _own_copy(array: xr.DataArray) -> xr.DataArray:
    return array if array.chunks else array.copy()


def _known_gradients(nodes: xr.Dataset) -> tuple[Raster, ...]:
    names = [name for name in ("dzdx", "dzdy") if name in nodes]
    if not names:
        return ()
    if (
        len(names) == 1
        or "elevation" not in nodes
        or len({frozenset(nodes[n].dims) for n in ("elevation", *names)}) > 1
    ):
        raise InputError("A Dataset with known gradients needs elevation, dzdx and dzdy, all on one grid.")
    rasters = tuple(open_dem(_own_copy(nodes[name])) for name in names)
    grid = rasters[0].grid
    if grid.is_rectilinear:
        return rasters
    along_axes = np.tensordot(directions(grid).T, [raster.read(grid.window) for raster in rasters], 1)
    return tuple(ArrayRaster(plane, grid) for plane in along_axes)
