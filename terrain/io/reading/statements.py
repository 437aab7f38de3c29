"""What a file says of one band's numbers."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from rasterio.io import DatasetReader

from terrain.errors import warn
from terrain.grid.units import stated_unit
from terrain.io.gdal import GDAL_ERRORS, open_dataset
from terrain.io.reading.bands import band_name
from terrain.io.reading.cf_files import CF_DRIVERS
from terrain.io.reading.decoding import Decoding
from terrain.io.reading.georeferencing import crs_of
from terrain.io.reading.missing_data import decoding_of
from terrain.io.reading.vrt_checks import a_few_tiles
from terrain.model.meaning import Meaning

_WITH_OLD_PRJ = ("AAIGrid", "AIG", "EHdr")
_Z_UNITS = re.compile(rb"(?im)^\s*zunits\s+([a-z]+)")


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
