"""Every way in which the CF conventions mark missing data and pack numbers, for files and xarray alike."""

from __future__ import annotations

import math
import re

import numpy as np

from terrain.io.reading.decoding import Decoding
from terrain.io.reading.metadata.axes import Attributes

NODATA_KEYS = ("_FillValue", "missing_value", "nodata", "nodatavals")
RANGE_KEYS = ("valid_range", "valid_min", "valid_max")

# What netCDF holds where nothing was written. Bytes have no such value, since all of theirs may be needed.
_UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "i8": -(2**63) + 2, "u8": 2**64 - 2}
_UNWRITTEN_FLOAT = 9.969209968386869e36


def decoding_of(attrs: Attributes, stored: np.dtype, *, is_netcdf: bool) -> Decoding:
    """For numbers of this type, as they are stored. It raises ValueError for attributes that are no numbers."""
    (scale,) = _numbers(attrs.get("scale_factor"))[:1] or [1.0]
    (offset,) = _numbers(attrs.get("add_offset"))[:1] or [0.0]
    nodata = [value for key in NODATA_KEYS for value in _numbers(attrs.get(key))]
    if is_netcdf and "_FillValue" not in attrs:
        nodata += _unwritten(stored)
    low, high = _valid_range(attrs)
    if scale and not all(_is_storable(limit, stored) for limit in (low, high)):  # So they are meant as heights.
        low, high = sorted((limit - offset) / scale for limit in (low, high))
    says_unsigned = str(attrs.get("_Unsigned")).lower() == "true" and stored.kind in "iu"
    if says_unsigned:
        wrap = 2 ** (8 * stored.itemsize)
        nodata = [value + wrap if value < 0 else value for value in nodata]
        low, high = (limit + wrap if -math.inf < limit < 0 else limit for limit in (low, high))
    if low > high:
        low = -math.inf
        high = math.inf
    voids = tuple(sorted({value for value in nodata if math.isfinite(value)}))
    return Decoding(voids, scale, offset, (low, high), is_unsigned=says_unsigned and stored.kind == "i")


def left_after(decoding: Decoding, stored: np.dtype, *, has_default_fill: bool) -> Decoding:
    """What is still to be masked once xarray has unpacked the numbers. It knows no valid range and no default fill."""
    low, high = decoding.valid
    if stored.kind == "f":
        nodata = tuple(value * decoding.scale + decoding.offset for value in decoding.nodata)
    else:
        # The default fill lies at an end of its type. A range finds it even after rounding in the unpacking.
        nodata = ()
        for value in _unwritten(stored) if has_default_fill else ():
            low, high = (max(low, value + 1), high) if value < 0 else (low, min(high, value - 1))
        low = np.ceil(low) - 0.5
        high = np.floor(high) + 0.5
    low, high = sorted(float(limit * (decoding.scale or 1) + decoding.offset) for limit in (low, high))
    return Decoding(nodata=nodata, valid=(low, high))


def _numbers(value: object) -> list[float]:
    """GDAL's tags write a list as {1,2}."""
    if value is None:
        return []
    if isinstance(value, str):
        return [float(word) for word in re.findall(r"[^\s,{}\[\]]+", value)]
    return [float(item) for item in np.ravel(np.asarray(value)) if item is not None]


def _unwritten(stored: np.dtype) -> list[float]:
    if stored.kind == "f":
        return [_UNWRITTEN_FLOAT]
    code = f"{stored.kind}{stored.itemsize}"
    return [float(_UNWRITTEN[code])] if code in _UNWRITTEN else []


def _valid_range(attrs: Attributes) -> tuple[float, float]:
    """A limit that is no number is passed over, as netCDF4 and GDAL do."""
    try:
        both, lowest, highest = (_numbers(attrs.get(key)) for key in RANGE_KEYS)
    except (TypeError, ValueError):
        return -math.inf, math.inf
    if len(both) == 2:
        return both[0], both[1]
    return (lowest or [-math.inf])[0], (highest or [math.inf])[0]


def _is_storable(limit: float, stored: np.dtype) -> bool:
    if stored.kind not in "iu" or not math.isfinite(limit):
        return True
    size = 2 ** (8 * stored.itemsize)
    return limit.is_integer() and -size / 2 <= limit < size
