"""What users give as a DEM, or as a grid to match."""

from __future__ import annotations

import os
from typing import TypeAlias

import xarray as xr

from terrain.errors import InputError, OptionError
from terrain.grid.grid import Grid
from terrain.io.reading.raster_file import open_raster, read_grid
from terrain.io.xarray.labelled import grid_of, raster_of
from terrain.model.raster import Raster
from terrain.model.surface import Surface

Dem: TypeAlias = xr.DataArray | xr.Dataset | str | os.PathLike[str]
Source: TypeAlias = Dem | Surface


def open_source(source: Source) -> Raster | Surface:
    """A fitted surface as it is, and anything else as a raster."""
    return source if isinstance(source, Surface) else open_dem(source)


def open_dem(dem: Dem) -> Raster:
    if isinstance(dem, str | os.PathLike):
        return open_raster(dem)
    if isinstance(dem, xr.Dataset):
        return raster_of(heights_in(dem))
    if not isinstance(dem, xr.DataArray):
        raise InputError(
            f"A DEM must be an xarray.DataArray or a path, not {type(dem).__name__}; "
            "wrap an array as xr.DataArray(z, coords={'y': y, 'x': x})."
        )
    return raster_of(dem)


def heights_in(dataset: xr.Dataset) -> xr.DataArray:
    """A Dataset's elevation, or its only grid."""
    grids = [str(name) for name, variable in dataset.data_vars.items() if variable.ndim >= 2]
    if "elevation" not in grids and len(grids) != 1:
        raise InputError(f"The Dataset holds the grids {', '.join(grids) or '(none)'}; choose one, as in data['name'].")
    heights = dataset["elevation" if "elevation" in grids else grids[0]]
    # The CRS may be a variable or an attribute of the Dataset, which a single array leaves behind.
    scalars = {name: variable for name, variable in dataset.data_vars.items() if variable.ndim == 0}
    inherited = {"crs": dataset.attrs["crs"]} if "crs" in dataset.attrs else {}
    return heights.assign_coords(scalars).assign_attrs(inherited | heights.attrs)


def grid_like(like: Dem | None) -> Grid | None:
    if like is None:
        return None
    if isinstance(like, str | os.PathLike):
        return read_grid(like)
    if not isinstance(like, xr.DataArray | xr.Dataset):
        raise OptionError(f"like must be a DataArray, a Dataset or a path, not {type(like).__name__}.")
    return grid_of(like)
