"""What a file says of one band's numbers."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
from rasterio.io import DatasetReader

from terrain.io.reading.bands import band_name
from terrain.io.reading.cf_files import CF_DRIVERS
from terrain.io.reading.decoding import Decoding
from terrain.io.reading.missing_data import decoding_of
from terrain.model.meaning import Meaning


def band_meaning(dataset: DatasetReader, index: int) -> Meaning:
    labels = _labels(dataset, index)
    if unit := dataset.units[index - 1]:
        labels["units"] = unit
    return Meaning.stated_by(band_name(dataset, index), labels)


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


def _labels(dataset: DatasetReader, index: int) -> dict:
    """GDAL gives the attributes of a Zarr array to the dataset."""
    if dataset.driver == "Zarr":
        return dataset.tags() | dataset.tags(index)
    return dataset.tags(index)
