"""Explains files that GDAL cannot open, and catches damaged ones that it would read without a word."""

from __future__ import annotations

import os
import re
from pathlib import Path

import numpy as np
from rasterio.io import DatasetReader

from terrain.errors import InputError

RASTER_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"CDF\x01", b"CDF\x02", b"\x89HDF")
"""How TIFF, netCDF and HDF5 files start."""

_POINT_SUFFIXES = {".txt", ".las", ".laz"}
_RAW_SUFFIXES = {".bil", ".bsq", ".bip", ".flt"}


def explain_unreadable(path: str, reason: str) -> str:
    local = Path(os.path.expanduser(path))
    suffix = local.suffix.lower()
    if not os.path.exists(local):
        if re.match(r"/vsi|\w\w+:", path):  # One of GDAL's own kinds of name.
            return f"Cannot open {path}: {reason}; check the name."
        return f"{path} does not exist; check the name and the folder."
    if "surrogates not allowed" in reason:
        return f"The name of {path} is not UTF-8, which GDAL needs; rename it."
    if local.is_dir():
        return f"{path} is a folder, not a raster; name the files in it."
    if not os.access(local, os.R_OK):
        return f"No permission to read {path}; check its owner and mode."
    if local.stat().st_size == 0:
        return f"{path} is empty, not a raster; get a fresh copy."
    if suffix in _POINT_SUFFIXES:
        return f"{path} is not a raster; for points, use terrain grid (read_points)."
    if suffix in _RAW_SUFFIXES and not local.with_suffix(".hdr").exists():
        return f"{path} cannot be read without its header; put {local.with_suffix('.hdr').name} beside it."
    if suffix == ".hgt" and not re.match(r"(?i)[ns]\d\d[ew]\d\d\d", local.name):
        return f"{path} has lost its position, which an HGT file keeps in its name; rename it, as in N44E005.hgt."
    with local.open("rb") as file:
        is_known_format = suffix == ".hgt" or file.read(4) in RASTER_SIGNATURES
    if "not recognized as" in reason:
        if not is_known_format:
            return f"{path} is not a raster in any format that GDAL reads; give a DEM such as a GeoTIFF."
        reason = "GDAL does not recognise it"
    return f"Cannot read {path}: it is truncated or corrupt ({reason}); get a fresh copy."


def check_contents(dataset: DatasetReader, path: str) -> None:
    """GDAL reads zeros past the end of an ENVI file."""
    if dataset.driver != "ENVI" or not os.path.isfile(dataset.name):
        return
    header = dataset.tags(ns="ENVI")
    if header.get("file_compression", "0") != "0":
        return
    pixel_bytes = sum(np.dtype(dtype).itemsize for dtype in dataset.dtypes)
    needed = int(header.get("header_offset", 0)) + dataset.height * dataset.width * pixel_bytes
    if os.path.getsize(dataset.name) < needed:
        raise InputError(f"{path} is truncated: it is shorter than its header says; get a fresh copy.")
