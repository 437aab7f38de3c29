"""GDAL's configuration options, for one thread at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import rasterio
from rasterio.env import get_gdal_config, getenv, hasenv

from terrain.io.libraries.c_api import c_function, call

_OF_THE_PROCESS = {"GDAL_CACHEMAX", "RASTERIO_ENV", "GDAL_DATA"}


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
