"""The few functions of GDAL and libtiff that rasterio does not offer. Calls that may wait release the GIL."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from terrain.errors import warn_of_fallback
from terrain.process import private_part

_TEXT = ctypes.c_char_p
_POINTER = ctypes.c_void_p
_TEXTS = ctypes.POINTER(_TEXT)
_SIGNATURES: dict[str, tuple] = {
    "CPLGetThreadLocalConfigOption": (_TEXT, _TEXT, _TEXT),
    "CPLSetThreadLocalConfigOption": (None, _TEXT, _TEXT),
    "CSLDestroy": (None, _TEXTS),
    "CSLFetchNameValue": (_TEXT, _TEXTS, _TEXT),
    "GDALClose": (None, _POINTER),
    "GDALGetDatasetDriver": (_POINTER, _POINTER),
    "GDALGetDriverShortName": (_TEXT, _POINTER),
    "GDALGetFileList": (_TEXTS, _POINTER),
    "GDALGetGeoTransform": (ctypes.c_int, _POINTER, _POINTER),
    "GDALGetMaskFlags": (ctypes.c_int, _POINTER),
    "GDALGetRasterBand": (_POINTER, _POINTER, ctypes.c_int),
    "GDALGetRasterCount": (ctypes.c_int, _POINTER),
    "GDALGetSpatialRef": (_POINTER, _POINTER),
    "GDALOpen": (_POINTER, _TEXT, ctypes.c_int),
    "TIFFSetErrorHandler": (_POINTER, _POINTER),
    "VSICurlPartialClearCache": (None, _TEXT),
    "VSIFCloseL": (ctypes.c_int, _POINTER),
    "VSIFOpenExL": (_POINTER, _TEXT, _TEXT, ctypes.c_int),
    "VSIFReadL": (ctypes.c_size_t, _POINTER, ctypes.c_size_t, ctypes.c_size_t, _POINTER),
    "VSIFSeekL": (ctypes.c_int, _POINTER, ctypes.c_uint64, ctypes.c_int),
    "VSIFTellL": (ctypes.c_uint64, _POINTER),
    "VSIFree": (None, _POINTER),
    "VSIGetFileMetadata": (_TEXTS, _TEXT, _TEXT, _TEXTS),
    "VSIGetLastErrorMsg": (_TEXT,),
    "VSIIngestFile": (ctypes.c_int, _POINTER, _TEXT, _POINTER, _POINTER, ctypes.c_int64),
}
"""The type of the result, and then those of the arguments."""
_COST = "GDAL's settings hold for all threads, and some of its failures are reported less clearly"
_INSTANT = {"CPLGetThreadLocalConfigOption", "CPLSetThreadLocalConfigOption"}
"""They keep the GIL. Each block that is read calls them a dozen times, and to get the GIL back can take 5 ms."""


@cache
def _libraries() -> list[ctypes.CDLL]:
    """A module of rasterio leads to the very libraries that it uses. On Windows they must be named themselves."""
    name = private_part("rasterio._base", "__file__", _COST)
    if name is None:
        return []
    module = Path(name)
    bundled = module.parents[1].glob("rasterio.libs/gdal*.dll")
    libraries = []
    for path in (module, *bundled):
        with suppress(OSError):
            libraries.append(ctypes.CDLL(str(path)))
    return libraries


@cache
def c_function(name: str) -> Callable[..., Any] | None:
    """None where this build of rasterio hides it."""
    prototype = ctypes.PYFUNCTYPE if name in _INSTANT else ctypes.CFUNCTYPE
    for library in _libraries():
        with suppress(AttributeError):
            return prototype(*_SIGNATURES[name])((name, library))
    warn_of_fallback("rasterio", _COST)
    return None


def call(name: str, *arguments: object) -> Any:
    """For a call that we can do without: it gives None where the function is hidden."""
    function = c_function(name)
    if function is None:
        return None
    return function(*(argument.encode() if isinstance(argument, str) else argument for argument in arguments))


def gdal_path(name: str) -> str:
    """The name that rasterio hands to GDAL, such as /vsis3/bucket/key for a URL."""
    parse = private_part("rasterio._path", "_parse_path", "other threads may wait while a URL is opened")
    if parse is not None:
        return str(parse(name).as_vsi())
    scheme, _, rest = name.partition("://")
    if scheme in ("http", "https", "ftp"):
        return f"/vsicurl/{name}"
    return f"/vsi{scheme}/{rest}" if rest and scheme.isalnum() else name
