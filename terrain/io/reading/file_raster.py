"""Heights in any file that GDAL reads."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.env import get_gdal_config
from rasterio.io import DatasetReader

from terrain.errors import InputError
from terrain.grid.crs import parse_crs
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.blocks import Blocks
from terrain.io.gdal.datasets import GDAL_ERRORS, environment, files_in, library_lock, open_dataset, root_cause
from terrain.io.gdal.settings import configured
from terrain.io.reading.decoding import GLIMPSE, Decoding, SentinelWatch, nodata_with
from terrain.io.reading.formats.netcdf import needs_zarr_library
from terrain.io.reading.formats.terrain_rgb import ColourCode, choose_code, web_tile_grid
from terrain.io.reading.formats.text_grids import BLANK
from terrain.io.reading.formats.vrt import warn_of_nearest_neighbours
from terrain.io.reading.metadata.bands import (
    BandChoice,
    band_decoding,
    band_meaning,
    choose_band,
    choose_variable,
    mask_band,
    variables_of,
)
from terrain.io.reading.metadata.georeferencing import Placement, Turn, crs_of, place
from terrain.io.reading.opening.access import Access, opens_any_name
from terrain.io.reading.opening.dataset_names import is_archive, name_for_gdal
from terrain.io.reading.opening.file_checks import check_contents, explain_unreadable
from terrain.io.reading.opening.handles import HandlePool
from terrain.io.reading.opening.head_start import inflated
from terrain.io.reading.opening.local_paths import anchored, local_path, size_and_time
from terrain.io.tiff.block_source import BlockSource, block_source
from terrain.io.tiff.directory import DamageError
from terrain.io.writing.atomic import PathLike
from terrain.kernels.planes import Plane
from terrain.model.meaning import Meaning
from terrain.model.raster import Raster
from terrain.options.keywords import Input
from terrain.records import record

_PARALLEL_DRIVERS = {"GTiff", "VRT", "HFA", "GPKG"}
_SEQUENTIAL_DRIVERS = {"PNG", "JPEG", "GIF", "BIGGIF", "XYZ", "ZMap"}
_MOST_HANDLES = 8


class Wishes(NamedTuple):
    """What the user says of a file."""

    band: BandChoice = None
    crs: CRS | None = None
    nodata: float | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, given: Input) -> Wishes:
        return cls(given.band, parse_crs(given.src_crs), given.src_nodata, given.src_encoding)


@record
class _Layout:
    """How to get at one band's numbers."""

    name: str
    turn: Turn | None
    stamp: tuple[int, int] | None
    band: int
    mask_band: int | None
    """An alpha band, or 0 for GDAL's mask."""
    block: tuple[int, int]
    handles: int
    sequential: bool
    code: ColourCode | None
    """Set if the heights are packed into colours."""
    blocks: BlockSource | None
    """Set if we decode the band ourselves."""


