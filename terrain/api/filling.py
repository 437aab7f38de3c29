"""Fills the voids of a DEM."""

import xarray as xr

from terrain.api.docstrings import described
from terrain.api.kinds import Crs, Dem
from terrain.api.map_making import make_maps
from terrain.api.sources import MASK_OF_FILLED
from terrain.errors import InputError
from terrain.grid.numbers import whole_number
from terrain.model import defaults
from terrain.model.surface import Surface


@described
def fill(
    dem: Dem,
    max_size: int = defaults.MAX_SIZE,
    *,
    return_mask: bool = False,
    band: int | str | None = None,
    src_crs: Crs | None = None,
    src_nodata: float | None = None,
    src_encoding: str | None = None,
    threads: int | None = None,
) -> xr.DataArray:
    """The heights, with their voids filled by a spline that carries the slope on across each rim.

    Valid heights do not change. Voids that are too large, or open to the outside as a sea is, stay void, and a warning
    counts them.

    Args:
        dem: A DataArray or a path. A dask array in gives a dask array out.
        return_mask: Adds the coordinate `filled`, which is True where a void was filled.

    Example:
        >>> import terrain
        >>> dem = terrain.example_dem()
        >>> dem[100:110, 200:220] = float("nan")
        >>> heights = terrain.fill(dem, return_mask=True)
        >>> int(heights.isnull().sum()), int(heights.filled.sum())
        (0, 200)
    """
    keywords = {**locals(), "fill": whole_number("max_size", max_size, 1)}
    if isinstance(dem, Surface):
        raise InputError("Only a DEM can be filled, and this is a fitted surface; give fill= to terrain.fit instead.")
    (heights,) = make_maps(dem, "elevation", keywords).values()
    if not return_mask:
        return heights
    (mask,) = make_maps(dem, "elevation", {**keywords, MASK_OF_FILLED: True}).values()
    return heights.assign_coords(filled=(mask.dims, mask.data == 1))
