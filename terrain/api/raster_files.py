"""Rasters from files and to files."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from terrain.api.docstrings import described
from terrain.api.kinds import Crs, Files, Limits, Path
from terrain.api.sources import open_files
from terrain.engine.chunking import ChunkSizes
from terrain.engine.on_dask import rasters_behind, read_lazily
from terrain.engine.store import Unpacking, store
from terrain.errors import InputError
from terrain.grid.memory import require_memory
from terrain.grid.targets import Target
from terrain.io.gdal import GDAL_ERRORS, root_cause
from terrain.io.reading.array_raster import ArrayRaster
from terrain.io.reading.cropped_raster import CroppedRaster
from terrain.io.reading.decoding import Decoding
from terrain.io.reading.example import example_raster
from terrain.io.writing.raster_writer import Destination, writing
from terrain.io.xarray.coordinates import spatial_dims
from terrain.io.xarray.labelled import grid_of, raster_of, tags_of, to_dataset
from terrain.io.xarray.stacks import as_bands, has_colour_bands
from terrain.model.band import COLOURS, Band
from terrain.model.raster import Raster
from terrain.threads import thread_count


@described
def read(
    path: Files,
    *,
    band: int | str | None = None,
    chunks: ChunkSizes | None = None,
    src_crs: Crs | None = None,
    src_nodata: float | None = None,
    src_encoding: str | None = None,
    bounds: Limits | None = None,
    bounds_crs: Crs | None = None,
) -> xr.DataArray:
    """Read heights from any raster file that GDAL knows.

    Args:
        path: A file or an open dataset of rasterio; or a list, a pattern or a folder of tiles.
        chunks: Read lazily, into a dask array: a size in pixels, (rows, columns), {"y": ..., "x": ...} or "auto".
        bounds: West, south, east and north limits. Only the pixels that they touch are read, unchanged.
        bounds_crs: The CRS of the bounds, if it is not the file's.

    Returns:
        A (y, x) DataArray with scale and offset applied and NaN for no data. It is float32, or float64 if the file is
        or if float32 would lose its precision.

    Example:
        >>> import terrain
        >>> terrain.write(terrain.example_dem(), "example.tif", overwrite=True)
        >>> terrain.read("example.tif").shape
        (344, 403)
    """
    raster = open_files(path, locals())
    area = Target.parse(bounds=bounds, bounds_crs=bounds_crs, align=True)
    if area.bounds is not None:
        raster = CroppedRaster(raster, area.grid_for(raster.grid).bounds)
    if chunks is not None and chunks is not False:
        return _labelled(raster, read_lazily(raster, chunks))
    rows, columns = raster.grid.shape
    what = f"Reading {raster.label} ({rows:,} × {columns:,} pixels)"
    require_memory(rows * columns * raster.dtype.itemsize, what, "give chunks='auto', or use the terrain command")
    try:
        return _labelled(raster, raster.read(raster.grid.window))
    finally:
        raster.close()


def example_dem() -> xr.DataArray:
    """A real DEM to try things on: the Jacksboro fault in Tennessee, at 3 arc seconds, with heights in metres.

    Example:
        >>> import terrain
        >>> terrain.example_dem().shape
        (344, 403)
    """
    raster = example_raster()
    return _labelled(raster, raster.array)


@described
def write(
    result: xr.DataArray | xr.Dataset,
    path: Path,
    *,
    overwrite: bool = False,
    driver: str | None = None,
    dtype: "DTypeLike | None" = None,
    nodata: float | None = None,
    creation_options: Mapping[str, object] | None = None,
    threads: int | None = None,
) -> None:
    """Write a DataArray, or a Dataset or a stack as named bands. A lazy result is computed as it is written.

    The file appears only once it is complete, so a failure leaves nothing behind and harms no existing file.

    Args:
        result: Values on an evenly spaced grid. Names, units and attributes are kept.
        path: The file. Its extension chooses the format; .tif gives a tiled, compressed GeoTIFF.
        creation_options: GDAL's options for the format, such as {"COMPRESS": "ZSTD"}.

    Example:
        >>> import terrain
        >>> terrain.write(terrain.slope(terrain.example_dem()), "slope.tif", overwrite=True)
    """
    maps = [band for data in _maps_of(result) for band in as_bands(data)]
    grid = grid_of(result)
    layers = [raster_of(data, grid) for data in maps]
    unpackings = [_unpacking(data, layer) for data, layer in zip(maps, layers, strict=True)]
    if isinstance(result, xr.DataArray) and has_colour_bands(result) and layers[0].decoding == Decoding():
        unpackings = [Unpacking(band, np.asarray) for band in COLOURS[: len(layers)]]
    inputs = [file for data, layer in zip(maps, layers, strict=True) for file in _files_still_to_read(data, layer)]
    to = Destination(path, overwrite, driver, dtype, creation_options, inputs, thread_count(threads), nodata)
    with writing(to, grid, [band for band, _ in unpackings], tags_of(result)) as writer:
        try:
            store([layer.array for layer in layers], unpackings, writer)
        except GDAL_ERRORS as error:  # From a lazy array that another library reads.
            raise InputError(f"The source of the result is corrupt ({root_cause(error)}); get a fresh copy.") from error


def _labelled(raster: Raster, heights: object) -> xr.DataArray:
    meaning = raster.meaning
    quantity = meaning.under(raster.grid.crs)
    name = meaning.name
    if not name or name in ("x", "y", "spatial_ref"):
        name = quantity.name
    positive = quantity.band(raster.dtype).positive or meaning.positive
    band = Band(name, raster.dtype, meaning.unit or "", meaning.long_name or name, positive=positive)
    return to_dataset(raster.grid, [band], [heights], {})[name]


def _maps_of(result: object) -> list[xr.DataArray]:
    if isinstance(result, xr.DataArray):
        return [result]
    if not isinstance(result, xr.Dataset):
        raise InputError(f"write takes a DataArray or a Dataset, and then a path; it got {type(result).__name__}.")
    dims = set(spatial_dims(result))
    maps = [data for data in result.data_vars.values() if dims <= set(data.dims)]
    if not maps:
        raise InputError("The Dataset has no variable on its grid, so there is nothing to write.")
    return maps


def _unpacking(data: xr.DataArray, layer: ArrayRaster) -> Unpacking:
    """Bytes whose only void is 0 stay as they are. All else is written as the heights that it stands for."""
    meaning = layer.meaning
    name = meaning.name or meaning.under(layer.grid.crs).name
    long_name = str(data.attrs.get("long_name", name))
    band = Band(name, layer.dtype, meaning.unit or "", long_name, positive=meaning.positive)
    if data.dtype == np.uint8 and layer.decoding == Decoding(nodata=(0,)):
        return Unpacking(replace(band, dtype=data.dtype, nodata=0), np.asarray)
    return Unpacking(band, partial(layer.decoding.heights, dtype=layer.dtype))


def _files_still_to_read(data: xr.DataArray, layer: ArrayRaster) -> list[str]:
    if layer.dask_array is None:
        return []
    files = [file for raster in rasters_behind(layer.dask_array).values() for file in raster.files]
    if "source" in data.encoding:
        files.append(data.encoding["source"])
    return files
