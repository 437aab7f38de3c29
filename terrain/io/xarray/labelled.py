"""xarray in and out."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS
from xarray.indexes import PandasIndex

from terrain.errors import InputError, warn, warn_of_fallback
from terrain.grid.crs import horizontal, is_angular
from terrain.grid.grid import Grid
from terrain.io.reading.array_raster import ArrayRaster
from terrain.io.reading.decoding import ANY_VALUE, Decoding
from terrain.io.reading.metadata.axes import Attributes, StatedAxis, agree, are_rounded_from
from terrain.io.reading.metadata.grid_mappings import CRS_KEYS
from terrain.io.reading.metadata.nodata import NODATA_KEYS, RANGE_KEYS, decoding_of, left_after
from terrain.io.xarray.coordinates import Labelled, coordinate, grid_of, spatial_dims
from terrain.kernels.planes import Floats
from terrain.limits import require_memory
from terrain.model.band import Band
from terrain.model.meaning import Meaning
from terrain.process import muted

__all__ = ["grid_of", "raster_of", "tags_of", "to_dataset"]

# These describe how the numbers were once stored, or are written in another form, or may no longer be true.
_NOT_TAGS = {
    *NODATA_KEYS,
    *RANGE_KEYS,
    *CRS_KEYS,
    *("scale_factor", "add_offset", "units", "long_name", "grid_mapping", "coordinates", "AREA_OR_POINT"),
    *("actual_range", "_Unsigned", "positive"),
}

_PACKING = ("scale_factor", "add_offset", "_Unsigned", "_FillValue", "missing_value")
_OF_DECODING = {*_PACKING, *NODATA_KEYS, *RANGE_KEYS}


def raster_of(data: xr.DataArray, grid: Grid | None = None) -> ArrayRaster:
    """The heights of a DataArray, not copied. Give `grid` if it is already known."""
    if not isinstance(data, xr.DataArray):
        raise InputError(f"Expected an xarray.DataArray of heights, not {type(data).__name__}.")
    dims = spatial_dims(data)
    variable = data.variable
    for dim in (dim for dim in data.dims if dim not in dims):
        if data.sizes[dim] != 1:
            raise InputError(f"The array has {data.sizes[dim]} layers along {dim!r}; choose one, as in .isel({dim}=0).")
        variable = variable.isel({dim: 0})
    if not getattr(variable, "_in_memory", True) and variable.chunks is None:
        require_memory(variable.nbytes, "Loading the array", "open it with chunks=")
    array = variable.data if variable.dims == dims else variable.data.T
    meaning = Meaning.stated_by(data.name, data.attrs)
    return ArrayRaster(array, grid or grid_of(data), meaning, pending_decoding(data))


def tags_of(data: Labelled) -> dict[str, str]:
    """The attributes that are worth keeping in a file."""
    return {
        str(key): str(value)
        for key, value in data.attrs.items()
        if isinstance(value, str | int | float | np.number)
        and key not in _NOT_TAGS
        and not str(key).startswith(("STATISTICS_", "NETCDF_"))
    }


def to_dataset(
    grid: Grid, bands: Sequence[Band], arrays: Sequence[object], tags: Mapping[str, str], like: object = None
) -> xr.Dataset:
    """Label numpy or dask arrays.

    Where `like` is an xarray object on the same axes, its very coordinates are used, so that the two align.
    """
    variables = {}
    for band, array in zip(bands, arrays, strict=True):
        attrs: dict[str, object] = {**band.attrs, **tags}
        # Naming it under `coordinates` too keeps the CRS on each variable through to_netcdf and open_dataset.
        encoding: dict[str, object] = {"grid_mapping": "spatial_ref", "coordinates": "spatial_ref"}
        if band.nodata is None:
            encoding["_FillValue"] = np.nan
        else:
            attrs["_FillValue"] = band.dtype.type(band.nodata)
        variables[band.name] = xr.Variable(("y", "x"), array, attrs, encoding)
    return _assembled(variables, _coordinates(grid, like), dict(tags))


def _assembled(maps: dict[str, xr.Variable], coordinates: dict[str, xr.Variable], attrs: dict[str, str]) -> xr.Dataset:
    """The public constructor aligns and merges what fits already, which takes longer than a small map does."""
    construct = getattr(xr.Dataset, "_construct_direct", None)
    if construct is None:
        warn_of_fallback("xarray", "small maps take longer")
    if construct is None or not coordinates.keys().isdisjoint(maps):
        return xr.Dataset(maps, coordinates, attrs)
    variables: dict[Hashable, xr.Variable] = {**maps, **coordinates}  # type: ignore[dict-item]
    indexes = {}
    for name in ("y", "x"):
        axis = coordinates[name]
        indexes[name] = PandasIndex(pd.Index(axis.data, name=name, copy=False), name)
        variables |= indexes[name].create_variables({name: axis})
    return construct(variables, set(coordinates), attrs=attrs, indexes=indexes)


def _coordinates(grid: Grid, like: object) -> dict[str, xr.Variable]:
    mapping, x_attrs, y_attrs = _cf_attributes(grid.crs.srs) if grid.crs else ({}, {"axis": "X"}, {"axis": "Y"})
    encoding: dict[str, object] = {"_FillValue": None}
    if grid.is_rectilinear:
        columns, rows = grid.centres()
        x = np.array(grid.uneven_x) if grid.uneven_x else columns
        y = np.array(grid.uneven_y) if grid.uneven_y else rows
        # Finding its axes takes a while, so first see whether any has the right length.
        if isinstance(like, xr.DataArray | xr.Dataset) and set(grid.shape) & set(like.sizes.values()):
            y_dim, x_dim = spatial_dims(like)
            x = _borrowed(x, grid.transform.a, coordinate(like, x_dim, "x"))
            y = _borrowed(y, grid.transform.e, coordinate(like, y_dim, "y"))
    else:
        # No pair of axes describes a rotated grid, so they count pixels, as in odc-geo. Slicing keeps that true.
        x, y = grid.window.centres()
        x_attrs = {"long_name": "column", "units": "pixel"}
        y_attrs = {"long_name": "row", "units": "pixel"}
        encoding["_transform"] = grid.transform[:6]
    if grid.is_even:
        mapping = {**mapping, "GeoTransform": " ".join(repr(float(term)) for term in grid.transform.to_gdal())}
    return {
        "y": xr.Variable("y", y, y_attrs, encoding),
        "x": xr.Variable("x", x, x_attrs, encoding),
        "spatial_ref": xr.Variable((), 0, mapping),
    }


def _borrowed(centres: Floats, step: float, theirs: StatedAxis | None) -> Floats:
    if theirs is None or theirs.values.size != centres.size or np.array_equal(theirs.values, centres):
        return centres
    if agree(theirs.values, centres, step) or are_rounded_from(theirs.values, centres):
        return theirs.values.astype(np.float64)
    return centres


@lru_cache(maxsize=32)
def _cf_attributes(definition: str) -> tuple[dict[str, object], dict[str, str], dict[str, str]]:
    """Attributes for `spatial_ref`, `x` and `y`."""
    crs = CRS(definition)
    with muted(UserWarning):  # About parameters that CF lacks; the WKT has them all.
        mapping = {key: value for key, value in crs.to_cf().items() if value is not None}
    mapping["spatial_ref"] = mapping["crs_wkt"]
    flat = horizontal(crs)
    unit = flat.axis_info[0].unit_name if flat.axis_info else "unknown"
    if mapping.get("grid_mapping_name") == "rotated_latitude_longitude":
        x = {"axis": "X", "standard_name": "grid_longitude", "long_name": "rotated longitude", "units": "degrees"}
        y = {"axis": "Y", "standard_name": "grid_latitude", "long_name": "rotated latitude", "units": "degrees"}
    elif is_angular(flat) and unit.lower().startswith("degree"):
        x = {"axis": "X", "standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
        y = {"axis": "Y", "standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
    else:
        unit = {"metre": "m", "foot": "ft", "US survey foot": "US_survey_foot"}.get(unit, unit)
        x = {"axis": "X", "standard_name": "projection_x_coordinate", "long_name": "x", "units": unit}
        y = {"axis": "Y", "standard_name": "projection_y_coordinate", "long_name": "y", "units": unit}
    return mapping, x, y


def pending_decoding(data: xr.DataArray) -> Decoding:
    if not data.encoding and _OF_DECODING.isdisjoint(data.attrs):
        return Decoding()
    try:
        decoding = _stated(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"The array's no-data, scale and offset attributes must be numbers: {error}.") from error
    # Arithmetic drops the encoding. A GeoTIFF may have been given the limits of the file that it was made from.
    is_as_stored = "dtype" in data.encoding and "rasterio_dtype" not in data.encoding
    if decoding.valid == ANY_VALUE or is_as_stored:
        return decoding
    decoding = replace(decoding, may_be_stale=True)
    if data.chunks is None and decoding.is_stale_for(data.values):
        warn(
            "Many of the array's values lie outside its valid_range, which arithmetic does not update, so the range "
            "is ignored; delete that attribute, or mask the values with DataArray.where."
        )
        return replace(decoding, valid=ANY_VALUE, may_be_stale=False)
    return replace(decoding, may_be_stale=data.chunks is not None)


def _stated(data: xr.DataArray) -> Decoding:
    encoding = data.encoding
    is_netcdf = "source" in encoding and "dtype" in encoding and not {"rasterio_dtype", "filters"} & set(encoding)
    applied: dict[Hashable, object]
    applied = {key: encoding[key] for key in _PACKING if encoding.get(key) is not None and key not in data.attrs}
    if data.dtype.kind in "iu":  # Integers cannot have been masked or scaled.
        voids: Attributes = {key: value for key, value in applied.items() if key in ("_FillValue", "_Unsigned")}
        return decoding_of({**data.attrs, **voids}, data.dtype, is_netcdf=is_netcdf)
    if not applied:
        return decoding_of(data.attrs, data.dtype, is_netcdf=is_netcdf)
    own = decoding_of(data.attrs, data.dtype, is_netcdf=False)
    stored = np.dtype(encoding.get("dtype", data.dtype))
    in_file = decoding_of({**data.attrs, **applied}, stored, is_netcdf=is_netcdf)
    left = left_after(in_file, stored, has_default_fill=is_netcdf and "_FillValue" not in applied)
    return replace(own, nodata=own.nodata + left.nodata, valid=left.valid)
