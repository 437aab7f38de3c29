"""DataArrays and Datasets as sources."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeGuard

import xarray as xr

from terrain.engine.on_dask import rasters_behind
from terrain.errors import InputError, OptionError
from terrain.grid.grid import Grid
from terrain.io.reading.array_raster import ArrayRaster
from terrain.io.reading.decoding import Decoding
from terrain.io.xarray.coordinates import with_its_crs
from terrain.io.xarray.labelled import grid_of, raster_of
from terrain.model.raster import Raster
from terrain.model.wrapper import Wrapper


def is_labelled_list(source: object) -> TypeGuard[Sequence[xr.DataArray | xr.Dataset]]:
    return isinstance(source, list | tuple) and all(isinstance(tile, xr.DataArray | xr.Dataset) for tile in source)


def open_labelled(dem: object) -> Raster:
    if isinstance(dem, xr.Dataset):
        dem = heights_in(dem)
    if not isinstance(dem, xr.DataArray):
        raise InputError(
            f"A DEM must be an xarray.DataArray or a path, not {type(dem).__name__}; "
            "wrap an array with terrain.from_array(z, cell_size=...)."
        )
    raster = raster_of(dem)
    return _straight_from_its_file(raster) or raster


def labelled_grid(like: object) -> Grid:
    if not isinstance(like, xr.DataArray | xr.Dataset):
        raise OptionError(f"like must be a DataArray, a Dataset, a GeoBox or a path, not {type(like).__name__}.")
    return grid_of(like)


def heights_in(dataset: xr.Dataset) -> xr.DataArray:
    """A Dataset's elevation, or its only grid."""
    grids = [str(name) for name, variable in dataset.data_vars.items() if variable.ndim >= 2]
    if "elevation" not in grids and len(grids) != 1:
        raise InputError(f"The Dataset holds the grids {', '.join(grids) or '(none)'}; choose one, as in data['name'].")
    return with_its_crs(dataset, "elevation" if "elevation" in grids else grids[0])


def _straight_from_its_file(raster: ArrayRaster) -> Raster | None:
    """If the array is just as `read` made it lazily: the file, with the array's labels.

    Reading the window in reach costs a task less than holding each chunk until its neighbours are done.
    """
    array = raster.dask_array
    if array is None or raster.decoding != Decoding():
        return None
    file = rasters_behind(array).get(array.name)
    if file is None:
        return None
    relabelled = Wrapper(file)
    relabelled.grid = raster.grid
    relabelled.meaning = raster.meaning
    relabelled.chunks = raster.chunks
    return relabelled
