"""Opens datasets with our settings, which no other thread sees."""

from __future__ import annotations

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress

import rasterio
from affine import Affine
from rasterio.env import hasenv
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader, DatasetWriter

from terrain.io.gdal.messages import on_one_line
from terrain.io.gdal.settings import configured, require_proj_data, unless_set
from terrain.io.remote.urls import fetch_headers, is_remote
from terrain.process import muted, private_part

_GDALS_OWN = private_part("rasterio._err", "CPLE_BaseError", "some of GDAL's errors are reported less clearly")
GDAL_ERRORS: tuple[type[Exception], type[Exception]] = (RasterioError, _GDALS_OWN or RasterioError)
PIXEL_UNITS = Affine(1, 0, 0, 0, -1, 0)
"""Stands in for a missing transform. The top of the picture is north, as GIS programs show it."""

_DEFAULTS = {
    "GTIFF_REPORT_COMPD_CS": "YES",
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "YES",
    # GDAL would leave a file beside a gzipped source, and trust that and its own memory after the source has changed.
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",
    "CPL_VSIL_GZIP_SAVE_INFO": "NO",
}
_NETCDF_DRIVERS = {"netCDF", "HDF5", "HDF5Image", "BAG", "S102"}
_NETCDF_NAME = re.compile(r"(?i)(?:netcdf|hdf5|bag|s102):")
_NETCDF_SIGNATURES = (b"CDF", b"\x89HDF")

_OURS = threading.Lock()
_this_thread = threading.local()


@contextmanager
def environment() -> Iterator[None]:
    """For every call into GDAL. It sends GDAL's messages to `logging`."""
    with nullcontext() if hasenv() else rasterio.Env(), configured(unless_set(_DEFAULTS)):
        yield


def open_dataset(name: str | os.PathLike[str], mode: str = "r", **options: object) -> DatasetReader | DatasetWriter:
    """`rasterio.open` without its warning about georeferencing, for which we have our own."""
    name = os.fspath(name)
    if mode == "r" or options.get("crs"):
        require_proj_data()
    lock: AbstractContextManager = nullcontext()
    if is_remote(name):
        fetch_headers(name)
    elif _is_netcdf(name):
        lock = netcdf_lock()
    with lock, muted(NotGeoreferencedWarning):
        return rasterio.open(name, mode, **options)


def library_lock(dataset: DatasetReader) -> AbstractContextManager:
    """Outside the wheels, as under conda, GDAL reads netCDF with the same copy of the library as xarray does."""
    if dataset.driver in _NETCDF_DRIVERS and not is_remote(dataset.name):
        return netcdf_lock()
    return nullcontext()


def files_in(dataset: DatasetReader) -> list[str]:
    """The file and its sidecars. To list those of a GeoTIFF on a server would take some 25 requests."""
    if dataset.driver == "GTiff" and is_remote(dataset.name):
        return [dataset.name]
    return list(dataset.files)


def root_cause(error: BaseException) -> str:
    """The first thing that went wrong, on one line."""
    while error.__cause__ is not None:
        error = error.__cause__
    message = getattr(error, "strerror", None) or error
    return on_one_line(message).rstrip(".")


def _is_netcdf(name: str) -> bool:
    if os.path.isfile(name):
        with suppress(OSError), open(name, "rb") as file:
            return file.read(4).startswith(_NETCDF_SIGNATURES)
    return _NETCDF_NAME.match(name) is not None


@contextmanager
def netcdf_lock() -> Iterator[None]:
    """netCDF and HDF5 crash if two threads are in them at once. This takes xarray's own lock too, and is re-entrant."""
    if getattr(_this_thread, "holds", False):
        yield
        return
    backend = sys.modules.get("xarray.backends.netCDF4_")
    with _OURS, getattr(backend, "NETCDF4_PYTHON_LOCK", nullcontext()):
        _this_thread.holds = True
        try:
            yield
        finally:
            _this_thread.holds = False
