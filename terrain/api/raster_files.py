"""Rasters from files and to files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from terrain.engine.on_dask import files_behind, is_lazy, read_lazily
from terrain.engine.store import store
from terrain.errors import InputError
from terrain.grid.memory import require_memory
from terrain.io.gdal import GDAL_ERRORS, root_cause
from terrain.io.reading.array_raster import ArrayRaster
from terrain.io.reading.decoding import Decoding
from terrain.io.reading.example import example_raster
from terrain.io.reading.raster_file import open_raster
from terrain.io.writing.raster_writer import Destination, writing
from terrain.io.xarray.coordinates import spatial_dims
from terrain.io.xarray.labelled import grid_of, raster_of, tags_of, to_dataset
from terrain.model.raster import Band, Raster
from terrain.threads import thread_count

if TYPE_CHECKING:
    import xarray as xr


def read(
    path: str | os.PathLike[str],
    *,
    band: int | str | None = None,
    chunks: Any = None,
    src_crs: Any = None,
    src_nodata: float | None = None,
) -> xr.DataArray:
    """Read heights from any raster file that GDAL knows.

    Args:
        path: The file.
        band: A number from 1, or the name of a band or a netCDF variable. Needed only if there are several.
        chunks: Read lazily, into a dask array: a size in pixels, (rows, columns), {"y": ..., "x": ...} or "auto".
        src_crs: The CRS, where the file states none or a wrong one.
        src_nodata: The stored value that means no data, where the file states none or a wrong one.

    Returns:
        A (y, x) DataArray with scale and offset applied and NaN for no data. It is float64 if the file is, and
        float32 otherwise.
    """
    raster = open_raster(path, band=band, src_crs=src_crs, src_nodata=src_nodata)
    if chunks is not None and chunks is not False:
        return _labelled(raster, read_lazily(raster, chunks), raster.band_name)
    rows, columns = raster.grid.shape
    what = f"Reading {raster.path} ({rows:,} × {columns:,} pixels)"
    require_memory(rows * columns * raster.dtype.itemsize, what, "give chunks='auto', or use the terrain command")
    try:
        return _labelled(raster, raster.read(raster.grid.window), raster.band_name)
    finally:
        raster.close()


def example_dem() -> xr.DataArray:
    """A real DEM to try things on: the Jacksboro fault in Tennessee, 344 × 403 pixels of 3 arc seconds, in metres."""
    raster = example_raster()
    return _labelled(raster, raster.array, None)


def write(
    result: xr.DataArray | xr.Dataset,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    driver: str | None = None,
    dtype: DTypeLike | None = None,
    creation_options: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> None:
    """Write a DataArray, or a Dataset as named bands. A lazy result is computed piece by piece as it is written.

    The file appears only once it is complete, so a failure leaves nothing behind and harms no existing file.

    Args:
        result: Values on an evenly spaced grid. Names, units and attributes are kept.
        path: The file. Its extension chooses the format; .tif gives a tiled, compressed GeoTIFF.
        overwrite: Whether to replace an existing file.
        driver: GDAL's short name for the format, such as "COG", whatever the extension.
        dtype: The type to store, such as "int16". Values are rounded and saturate, and none becomes no data.
        creation_options: GDAL's options for the format, such as {"COMPRESS": "ZSTD"}.
        threads: How many threads compress. By default, as many as this process may use.
    """
    maps = _maps_of(result)
    grid = grid_of(result)
    layers = [raster_of(data, grid) for data in maps]
    bands = [_band_of(data, layer) for data, layer in zip(maps, layers, strict=True)]
    lazy = [(data, layer) for data, layer in zip(maps, layers, strict=True) if is_lazy(layer)]
    inputs = [name for _, layer in lazy for file in files_behind(layer.array) for name in file.files]
    inputs += [data.encoding["source"] for data, _ in lazy if "source" in data.encoding]
    to = Destination(path, overwrite, driver, dtype, creation_options, inputs, thread_count(threads))
    with writing(to, grid, bands, tags_of(result)) as writer:
        try:
            store(layers, [band.dtype for band in bands], writer)
        except GDAL_ERRORS as error:  # From a lazy array that another library reads.
            raise InputError(f"The source of the result is corrupt ({root_cause(error)}); get a fresh copy.") from error


def _labelled(raster: Raster, heights: Any, name: str | None) -> xr.DataArray:
    name = name if name and name not in ("x", "y", "spatial_ref") else "elevation"
    band = Band(name, raster.dtype, raster.z_unit or "", name)
    return to_dataset(raster.grid, [band], [heights], {})[name]


def _maps_of(result: object) -> list[xr.DataArray]:
    import xarray as xr

    if isinstance(result, xr.DataArray):
        return [result]
    if not isinstance(result, xr.Dataset):
        raise InputError(f"write takes a DataArray or a Dataset, and then a path; it got {type(result).__name__}.")
    dims = set(spatial_dims(result))
    maps = [data for data in result.data_vars.values() if dims <= set(data.dims)]
    if not maps:
        raise InputError("The Dataset has no variable on its grid, so there is nothing to write.")
    return maps


def _band_of(data: xr.DataArray, layer: ArrayRaster) -> Band:
    name = "elevation" if data.name is None else str(data.name)
    is_shade = data.dtype == np.uint8 and layer.decoding == Decoding(nodata=(0,))
    return Band(
        name, data.dtype if is_shade else layer.dtype, layer.z_unit or "", str(data.attrs.get("long_name", name))
    )
