"""Arrays as they are: from a file, to a file, or from plain numbers."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from affine import Affine
from numpy.typing import ArrayLike

from terrain.checks import numbers, positive_pair
from terrain.engine.chunking import ChunkSizes
from terrain.engine.on_dask import rasters_behind, read_lazily
from terrain.engine.write_arrays import Unpacking, write_arrays
from terrain.errors import InputError, OptionError
from terrain.grid.crs import parse_crs
from terrain.grid.grid import Grid
from terrain.grid.targets import Target
from terrain.grid.window import Window
from terrain.io.gdal.datasets import GDAL_ERRORS, root_cause
from terrain.io.reading.array_raster import ArrayRaster
from terrain.io.reading.cropped_raster import CroppedRaster
from terrain.io.reading.decoding import GLIMPSE, Decoding, height_dtype
from terrain.io.writing.raster_writer import writing
from terrain.io.xarray.coordinates import spatial_dims
from terrain.io.xarray.labelled import grid_of, raster_of, tags_of, to_dataset
from terrain.io.xarray.stacks import as_bands, has_colour_bands
from terrain.jobs.folders import destination
from terrain.jobs.rasters import open_files
from terrain.limits import require_memory
from terrain.model.band import COLOURS, Band
from terrain.model.meaning import Meaning
from terrain.model.raster import Raster
from terrain.options.groups import Options
from terrain.options.keywords import TargetGrid

if TYPE_CHECKING:
    from terrain.aliases import Crs, Limits, Path, Size


def read_array(path: object, chunks: ChunkSizes | None, options: Options) -> xr.DataArray:
    raster = open_files(path, options)
    area = Target.of(options[TargetGrid].replace(align=True))
    if area.bounds is not None:
        raster = CroppedRaster(raster, area.grid_for(raster.grid).bounds)
    if chunks is not None and chunks is not False:
        return labelled(raster, read_lazily(raster, chunks))
    rows, columns = raster.grid.shape
    what = f"Reading {raster.label} ({rows:,} × {columns:,} pixels)"
    require_memory(rows * columns * raster.dtype.itemsize, what, "give chunks='auto', or use terrain.run")
    try:
        return labelled(raster, raster.read(raster.grid.window))
    finally:
        raster.close()


def write_array(result: xr.DataArray | xr.Dataset, path: Path, options: Options) -> None:
    maps = [band for data in _maps_of(result) for band in as_bands(data)]
    grid = grid_of(result)
    layers = [raster_of(data, grid) for data in maps]
    unpackings = [_unpacking(data, layer) for data, layer in zip(maps, layers, strict=True)]
    if isinstance(result, xr.DataArray) and has_colour_bands(result) and layers[0].decoding == Decoding():
        unpackings = [Unpacking(band, np.asarray) for band in COLOURS[: len(layers)]]
    inputs = [file for data, layer in zip(maps, layers, strict=True) for file in _files_still_to_read(data, layer)]
    to = destination(path, inputs, options)
    with writing(to, grid, [band for band, _ in unpackings], tags_of(result)) as writer:
        try:
            write_arrays([layer.array for layer in layers], unpackings, writer, to.threads)
        except GDAL_ERRORS as error:  # From a lazy array that another library reads.
            raise InputError(f"The source of the result is corrupt ({root_cause(error)}); get a fresh copy.") from error


def from_plain(
    z: ArrayLike,
    cell_size: Size | None,
    transform: Affine | Limits | None,
    crs: Crs | None,
    nodata: float | None,
    z_unit: str | None,
) -> xr.DataArray:
    heights = _heights(z, nodata)
    shape = heights.shape[-2], heights.shape[-1]
    grid = Grid(shape, _placement(cell_size, transform, shape[0]), parse_crs(crs))
    band = Band("elevation", heights.dtype, Meaning().in_unit(z_unit).unit or "", "elevation")
    if heights.ndim == 2:
        return to_dataset(grid, [band], [heights], {})[band.name]
    layer = to_dataset(grid, [band], [heights[0]], {})[band.name]
    stack = xr.Variable(("band", *layer.dims), heights, layer.attrs, layer.encoding)
    return xr.Dataset({band.name: stack}, {"band": np.arange(len(heights)) + 1, **layer.coords})[band.name]


def labelled(raster: Raster, heights: object) -> xr.DataArray:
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


def _heights(z: ArrayLike, nodata: float | None) -> np.ndarray:
    """Floats with NaN in voids. A dask array stays one."""
    if isinstance(z, xr.DataArray):
        z = z.data
    try:
        array = z if hasattr(z, "dask") else np.asanyarray(z)
    except ValueError as error:
        raise InputError("The rows of the array differ in length; give a rectangle of heights.") from error
    return _decoded(array, nodata)  # type: ignore[arg-type]


def _decoded(array: np.ndarray, nodata: float | None) -> np.ndarray:
    dtype = height_dtype(array.dtype, "The array")
    if array.ndim not in (2, 3) or 0 in array.shape:
        raise InputError(f"The array has the shape {array.shape}; give rows and columns, or use fit_points for points.")
    if array.ndim == 3 and len(array) == 1:
        array = array[0]
    decoding = Decoding(_void_values(nodata))
    if not hasattr(array, "dask"):
        middle = array[..., *Window.of(array.shape[-2:]).middle(GLIMPSE).slices]
        dtype = decoding.dtype_for(array.dtype, "The array", lambda: np.ma.filled(middle, 0))

    def decode(part: np.ndarray) -> np.ndarray:
        heights = decoding.heights(np.asarray(part), dtype)
        if np.ma.is_masked(part):
            return np.where(np.ma.getmaskarray(part), dtype.type(np.nan), heights)
        return heights

    if hasattr(array, "map_blocks"):
        return array.map_blocks(decode, meta=np.empty((0,) * array.ndim, dtype))
    return decode(array)


def _void_values(nodata: float | None) -> tuple[float, ...]:
    if nodata is None:
        return ()
    with suppress(TypeError, ValueError):
        return (float(nodata),)
    raise OptionError(f"nodata must be a number, not {nodata!r}.")


def _placement(cell_size: Size | None, transform: Affine | Limits | None, rows: int) -> Affine:
    if (cell_size is None) == (transform is None):
        raise OptionError("Give either cell_size or transform, to say how far apart the heights lie.")
    if transform is None:
        width, height = positive_pair("cell_size", cell_size)
        return Affine(width, 0, 0, 0, -height, rows * height)
    placement = transform if isinstance(transform, Affine) else _from_terms(transform)
    if not np.isfinite(placement[:6]).all() or placement.determinant == 0:
        raise OptionError(f"The transform {tuple(placement[:6])} gives the pixels no area; check it.")
    return placement


def _from_terms(transform: Limits) -> Affine:
    """GDAL and rasterio order the six terms differently. Unless the grid is rotated, its zeros tell which it is."""
    terms = numbers("transform", transform, (6, 9), "an Affine, or its six terms")
    if len(terms) == 9 or terms[1] == terms[3] == 0:
        return Affine(*terms[:6])
    if terms[2] == terms[4] == 0:
        return Affine.from_gdal(*terms)
    raise OptionError("The six terms could be in either order; give Affine(*terms) or Affine.from_gdal(*terms).")
