"""Datasets that the caller has opened with rasterio, such as a WarpedVRT or a file in memory."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
from rasterio.enums import MaskFlags, Resampling
from rasterio.io import BufferedDatasetWriter, DatasetReader, DatasetWriter
from rasterio.vrt import WarpedVRT

from terrain.errors import InputError, warn
from terrain.grid.crs import parse_crs
from terrain.grid.grid import Grid
from terrain.io.gdal.datasets import GDAL_ERRORS, environment, library_lock, open_dataset
from terrain.io.reading.file_raster import FileRaster, Wishes, band_of, glimpse, open_raster, read_grid
from terrain.io.reading.metadata.georeferencing import place
from terrain.io.reading.opening.access import Access
from terrain.io.reading.opening.handles import HandlePool
from terrain.io.reading.opening.local_paths import local_path
from terrain.model.raster import Raster
from terrain.options.keywords import Input

_KINDS = (DatasetReader, DatasetWriter, BufferedDatasetWriter, WarpedVRT)
_THROUGH_PYTHON = ("/vsiriopener", "/vsipythonfilelike")
"""How the names start of datasets that were opened with `opener=`, or from a file object."""
_ONE_READER = threading.RLock()
"""For all of them, since a WarpedVRT reads through the handle of its source."""


def open_datasets_in(source: object) -> list[DatasetReader]:
    """An open dataset, or a list of them. Nothing, for any other source."""
    listed = list(source) if isinstance(source, list | tuple) else [source]
    return listed if all(isinstance(entry, _KINDS) for entry in listed) else []


def raster_of_dataset(dataset: DatasetReader, given: Input) -> Raster:
    """A plain file is opened again, so that it is read in parallel and outlives the handle, which is never closed."""
    with _borrowed(dataset):
        if _is_just_its_file(dataset):
            return open_raster(dataset.name, given)
        if dataset.mode == "w" or not dataset.count:
            raise InputError(f"{dataset.name} has no band that can be read; open it for reading, or give its path.")
        raster = band_of(dataset, dataset.name, dataset.name, Wishes.of(given))
        if isinstance(dataset, WarpedVRT):
            _warn_of_stripes(dataset)
            if given.src_nodata is None:
                _warn_of_zeros_outside(dataset, raster.layout.band)
    raster.layout = replace(raster.layout, blocks=None)  # It may hold more than its file does.
    raster.access = Access(dataset.name, ())  # A handle of the caller's cannot be opened again for another try.
    return _BorrowedRaster(dataset=dataset, **raster.fields)


def grid_of_dataset(dataset: DatasetReader) -> Grid:
    """It may have been closed, and then still knows where it lay."""
    if dataset.closed:
        return Grid(dataset.shape, dataset.transform, parse_crs(dataset.crs or None))
    with _borrowed(dataset):
        return place(dataset, dataset.name, None).grid if dataset.count else read_grid(dataset.name)


@dataclass(eq=False, kw_only=True)
class _BorrowedRaster(FileRaster):
    dataset: DatasetReader

    def __post_init__(self) -> None:
        super().__post_init__()
        self._handles = _OnLoan(self.dataset)

    def __reduce__(self) -> NoReturn:
        raise InputError(f"{self.label} is open in this process alone; read it into memory, or give a path.")

    @property
    def identity(self) -> str:
        return uuid.uuid4().hex

    def stored_overviews(self) -> Iterator[Raster]:
        return iter(())


class _OnLoan(HandlePool):
    """A pool of the caller's one handle."""

    def __init__(self, dataset: DatasetReader) -> None:
        self._dataset = dataset

    @contextmanager
    def lend(self, bytes_to_read: int = 0) -> Iterator[DatasetReader]:
        with _borrowed(self._dataset), library_lock(self._dataset):
            yield self._dataset

    def close(self) -> None:
        return


@contextmanager
def _borrowed(dataset: DatasetReader) -> Iterator[None]:
    with _ONE_READER, environment():
        if dataset.closed or (isinstance(dataset, WarpedVRT) and dataset.src_dataset.closed):
            raise InputError(f"{dataset.name} has been closed; use it while it is open, or load it with terrain.read.")
        yield


def _is_just_its_file(dataset: DatasetReader) -> bool:
    """Its name may have come to mean another file, after a change of folder."""
    if type(dataset) is not DatasetReader or dataset.options or dataset.name.startswith(_THROUGH_PYTHON):
        return False
    if local_path(dataset.name) is None:
        return False
    with suppress(*GDAL_ERRORS, ValueError), open_dataset(dataset.name) as again:
        if (again.count, again.shape, again.transform) != (dataset.count, dataset.shape, dataset.transform):
            return False
        return not dataset.count or np.array_equal(glimpse(again, 1), glimpse(dataset, 1), equal_nan=True)
    return False


def _warn_of_stripes(warped: WarpedVRT) -> None:
    if warped.resampling == Resampling.nearest and warped.crs != warped.src_crs:
        warn(
            f"{warped.name} reprojects by nearest neighbour, which puts stripes and steps in slopes; "
            "make it with resampling=Resampling.cubic, or give its source and crs=."
        )


def _warn_of_zeros_outside(warped: WarpedVRT, index: int) -> None:
    if MaskFlags.all_valid not in warped.mask_flag_enums[index - 1]:
        return
    last_row, last_column = (length - 1 for length in warped.shape)
    for row, column in ((0, 0), (0, last_column), (last_row, 0), (last_row, last_column)):
        if warped.read(index, window=((row, row + 1), (column, column + 1))).item() == 0:
            warn(
                f"{warped.name} has no no-data value, so any pixels beyond its source are taken as heights of 0; "
                "make it with nodata= or add_alpha=True, or give its source and crs=."
            )
            return
