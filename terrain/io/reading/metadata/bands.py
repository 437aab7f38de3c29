"""Which variable and band of a file the user means, and what the file says of that band's numbers."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from pathlib import Path

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.io import DatasetReader

from terrain.errors import InputError, warn
from terrain.grid.units import stated_unit
from terrain.io.gdal.datasets import GDAL_ERRORS, open_dataset
from terrain.io.reading.decoding import Decoding
from terrain.io.reading.formats.netcdf import CF_DRIVERS, is_no_grid
from terrain.io.reading.formats.terrain_rgb import WAY_TO_DECODE, is_colour_image
from terrain.io.reading.formats.vrt import a_few_tiles
from terrain.io.reading.metadata.georeferencing import crs_of
from terrain.io.reading.metadata.nodata import decoding_of
from terrain.model.meaning import Meaning

BandChoice = int | str | None

_POSITIONS = {"lon", "lat", "longitude", "latitude"}
_MOST_LISTED = 20

_WITH_OLD_PRJ = ("AAIGrid", "AIG", "EHdr")
_Z_UNITS = re.compile(rb"(?im)^\s*zunits\s+([a-z]+)")


def variables_of(dataset: DatasetReader, path: str) -> dict[str, str]:
    """GDAL's name for each variable of a container, by its short name."""
    names = [name for key, name in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
    if not names:
        raise InputError(f"{path} holds no raster band; give a file of gridded heights.")
    variables = {name.rpartition(":")[2].strip('"/'): name for name in names}
    grids = {short: name for short, name in variables.items() if not holds_positions(short)}
    if dataset.driver == "Zarr":  # Here GDAL lists the axes and the grid mappings too.
        grids = {short: name for short, name in grids.items() if not is_no_grid(dataset.name, short)}
    return grids or variables


def choose_variable(dataset: DatasetReader, path: str, band: BandChoice) -> tuple[str, BandChoice]:
    """The variable to open, and what is left of the choice for its bands."""
    variables = variables_of(dataset, path)
    name, band = choose_among(list(variables), path, band)
    return variables[name], band


def choose_among(names: list[str], path: str, band: BandChoice) -> tuple[str, BandChoice]:
    if isinstance(band, str) and band in names:
        return band, None
    if len(names) == 1:
        return names[0], band
    number = _number(band)
    if number is not None and 1 <= number <= len(names):
        return names[number - 1], None
    problem = f"has {len(names)} variables" if band is None else f"has no variable {band!r}"
    raise InputError(f"{path} {problem}; choose with --band (band=) from: {_listed(names)}.")


def choose_band(dataset: DatasetReader, path: str, band: BandChoice) -> int:
    indexes = list(dataset.indexes)
    if band is None:
        matches = [index for index in indexes if index not in _alpha_bands(dataset)] or indexes
    else:
        matches = [index for index in indexes if band_name(dataset, index) == band]
        matches = matches or [index for index in indexes if index == _number(band)]
    if len(matches) == 1:
        return matches[0]
    problem = f"has {len(matches)} bands" if matches else f"has no band {band!r}"
    way_out = f"choose with --band (band=) from: {_listed([_described(dataset, index) for index in indexes])}"
    if matches and dataset.subdatasets == [] and dataset.name.upper().startswith("NETCDF:"):
        way_out += f", giving {dataset.name} as the file"
    if band is None and is_colour_image(dataset):
        way_out += f"; or, {WAY_TO_DECODE} (src_encoding=)"
    raise InputError(f"{path} {problem}; {way_out}.")


def band_name(dataset: DatasetReader, index: int) -> str | None:
    return dataset.descriptions[index - 1] or dataset.tags(index).get("NETCDF_VARNAME")


def mask_band(dataset: DatasetReader, index: int) -> int | None:
    """The alpha band that masks this one, or 0 for GDAL's mask."""
    flags = set(dataset.mask_flag_enums[index - 1])
    if not flags & {MaskFlags.all_valid, MaskFlags.alpha} and flags != {MaskFlags.nodata}:
        return 0
    # GDAL's own mask ignores an alpha band of floats, and any alpha band beside a no-data value.
    alphas = _alpha_bands(dataset)
    return alphas[0] if alphas and index not in alphas else None


def _alpha_bands(dataset: DatasetReader) -> list[int]:
    return [index for index, colour in enumerate(dataset.colorinterp, 1) if colour == ColorInterp.alpha]


def holds_positions(variable: str) -> bool:
    return variable.endswith(("_bnds", "_bounds")) or variable.lower() in _POSITIONS


def _described(dataset: DatasetReader, index: int) -> str:
    label = band_name(dataset, index) or dataset.colorinterp[index - 1].name
    return str(index) if label in ("gray", "undefined") else f"{index} ({label})"


def _number(band: object) -> int | None:
    if isinstance(band, Integral) or (isinstance(band, str) and band.isdecimal()):
        return int(band)
    return None


def _listed(names: list[str]) -> str:
    shown = ", ".join(" ".join(name.split()) for name in names[:_MOST_LISTED])
    more = len(names) - _MOST_LISTED
    return f"{shown} and {more} more" if more > 0 else shown


def band_meaning(dataset: DatasetReader, index: int) -> Meaning:
    meaning = _own_meaning(dataset, index)
    if dataset.driver == "VRT" and meaning.unit is None and meaning.positive is None:
        return _with_that_of_its_tiles(meaning, dataset, index)
    return meaning


def band_decoding(dataset: DatasetReader, index: int, stored: np.dtype) -> Decoding:
    declared = dataset.nodatavals[index - 1]
    nodata = () if declared is None else (declared,)
    by_gdal = Decoding(nodata, dataset.scales[index - 1], dataset.offsets[index - 1])
    if dataset.driver not in CF_DRIVERS:
        return by_gdal
    # GDAL takes one of several values for no data, and only some of the ways to state a range.
    attrs = {**_labels(dataset, index), "scale_factor": by_gdal.scale, "add_offset": by_gdal.offset}
    with suppress(ValueError):
        by_conventions = decoding_of(attrs, stored, is_netcdf=dataset.driver == "netCDF")
        return replace(by_conventions, nodata=tuple(dict.fromkeys(nodata + by_conventions.nodata)))
    return by_gdal


def _own_meaning(dataset: DatasetReader, index: int) -> Meaning:
    labels = _labels(dataset, index)
    if unit := dataset.units[index - 1] or _unit_in_old_prj(dataset):
        labels["units"] = unit
    return Meaning.stated_by(band_name(dataset, index), labels)


def _labels(dataset: DatasetReader, index: int) -> dict:
    """rioxarray, and GDAL in Zarr, keep an array's attributes on the whole dataset."""
    if dataset.driver == "Zarr" or (dataset.count == 1 and dataset.driver != "netCDF"):
        return dataset.tags() | dataset.tags(index)
    return dataset.tags(index)


def _unit_in_old_prj(dataset: DatasetReader) -> str | None:
    """Arc/Info's projection files have a line such as 'Zunits FEET', which GDAL passes over."""
    if dataset.driver not in _WITH_OLD_PRJ:
        return None
    for name in dataset.files:
        if name.lower().endswith((".prj", "prj.adf")) and os.path.isfile(name):
            line = _Z_UNITS.search(Path(name).read_bytes())
            unit = stated_unit(line[1].decode()) if line else None
            return unit.name if unit and unit.metres else None
    return None


def _with_that_of_its_tiles(meaning: Meaning, vrt: DatasetReader, index: int) -> Meaning:
    """gdalbuildvrt copies neither the unit nor the sign."""
    tiles = {}
    for name, band in a_few_tiles(vrt, index):
        with suppress(*GDAL_ERRORS, IndexError), open_dataset(name) as tile:
            tiles[name] = _own_meaning(tile, band)
    if not tiles:
        return meaning
    crs = crs_of(vrt)
    first_name, first = next(iter(tiles.items()))
    for name, tile_meaning in tiles.items():
        if not tile_meaning.under(crs).counts_like(first.under(crs)):
            warn(
                f"{vrt.name} joins {first_name} and {name}, whose heights differ in unit or in sign, and converts "
                "neither; give the tiles themselves."
            )
            return meaning
    return replace(first, name=meaning.name or first.name)
