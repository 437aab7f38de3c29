"""Copies a GeoTIFF to another format, and checks that the format has kept all of it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from typing import NamedTuple

import numpy as np
import rasterio.shutil
from numpy.typing import NDArray
from rasterio.io import DatasetReader

from terrain.errors import OutputError
from terrain.grid.grid import Grid
from terrain.io.gdal.datasets import environment, netcdf_lock, open_dataset, root_cause
from terrain.io.gdal.messages import REFUSED_WRITE, catching_libtiff, complaints
from terrain.io.gdal.settings import configured, unless_set
from terrain.io.reading.metadata.bands import band_meaning
from terrain.io.reading.metadata.georeferencing import crs_of

_FALSE_ALARM = "Unhandled X/Y axis unit degrees"
"""GDAL says so of the axes that it has itself written, rightly, for a rotated pole."""

_NETCDF_OPTIONS = {"FORMAT": "NC4", "WRITE_BOTTOMUP": "NO", "WRITE_GDAL_HISTORY": "NO"}
"""The classic format ends at 2 GiB. Rows from the south belie the GeoTransform. History names a temporary path."""

_QUICK_OVERVIEWS = {"COG_TMP_COMPRESSION": "NONE"}
"""GDAL would compress a COG's overviews into a temporary file, only to decode them and compress them again."""


class Job(NamedTuple):
    source: str
    target: str
    driver: str
    options: dict[str, str]


class Outcome(NamedTuple):
    failure: str | None
    warnings: list[str]


def copy(job: Job) -> Outcome:
    lock = netcdf_lock() if job.driver == "netCDF" else nullcontext()
    try:
        with lock, environment(), configured(unless_set(_QUICK_OVERVIEWS)), catching_libtiff:
            return Outcome(None, _copy(*job))
    except Exception as error:  # Each of GDAL's drivers fails in its own way.
        return Outcome(root_cause(error), [])


def _copy(source: str, target: str, driver: str, options: dict[str, str]) -> list[str]:
    if driver == "netCDF":
        options = _NETCDF_OPTIONS | options
    if driver == "Zarr":
        _label_whole_dataset(source)
    with open_dataset(source) as original:
        with complaints() as said:
            rasterio.shutil.copy(original, target, driver=driver, strict=True, **options)
        if REFUSED_WRITE in said.errors:
            raise OutputError(REFUSED_WRITE)
        if driver == "netCDF":
            rename_bands(target, original.descriptions)
        with open_dataset(target) as made:
            _check_nothing_is_lost(original, made)
            unlabelled = _lost_labels(original, made)
    return [line for line in said.warnings if not line.startswith(_FALSE_ALARM)] + unlabelled


def _label_whole_dataset(source: str) -> None:
    """GDAL gives a Zarr array the tags of the dataset, and none of its bands'."""
    with open_dataset(source, "r+") as dataset:
        if dataset.count == 1:
            dataset.update_tags(**{key: value for key, value in dataset.tags(1).items() if key.islower()})


def _lost_labels(original: DatasetReader, copy: DatasetReader) -> list[str]:
    """A warning, if the copy's numbers would be read as other heights."""
    if not copy.count:
        return []
    before, after = (band_meaning(dataset, 1).under(crs_of(dataset)) for dataset in (original, copy))
    if not before.is_ground or after.counts_like(before):
        return []
    kind = "depths" if before.is_downward else "heights"
    return [f"the format cannot record that these are {kind} in {before.unit.name}; a GeoTIFF (.tif) can."]


def _check_nothing_is_lost(original: DatasetReader, copy: DatasetReader) -> None:
    """Some formats drop bands, rotation or oblong pixels without a word."""
    is_opaque_picture = copy.driver == "WEBP" and copy.count == 3  # It leaves out an alpha band that hides nothing.
    if 0 < copy.count < original.count and not is_opaque_picture:
        raise OutputError(f"the format cannot hold {original.count} bands")
    if copy.count == 0 or original.transform.is_identity:
        return
    before = Grid(original.shape, original.transform)
    after = Grid(copy.shape, copy.transform)
    in_place = np.allclose(after.bounds, before.bounds, rtol=1e-7, atol=0.05 * min(before.resolution))
    if after.shape != before.shape or not in_place or _is_mirrored(original, copy):
        raise OutputError("the format cannot hold this grid's position")


def _is_mirrored(original: DatasetReader, copy: DatasetReader) -> bool:
    """Whether the format made a south-up grid north-up, and left its rows in their old order."""
    if original.transform.e * copy.transform.e >= 0:
        return False
    for index in np.linspace(0, original.height // 2, 8, dtype=int):
        stored = _row(original, index)
        opposite = _row(original, original.height - 1 - index)
        if not np.array_equal(stored, opposite, equal_nan=True):
            return np.array_equal(stored, _row(copy, index), equal_nan=True)
    return False


def _row(dataset: DatasetReader, index: int) -> NDArray[np.number]:
    return dataset.read(1, window=((index, index + 1), (0, dataset.width)))


def rename_bands(path: str, names: Sequence[str]) -> None:
    """Give the variables Band1, Band2 and so on their bands' names, where netCDF allows those."""
    import netCDF4

    with netcdf_lock(), netCDF4.Dataset(path, "a") as file:
        for number, name in enumerate(names, 1):
            with suppress(KeyError, RuntimeError):
                file.renameVariable(f"Band{number}", name)
