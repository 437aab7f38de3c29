"""Fits a surface to a raster."""

import numpy as np
import xarray as xr

from terrain.api.docstrings import described
from terrain.api.kinds import Adjustment, Crs, Dem, Gradients
from terrain.api.labelled_sources import heights_in, open_labelled
from terrain.api.sources import open_dem, surface_on
from terrain.choices import ElementName, Support
from terrain.errors import InputError
from terrain.grid.axes import directions
from terrain.io.reading.array_raster import ArrayRaster
from terrain.model import defaults
from terrain.model.raster import Raster
from terrain.model.surface import Surface

_GRADIENTS = ("dzdx", "dzdy")


@described
def fit(
    dem: Dem,
    *,
    element: ElementName = defaults.ELEMENT,
    gradients: Gradients = defaults.GRADIENTS,
    adjuster: Adjustment | None = None,
    support: Support = defaults.SUPPORT,
    smooth: float = defaults.SMOOTH,
    fill: int | None = None,
    rounded_to: float | None = None,
    band: int | str | None = None,
    src_crs: Crs | None = None,
    src_nodata: float | None = None,
    src_encoding: str | None = None,
) -> Surface:
    """Fit a smooth surface to a DEM.

    The surface keeps its own copy of an array in memory. A file or a dask array is read as it is needed.

    Args:
        dem: A DataArray or a path. A Dataset with `elevation`, `dzdx` and `dzdy` also gives the gradients at the
            nodes, per map unit, as `Surface.nodes` does; the estimator then supplies only second derivatives.

    Example:
        >>> import terrain
        >>> dem = terrain.example_dem()
        >>> surface = terrain.fit(dem)
        >>> bool(surface(dem.x[10], dem.y[20]) == dem[20, 10])
        True
    """
    keywords = locals()
    known: tuple[Raster, ...] = ()
    if isinstance(dem, xr.Dataset):
        known = _known_gradients(dem)
        dem = heights_in(dem)
    if isinstance(dem, xr.DataArray):
        dem = _own_copy(dem)
    return surface_on(open_dem(dem, keywords), keywords, known)


def _own_copy(array: xr.DataArray) -> xr.DataArray:
    return array if array.chunks else array.copy()


def _known_gradients(nodes: xr.Dataset) -> tuple[Raster, ...]:
    """Along the grid's two axes, if the Dataset has them."""
    if not any(name in nodes for name in _GRADIENTS):
        return ()
    needed = ("elevation", *_GRADIENTS)
    is_complete = all(name in nodes for name in needed)
    if not is_complete or len({frozenset(nodes[name].dims) for name in needed}) > 1:
        raise InputError("A Dataset with known gradients needs elevation, dzdx and dzdy, all on one grid.")
    rasters = tuple(open_labelled(_own_copy(nodes[name])) for name in _GRADIENTS)
    grid = rasters[0].grid
    if grid.is_rectilinear:
        return rasters
    along_axes = np.tensordot(directions(grid).T, [raster.read(grid.window) for raster in rasters], 1)
    return tuple(ArrayRaster(plane, grid) for plane in along_axes)
