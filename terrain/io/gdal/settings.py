"""The configuration of GDAL, for one thread at a time, and the data of its PROJ."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache

import rasterio
from rasterio.env import get_gdal_config, getenv, hasenv
from rasterio.errors import CRSError

from terrain.errors import InputError
from terrain.io.gdal.c_api import c_function, call
from terrain.process import private_part, process_is_ours

_OF_THE_PROCESS = {"GDAL_CACHEMAX", "RASTERIO_ENV", "GDAL_DATA"}

_OF_PROJ_DATA = ("PROJDataFinder", "set_proj_data_search_path")
_VARIABLES = ("PROJ_DATA", "PROJ_LIB")


class CallersSettings(dict[str, str]):
    """Those of the caller's `rasterio.Env`, for our own threads and for reads that come after it has ended."""

    @classmethod
    def now(cls) -> CallersSettings:
        names = getenv().keys() - _OF_THE_PROCESS if hasenv() else ()
        values = {name: get_gdal_config(name, normalize=False) for name in sorted(names)}
        return cls({name: value for name, value in values.items() if value is not None})

    def __reduce__(self) -> tuple[type[CallersSettings], tuple[()]]:
        """They may hold passwords, so they never leave the process."""
        return CallersSettings, ()


def unless_set(defaults: Mapping[str, str]) -> dict[str, str]:
    """The defaults for which the user has no value, be it in a variable, a `rasterio.Env` or a file."""
    return {name: value for name, value in defaults.items() if get_gdal_config(name, normalize=False) is None}


@contextmanager
def configured(settings: Mapping[str, str]) -> Iterator[None]:
    """Options for this thread alone. On the main thread, those of a `rasterio.Env` hold for the whole process."""
    if c_function("CPLSetThreadLocalConfigOption") is None:
        with rasterio.Env():
            rasterio.env.setenv(**settings)
            yield
        return
    before = {name: call("CPLGetThreadLocalConfigOption", name, None) for name in settings}
    try:
        _set(settings)
        yield
    finally:
        _set(before)


def _set(settings: Mapping[str, object]) -> None:
    for name, value in settings.items():
        call("CPLSetThreadLocalConfigOption", name, value)


def require_proj_data() -> None:
    """QGIS and conda point PROJ_DATA at the data of their own PROJ. If GDAL's cannot read that, it misreads every CRS.

    A command goes back to the data that came with rasterio. In another's process we can only say what is wrong.
    """
    names = [name for name in _VARIABLES if name in os.environ]
    if not names or _knows_codes():
        return
    cost = "its own PROJ data cannot be found"
    finder, set_search_path = (private_part("rasterio._env", name, cost) for name in _OF_PROJ_DATA)
    bundled = finder and set_search_path and finder().search_wheel()
    if not (bundled and process_is_ours.is_set()):
        raise InputError(
            f"{names[0]} is {os.environ[names[0]]}, which holds no data that rasterio's PROJ can read, so GDAL would "
            f"misread every CRS; unset {' and '.join(names)} before rasterio is imported."
        )
    set_search_path(bundled)
    for name in names:
        os.environ.pop(name, None)


def _knows_codes() -> bool:
    try:
        _look_up_a_code()
    except CRSError:
        return False
    return True


@cache
def _look_up_a_code() -> None:
    """Only a success is cached, since the user may put things right."""
    with rasterio.Env():
        rasterio.crs.CRS.from_epsg(3857)
