"""The functions that read and write rasters and points."""

from __future__ import annotations

import xarray as xr
from affine import Affine
from numpy.typing import ArrayLike

from terrain.aliases import Crs, Files, HasGeometry, Limits, Path, Paths, Size
from terrain.checks import plain_box
from terrain.engine.chunking import ChunkSizes
from terrain.grid.crs import parse_crs
from terrain.io.points.points import Points
from terrain.io.reading.array_raster import example_raster
from terrain.jobs.arrays import from_plain, labelled, read_array, write_array
from terrain.options.commands import THREADS
from terrain.options.groups import Options
from terrain.options.keywords import Format, Input, PointInput, Running, TargetGrid
from terrain.options.signatures import takes


@takes(Input, TargetGrid.only("bounds", "bounds_crs"))
def read(path: Files, *, chunks: ChunkSizes | None = None, options: Options) -> xr.DataArray:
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
    return read_array(path, chunks, options)


@takes(Running.only("overwrite"), Format, THREADS)
def write(result: xr.DataArray | xr.Dataset, path: Path, options: Options) -> None:
    """Write a DataArray, or a Dataset or a stack as named bands. A lazy result is computed as it is written.

    The file appears only once it is complete, so a failure leaves nothing behind and harms no existing file.

    Args:
        result: Values on an evenly spaced grid. Names, units and attributes are kept.
        path: The file. Its extension chooses the format; .tif gives a tiled, compressed GeoTIFF.

    Example:
        >>> import terrain
        >>> terrain.write(terrain.slope(terrain.example_dem()), "slope.tif", overwrite=True)
    """
    write_array(result, path, options)


def example_dem() -> xr.DataArray:
    """A real DEM to try things on: the Jacksboro fault in Tennessee, at 3 arc seconds, with heights in metres.

    Example:
        >>> import terrain
        >>> terrain.example_dem().shape
        (344, 403)
    """
    raster = example_raster()
    return labelled(raster, raster.array)


def from_array(
    z: ArrayLike,
    *,
    cell_size: Size | None = None,
    transform: Affine | Limits | None = None,
    crs: Crs | None = None,
    nodata: float | None = None,
    z_unit: str | None = None,
) -> xr.DataArray:
    """Make a DEM of a plain array, for any other function to take.

    Args:
        z: Heights by row and column: a numpy, masked or dask array, or nested lists. Floats with no voids to mark are
            not copied. Several layers, as rasterio reads them, become a stack along `band`.
        cell_size: The size of a pixel: one number, or x and y. The first row is then the northern one, and the
            south-western corner lies at (0, 0).
        transform: The place of the pixels, instead of `cell_size`: an Affine, as in rasterio, or GDAL's geotransform.
        crs: The CRS of the transform. With none, x and y count as metres.
        nodata: The value that marks voids. NaN and masked entries always do.
        z_unit: The unit of the heights, such as m, ft or us-ft.

    Example:
        >>> import terrain
        >>> dem = terrain.from_array([[0, 3, 6], [0, 3, 6]], cell_size=30)
        >>> round(float(terrain.slope(dem, units="percent").mean()), 3)
        10.0
    """
    return from_plain(z, cell_size, transform, crs, nodata, z_unit)


@takes(PointInput, Input.only("src_nodata"))
def read_points(
    path: Paths | HasGeometry, *, crs: Crs | None = None, bounds: Limits | None = None, options: Options
) -> Points:
    """Read points from delimited text (also gzipped), LAS, LAZ, a vector file or a GeoDataFrame.

    The result unpacks as `x, y, z`, and has the attributes `x`, `y`, `z`, `crs` and `z_unit`. The separator, header,
    decimal mark and encoding are found from the file, and a file that could be read in two ways is refused.
    Rows with no height are skipped and counted in a warning.

    Args:
        path: The file, "-" for standard input, or a GeoDataFrame. Contour lines give their vertices. A list, a
            pattern or a folder gives the points of all its files, in the CRS and the unit of the first.
        columns: The x, y and z columns, by name or by number from 1. A minus sign before the last, as in
            "lon,lat,-depth", turns depths into heights. For a file with no header it may instead name the
            columns in their order, as in "id,y,x,z". For vector features it names just the field of heights, which
            by default is the geometry's z, or else the field that is named as a height.
        crs: The CRS of x and y. By default that of a LAS or vector file, or EPSG:4326 for columns named lon and lat.
        bounds: Keeps only the points within these west, south, east and north limits. For LAS and LAZ, the others
            are never held in memory.

    Example:
        >>> import terrain
        >>> with open("wells.csv", "w") as file:
        ...     print("x,y,z", "0,0,12.5", "10,0,13.0", "0,10,11.5", sep="\\n", file=file)
        >>> terrain.read_points("wells.csv").z.tolist()
        [12.5, 13.0, 11.5]
    """
    from terrain.jobs.points import open_points

    limits = None if bounds is None else plain_box("bounds", bounds)
    return open_points(path, options[PointInput], parse_crs(crs), options[Input].src_nodata, limits)
