"""QGIS and conda point PROJ_DATA at the data of their own PROJ. If GDAL's cannot read that, it misreads every CRS."""

from __future__ import annotations

import os
from functools import cache

import rasterio
from rasterio._env import PROJDataFinder, set_proj_data_search_path
from rasterio.errors import CRSError

from terrain.errors import InputError
from terrain.io.libraries.ownership import process_is_ours

_VARIABLES = ("PROJ_DATA", "PROJ_LIB")


def require_proj_data() -> None:
    """A command goes back to the data that came with rasterio. In another's process we can only say what is wrong."""
    names = [name for name in _VARIABLES if name in os.environ]
    if not names or _knows_codes():
        return
    bundled = PROJDataFinder().search_wheel()
    if not (bundled and process_is_ours.is_set()):
        raise InputError(
            f"{names[0]} is {os.environ[names[0]]}, which holds no data that rasterio's PROJ can read, so GDAL would "
            f"misread every CRS; unset {' and '.join(names)} before rasterio is imported."
        )
    set_proj_data_search_path(bundled)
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
