"""Chooses an output's format and its creation options."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import rasterio
from rasterio.drivers import raster_driver_extensions
from rasterio.env import get_gdal_config
from rasterio.io import get_writer_for_driver

from terrain.errors import OptionError
from terrain.io.writing.encoding import Encoding
from terrain.model.attribute import style_of
from terrain.model.band import COLOURS, Band, is_picture

NAN_DRIVERS = {"GTiff", "COG", "netCDF", "Zarr"}
"""Readers of the other formats expect a number for no data."""

_EXTENSIONS = {"": "GTiff", "tif": "GTiff", "tiff": "GTiff", "cog": "COG", "grd": "GS7BG", "flt": "EHdr"}
_EXTENSIONS |= {"dat": "ENVI", "bsq": "ENVI", "zarr": "Zarr"}
_HOLD_NO_PIXELS = {"VRT", "MEM", "WMS", "WMTS"}
_ONLY_TYPES = {
    **dict.fromkeys(("JPEG", "GIF", "BMP", "WEBP"), ("uint8",)),
    **dict.fromkeys(("SRTMHGT", "DTED"), ("int16",)),
    "PNG": ("uint16", "uint8"),
    "JP2OpenJPEG": ("int16", "uint16", "uint8", "int32", "uint32"),
}
_OPAQUE = {"JPEG", "BMP"}
_LEVEL_OPTIONS = {"GTiff": "ZLEVEL", "COG": "LEVEL"}
_PREDICTED = {"DEFLATE", "LZW", "ZSTD"}
_LOSSY_DRIVERS = {"JPEG", "WEBP", "JP2OpenJPEG", "GRIB", "BT", "Terragen"}
_LOSSY_COMPRESSIONS = {"JPEG", "WEBP", "JXL"}
_LOSSY_OPTIONS = {"MAX_Z_ERROR", "NBITS", "DISCARD_LSB", "DECIMAL_PRECISION", "SIGNIFICANT_DIGITS", "TILE_FORMAT"}


def choose_driver(path: str | os.PathLike[str], driver: str | None) -> str:
    """GDAL's name for the format that was asked for, or that the extension implies."""
    if driver is None:
        extension = Path(path).suffix[1:].lower()
        driver = _EXTENSIONS.get(extension) or raster_driver_extensions().get(extension)
        if driver is None:
            raise OptionError(f"No raster format has the extension of {path}; use .tif, or give --driver (driver=).")
    with rasterio.Env() as env:
        known = {name.lower(): name for name in env.drivers()}
        name = known.get(str(driver).lower())
        if name is None:
            raise OptionError(f"Unknown driver {driver!r}; give one of GDAL's short names, such as GTiff, COG, netCDF.")
        if name in _HOLD_NO_PIXELS or get_writer_for_driver(name) is None:
            raise OptionError(f"Pixels cannot be written in the {name} format; use another, such as GTiff (.tif).")
    return name


def check_type(driver: str, encoding: Encoding, bands: Sequence[Band]) -> None:
    if driver in _OPAQUE and tuple(bands) == COLOURS:
        raise OptionError(
            f"The {driver} format has no transparency; write a .png or a .tif, or give --no-alpha (picture[:3])."
        )
    allowed = _ONLY_TYPES.get(driver)
    if allowed and encoding.dtype.name not in allowed:
        raise OptionError(
            f"The {driver} format cannot hold {encoding.dtype.name}; "
            f"write a .tif, or round with --dtype {allowed[0]} (dtype=). For a picture, use terrain plot."
        )


def options_for(
    driver: str, encoding: Encoding, bands: Sequence[Band], given: Mapping[str, object] | None, threads: int
) -> dict[str, str]:
    """The user's creation options over ours."""
    if not isinstance(given, Mapping | None):
        raise OptionError("creation_options must be a mapping, such as {'COMPRESS': 'ZSTD'}.")
    chosen = {str(key).upper(): _spelled(value) for key, value in (given or {}).items()}
    if driver not in ("GTiff", "COG"):
        return chosen
    compression = chosen.get("COMPRESS", "DEFLATE").upper()
    if compression in ("JPEG", "WEBP") and encoding.dtype.name != "uint8":
        raise OptionError(f"COMPRESS={compression} cannot hold {encoding.dtype.name}; use DEFLATE, ZSTD or LERC.")
    ours = _compression_options(driver, compression, encoding, threads)
    return ours | _layout_options(driver, bands) | chosen


def is_exact(driver: str, options: Mapping[str, str]) -> bool:
    """Whether the file will hold the very numbers that it is given, so that their statistics are its own."""
    is_lossy = options.get("COMPRESS", "").upper() in _LOSSY_COMPRESSIONS or not _LOSSY_OPTIONS.isdisjoint(options)
    return driver not in _LOSSY_DRIVERS and not is_lossy


def _compression_options(driver: str, compression: str, encoding: Encoding, threads: int) -> dict[str, str]:
    if compression == "NONE":
        return {"COMPRESS": compression, "BIGTIFF": "IF_NEEDED"}
    options = {"COMPRESS": compression, "BIGTIFF": "IF_SAFER"}
    if threads > 1 and get_gdal_config("GDAL_NUM_THREADS") is None:
        options["NUM_THREADS"] = str(threads)
    if compression == "DEFLATE":
        options[_LEVEL_OPTIONS[driver]] = "1"
    if compression in _PREDICTED:
        options["PREDICTOR"] = _predictor(driver, encoding)
    return options


def _predictor(driver: str, encoding: Encoding) -> str:
    if driver == "COG":
        return "YES"
    if encoding.dtype.kind == "f":
        return "3"
    return "2"


def tiff_layout(bands: Sequence[Band]) -> dict[str, str]:
    if not is_picture(bands):
        return {"TILED": "YES", "INTERLEAVE": "BAND", "PHOTOMETRIC": "MINISBLACK"}
    layout = {"TILED": "YES", "INTERLEAVE": "PIXEL", "PHOTOMETRIC": "RGB"}
    if tuple(bands) == COLOURS:
        layout["ALPHA"] = "YES"
    return layout


def _layout_options(driver: str, bands: Sequence[Band]) -> dict[str, str]:
    if driver == "GTiff":
        return tiff_layout(bands)
    if any(style_of(band.name).is_cyclic for band in bands):
        return {"RESAMPLING": "NEAREST"}  # The mean of 1° and 359° would face south.
    return {"RESAMPLING": "AVERAGE"}


def _spelled(value: object) -> str:
    if value is None:
        return "NONE"
    if value is True:
        return "YES"
    if value is False:
        return "NO"
    return str(value)