@dataclass(eq=False, kw_only=True)
class FileRaster(Raster):
    """One band of a file. Handles open on demand, and close with `close` or when it is dropped."""

    label: str
    files: tuple[str, ...]
    grid: Grid
    is_georeferenced: bool
    dtype: np.dtype
    meaning: Meaning
    decoding: Decoding
    layout: _Layout
    access: Access
    sentinels: SentinelWatch

    def __post_init__(self) -> None:
        self.void_codes = self.decoding.nodata
        self._handles = HandlePool(partial(_reopen, self.label, self.layout), self.layout.handles)
        self._blocks = Blocks(self, self.grid.shape, self.layout.block, self.dtype, sequential=self.layout.sequential)

    def __reduce__(self) -> tuple[partial[FileRaster], tuple[()]]:
        return partial(FileRaster, **self.fields), ()

    @property
    def fields(self) -> dict:
        """All that it was made from."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def identity(self) -> str:
        return repr((self.layout, self.decoding, self.access.identity))

    def read(self, window: Window) -> Plane:
        return self._blocks.read(window, self._load)

    def read_once(self, window: Window) -> Plane:
        if self.layout.sequential:
            return self.read(window)
        return self._load(window)

    @property
    def block_shape(self) -> tuple[int, int]:
        return self.layout.block

    @property
    def notices(self) -> tuple[str, ...]:
        return self.sentinels.notices

    def stored_overviews(self) -> Iterator[Raster]:
        if self.layout.turn is not None or self.layout.code is not None:
            return
        finer = self.grid
        for index in itertools.count():
            try:
                stored = _open_band(f"vrt://{self.layout.name}?ovr={index}", Wishes(self.layout.band))
            except InputError:
                return
            # Past the last overview, GDAL gives the last one again.
            if stored.grid.shape == finer.shape or stored.decoding != self.decoding:
                return
            finer = stored.grid
            stored.grid = replace(stored.grid, crs=self.grid.crs)
            yield stored

    def close(self) -> None:
        self._handles.close()
        self._blocks.clear()

    def _load(self, block: Window) -> Plane:
        turn = self.layout.turn
        try:
            heights = self._decode(turn.stored_window(block) if turn else block)
        except (*GDAL_ERRORS, DamageError) as error:
            reason = root_cause(error)
        else:
            extremes = np.array([np.fmin.reduce(heights, axis=None), np.fmax.reduce(heights, axis=None)])
            if np.isinf(extremes).any():
                heights[np.isinf(heights)] = np.nan
            if self.layout.code is not None:
                self.sentinels.check_colours(extremes)
            self.sentinels.check(heights, self.decoding, extremes)
            return turn.apply(heights) if turn else heights
        # Not chained to GDAL's error, which could not be pickled on its way back from a cluster.
        raise InputError(
            f"Cannot read {self.label}: it is truncated or corrupt, or a part is missing ({reason}); get a fresh copy."
        )

    def _decode(self, stored: Window) -> Plane:
        source = self.layout.blocks
        band = self.layout.band - 1
        content = None if source is None else inflated(source, stored, band)
        numbers = None if source is None or content is None else source.numbers(content, stored, band)
        if numbers is not None and self.layout.mask_band is None:
            return self.decoding.heights(numbers, self.dtype)
        return self.access.run(partial(self._through_gdal, stored, numbers))

    def _through_gdal(self, stored: Window, numbers: NDArray | None) -> Plane:
        """The numbers, unless they are known, and their mask."""
        layout = self.layout
        window = (stored.top, stored.bottom), (stored.left, stored.right)
        with self._handles.lend(stored.size * self.dtype.itemsize) as dataset:
            if layout.code is not None:
                numbers = layout.code.read(dataset, window)
            elif numbers is None:
                numbers = dataset.read(layout.band, window=window)
            heights = self.decoding.heights(numbers, self.dtype)
            if layout.mask_band == 0:
                heights[dataset.read_masks(layout.band, window=window) == 0] = np.nan
            elif layout.mask_band is not None:
                heights[dataset.read(layout.mask_band, window=window) == 0] = np.nan
        return heights


def open_raster(path: PathLike, given: Input | None = None) -> Raster:
    """One band of a file."""
    wishes = Wishes.of(given or Input())
    shown = _as_text(path)
    if wishes.encoding is None and needs_zarr_library(shown):
        from terrain.io.xarray.zarr_stores import ZarrRaster

        return ZarrRaster(shown, wishes.band, wishes.crs, wishes.nodata)
    return _open_band(shown, wishes)


@opens_any_name
def _open_band(shown: str, wishes: Wishes) -> FileRaster:
    name = anchored(shown)
    with _opened(shown) as dataset:
        files = _files_of(dataset, name)
        if dataset.count:
            return band_of(dataset, shown, name, wishes, files)
        name, band = choose_variable(dataset, shown, wishes.band)
        with _opened(name) as variable:
            return band_of(variable, shown, name, wishes._replace(band=band), files)


def band_of(dataset: DatasetReader, shown: str, name: str, wishes: Wishes, files: tuple[str, ...] = ()) -> FileRaster:
    """`shown` is what messages call the dataset, and `name` opens it again. `files` are by default its own."""
    files = files or _files_of(dataset, name)
    code = choose_code(wishes.encoding, dataset, shown, wishes.band)
    if code is None:
        index = choose_band(dataset, shown, wishes.band)
        decoding, dtype = _decoding_of(dataset, index, shown, wishes.nodata, is_copy=_is_plain_copy(dataset, name))
        meaning = band_meaning(dataset, index)
    else:
        index = 1
        decoding = Decoding(nodata_with((), wishes.nodata))
        dtype = np.dtype(np.float32)
        meaning = Meaning("m")
    check_contents(dataset, shown)
    if dataset.driver == "VRT":
        warn_of_nearest_neighbours(files, shown)
    tile = web_tile_grid(name, dataset.shape) if code and dataset.transform.is_identity else None
    placement = Placement(replace(tile, crs=wishes.crs or tile.crs)) if tile else place(dataset, shown, wishes.crs)
    block_rows, block_columns = dataset.block_shapes[index - 1]
    is_transposed = placement.turn is not None and placement.turn.transpose
    layout = _Layout(
        name=name,
        turn=placement.turn,
        stamp=size_and_time(name),
        band=index,
        mask_band=mask_band(dataset, index),
        block=(block_columns, block_rows) if is_transposed else (block_rows, block_columns),
        handles=_useful_handles(dataset),
        sequential=dataset.driver in _SEQUENTIAL_DRIVERS,
        code=code,
        blocks=_own_blocks(dataset, name, index) if code is None else None,
    )
    return FileRaster(
        label=shown,
        files=files,
        grid=placement.grid,
        is_georeferenced=placement.is_georeferenced,
        dtype=dtype,
        meaning=meaning.yielding_to(wishes.crs, wishes.crs and crs_of(dataset)),
        decoding=decoding,
        layout=layout,
        access=Access.afresh(shown, files),
        sentinels=SentinelWatch(shown),
    )


def _own_blocks(dataset: DatasetReader, name: str, index: int) -> BlockSource | None:
    """For a plain TIFF on this machine, if GDAL sees the same blocks in it as we do."""
    if dataset.driver != "GTiff" or not os.path.isfile(name) or get_gdal_config("GTIFF_IGNORE_READ_ERRORS"):
        return None
    source = block_source(name)
    seen = dataset.shape, dataset.block_shapes[index - 1], dataset.dtypes[index - 1]
    return source if source is not None and (source.shape, source.block, source.dtype.name) == seen else None


def _decoding_of(
    dataset: DatasetReader, index: int, shown: str, nodata: float | None, *, is_copy: bool
) -> tuple[Decoding, np.dtype]:
    """With the type of the heights."""
    type_name = dataset.dtypes[index - 1]
    stored = np.dtype("complex64" if type_name.startswith("complex") else type_name)
    decoding = band_decoding(dataset, index, stored)
    decoding = replace(decoding, nodata=nodata_with(decoding.nodata, nodata) + (BLANK,) * is_copy)
    return decoding, decoding.dtype_for(stored, shown, partial(glimpse, dataset, index))


def _is_plain_copy(dataset: DatasetReader, name: str) -> bool:
    """Whether it is our own copy of a text grid."""
    return dataset.name != name and dataset.name.startswith("/vsimem")


@opens_any_name
def read_grid(path: PathLike) -> Grid:
    """A file's grid, however many bands it has."""
    shown = _as_text(path)
    if needs_zarr_library(shown):
        from terrain.io.xarray.zarr_stores import zarr_grid

        return zarr_grid(shown)
    with _opened(shown) as dataset:
        if dataset.count:
            return place(dataset, shown, None).grid
        variables = variables_of(dataset, shown)
    grids = [read_grid(variable) for variable in variables.values()]
    if any(grid != grids[0] for grid in grids):
        example = next(iter(variables.values()))
        raise InputError(f"The variables of {shown} lie on different grids; name one, as in {example}")
    return grids[0]


