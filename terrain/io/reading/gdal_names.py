"""The name under which GDAL reads a file rightly: its own, that of the raster in it, or that of a plain copy."""

from __future__ import annotations

import os

from terrain.errors import InputError
from terrain.io.file_kinds import ARCHIVES, suffix_of
from terrain.io.reading.text_grids import readable_name

_OPENED_WHOLE = (".xyz.gz", ".csv.gz", ".zarr.zip")
"""The reader of lists of nodes unpacks for itself, and GDAL opens a zipped Zarr as it is."""


def name_for_gdal(name: str) -> str:
    if not is_archive(name):
        return readable_name(name)
    from terrain.io.reading.archives import raster_in

    inner = raster_in(name)
    try:
        return readable_name(inner)
    except InputError as error:
        raise InputError(str(error).replace(inner, name)) from error


def is_archive(name: str) -> bool:
    if suffix_of(name) not in ARCHIVES or name.lower().endswith(_OPENED_WHOLE):
        return False
    return os.path.isfile(name) and os.access(name, os.R_OK) and os.path.getsize(name) > 0
