"""What is still to be done to an array's numbers. xarray moves attributes to the encoding once it has applied them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from terrain.errors import InputError, warn
from terrain.io.reading.decoding import ANY_VALUE, Decoding
from terrain.io.reading.missing_data import decoding_of, left_after
from terrain.io.reading.stated_axes import Attributes

_PACKING = ("scale_factor", "add_offset", "_Unsigned", "_FillValue", "missing_value")


def pending_decoding(data: xr.DataArray) -> Decoding:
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