@opens_any_name
def files_of(path: PathLike) -> tuple[str, ...]:
    """Every file that reading this one touches. Just itself, if it is no raster."""
    name = anchored(os.fspath(path))
    try:
        with environment(), open_dataset(name) as dataset:
            return _files_of(dataset, name)
    except (*GDAL_ERRORS, ValueError):
        return (os.fspath(path),)


def _as_text(path: PathLike) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a raster file, not {type(path).__name__}.")
    return os.fspath(path)


@contextmanager
def _opened(path: str) -> Iterator[DatasetReader]:
    with environment():
        try:
            dataset = open_dataset(name_for_gdal(anchored(path)))
        except (*GDAL_ERRORS, ValueError) as error:
            raise InputError(explain_unreadable(path, root_cause(error))) from error
        try:
            yield dataset
        finally:
            dataset.close()


def _reopen(path: str, layout: _Layout) -> DatasetReader:
    if layout.stamp is not None and size_and_time(layout.name) not in (None, layout.stamp):
        raise InputError(f"{path} has changed since it was opened; read it again.")
    with configured({"GDAL_NETCDF_BOTTOMUP": "NO"} if layout.turn else {}):
        return open_dataset(name_for_gdal(layout.name))


def _files_of(dataset: DatasetReader, own_name: str) -> tuple[str, ...]:
    if is_archive(own_name):  # The dataset's own may be temporary copies.
        return (own_name,)
    files = dict.fromkeys([own_name, *(name for name in files_in(dataset) if not name.startswith("/vsimem"))])
    if dataset.driver == "VRT":
        for nested in [name for name in files if name.lower().endswith(".vrt") and name != own_name]:
            files.update(dict.fromkeys(files_of(nested)))
    containers = filter(None, map(local_path, files))
    return tuple(files | dict.fromkeys(containers))


def _useful_handles(dataset: DatasetReader) -> int:
    is_packed = any(name.startswith(("/vsigzip", "/vsizip", "/vsitar")) for name in files_in(dataset)[:1])
    return _MOST_HANDLES if dataset.driver in _PARALLEL_DRIVERS and not is_packed else 1


def glimpse(dataset: DatasetReader, index: int) -> NDArray:
    """Some numbers from the middle. If those are damaged, the read that needs them says so."""
    middle = Window.of(dataset.shape).middle(GLIMPSE)
    with suppress(*GDAL_ERRORS), library_lock(dataset):
        return dataset.read(index, window=((middle.top, middle.bottom), (middle.left, middle.right)))
    return np.empty((0, 0), dataset.dtypes[index - 1])
