"""Plain arrays as DEMs."""

from contextlib import suppress

import numpy as np
import xarray as xr
from affine import Affine
from numpy.typing import ArrayLike

from terrain.api.docstrings import described
from terrain.api.kinds import Crs, Limits, Size
from terrain.errors import InputError, OptionError
from terrain.grid.crs import parse_crs
from terrain.grid.grid import Grid
from terrain.grid.numbers import numbers, positive_pair
from terrain.grid.window import Window
from terrain.io.reading.decoding import GLIMPSE, Decoding, height_dtype
from terrain.io.xarray.labelled import to_dataset
from terrain.model.band import Band
from terrain.model.meaning import Meaning


@described
def from_array(
    z: "ArrayLike",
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
    heights = _heights(z, nodata)
    shape = heights.shape[-2], heights.shape[-1]
    grid = Grid(shape, _placement(cell_size, transform, shape[0]), parse_crs(crs))
    band = Band("elevation", heights.dtype, Meaning().in_unit(z_unit).unit or "", "elevation")
    if heights.ndim == 2:
        return to_dataset(grid, [band], [heights], {})[band.name]
    layer = to_dataset(grid, [band], [heights[0]], {})[band.name]
    stack = xr.Variable(("band", *layer.dims), heights, layer.attrs, layer.encoding)
    return xr.Dataset({band.name: stack}, {"band": np.arange(len(heights)) + 1, **layer.coords})[band.name]


def _heights(z: "ArrayLike", nodata: float | None) -> np.ndarray:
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
