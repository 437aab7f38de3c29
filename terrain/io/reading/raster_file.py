"""Heights in any file that GDAL reads."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, MaskFlags

from terrain.errors import InputError
from terrain.grid.crs import parse_crs
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.gdal import GDAL_ERRORS, HandlePool, environment, open_dataset, root_cause
from terrain.io.reading.block_cache import BlockCache
from terrain.io.reading.decoding import Decoding, SentinelWatch, height_dtype, is_sentinel, parse_nodata
from terrain.io.reading.file_checks import check_contents, explain_unreadable
from terrain.io.reading.georeferencing import Turn, place
from terrain.io.reading.text_grids import BLANK, readable_name
from terrain.io.writing.atomic import PathLike

_PARALLEL_DRIVERS = {"GTiff", "VRT", "HFA", "GPKG"}
_SEQUENTIAL_DRIVERS = {"PNG", "JPEG", "GIF", "BIGGIF", "XYZ", "ZMap"}
_MOST_HANDLES = 8
_POSITIONS = {"lon", "lat", "longitude", "latitude"}


@dataclass(frozen=True)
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


@dataclass(eq=False)
class FileRaster:
    """A `Raster` over one band of a file. Handles open on demand, and close with `close` or when it is dropped."""

    path: str
    """As the user wrote it."""
    files: tuple[str, ...]
    """Everything that is read: the file, its sidecars, and a mosaic's sources."""
    grid: Grid
    is_georeferenced: bool
    dtype: np.dtype[Any]
    z_unit: str | None
    band_name: str | None
    decoding: Decoding
    layout: _Layout
    sentinels: SentinelWatch

    def __post_init__(self) -> None:
        self._handles = HandlePool(partial(_reopen, self.path, self.layout), self.layout.handles)
        self._blocks = BlockCache(self.grid.shape, self.layout.block, self.dtype, self.layout.sequential)

    def __reduce__(self) -> tuple[Any, ...]:
        return FileRaster, tuple(getattr(self, name) for name in self.__dataclass_fields__)

    @property
    def identity(self) -> str:
        """Equal for two rasters only if they read the same numbers."""
        return repr((self.layout, self.decoding, [_stamp(name) for name in self.files]))

    def read(self, window: Window) -> NDArray[Any]:
        return self._blocks.read(window, self._load)

    def close(self) -> None:
        """Release handles and memory. A later read opens the file again."""
        self._handles.close()
        self.__post_init__()

    def _load(self, block: Window) -> NDArray[Any]:
        layout = self.layout
        stored = layout.turn.stored_window(block) if layout.turn else block
        window = (stored.top, stored.bottom), (stored.left, stored.right)
        try:
            with self._handles.lend() as dataset:
                heights = self.decoding.heights(dataset.read(layout.band, window=window), self.dtype)
                if layout.mask_band == 0:
                    heights[dataset.read_masks(layout.band, window=window) == 0] = np.nan
                elif layout.mask_band is not None:
                    heights[dataset.read(layout.mask_band, window=window) == 0] = np.nan
        except GDAL_ERRORS as error:
            reason = root_cause(error)
        else:
            heights[np.isinf(heights)] = np.nan
            self.sentinels.check(heights, self.decoding)
            return layout.turn.apply(heights) if layout.turn else heights
        # Not chained to GDAL's error, which could not be pickled on its way back from a cluster.
        raise InputError(
            f"Cannot read {self.path}: it is truncated or corrupt, or a part is missing ({reason}); get a fresh copy."
        )


def open_raster(
    path: PathLike, *, band: int | str | None = None, src_crs: Any = None, src_nodata: float | None = None
) -> FileRaster:
    """One band of a file: a number from 1, or the name of a band or a variable."""
    crs, shown = parse_crs(src_crs), _as_text(path)
    with ExitStack() as stack:
        name = _absolute(shown)
        dataset = stack.enter_context(_opened(shown))
        files, is_copy = _files_of(dataset, name), readable_name(name) != name
        if dataset.count == 0:
            name, band = _choose_variable(dataset, shown, band)
            dataset = stack.enter_context(_opened(name))
        index = _choose_band(dataset, shown, band)
        stored = dataset.dtypes[index - 1]
        dtype = height_dtype("complex64" if stored.startswith("complex") else stored, shown)
        check_contents(dataset, shown)
        grid, is_georeferenced, turn = place(dataset, shown, crs)
        packed = dataset.files and dataset.files[0].startswith(("/vsigzip", "/vsizip", "/vsitar"))
        layout = _Layout(
            name=name,
            turn=turn,
            stamp=_stamp(name),
            band=index,
            mask_band=_mask_band(dataset, index),
            block=dataset.block_shapes[index - 1][:: -1 if turn and turn.transpose else 1],
            handles=_MOST_HANDLES if dataset.driver in _PARALLEL_DRIVERS and not packed else 1,
            sequential=dataset.driver in _SEQUENTIAL_DRIVERS,
        )
        nodata = _nodata(dataset.nodatavals[index - 1], src_nodata) + (BLANK,) * is_copy
        if dataset.driver == "netCDF":  # GDAL takes only one of _FillValue and missing_value.
            with suppress(KeyError, ValueError):
                nodata += (float(dataset.tags(index)["missing_value"]),)
        return FileRaster(
            path=shown,
            files=files,
            grid=grid,
            is_georeferenced=is_georeferenced,
            dtype=dtype,
            z_unit=dataset.units[index - 1] or None,
            band_name=_band_name(dataset, index),
            decoding=Decoding(nodata, dataset.scales[index - 1], dataset.offsets[index - 1]),
            layout=layout,
            sentinels=SentinelWatch(shown),
        )


def read_grid(path: PathLike) -> Grid:
    """A file's grid, however many bands it has."""
    shown = _as_text(path)
    with _opened(shown) as dataset:
        if dataset.count:
            return place(dataset, shown, None).grid
        variables = _variables(dataset, shown)
    grids = [read_grid(variable) for variable in variables.values()]
    if any(grid != grids[0] for grid in grids):
        example = next(iter(variables.values()))
        raise InputError(f"The variables of {shown} lie on different grids; name one, as in {example}")
    return grids[0]


def files_of(path: PathLike) -> tuple[str, ...]:
    """Every file that reading this one touches. Just itself, if it is no raster."""
    name = _absolute(os.fspath(path))
    try:
        with environment(), open_dataset(name) as dataset:
            return _files_of(dataset, name)
    except (*GDAL_ERRORS, ValueError):
        return (os.fspath(path),)


def _as_text(path: PathLike) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a raster file, not {type(path).__name__}.")
    return os.fspath(path)


def _absolute(path: str) -> str:
    """A name that still holds after a change of folder, and on a cluster's workers."""
    local = os.path.expanduser(path)
    return os.path.abspath(local) if os.path.exists(local) else path


@contextmanager
def _opened(path: str) -> Iterator[Any]:
    with environment():
        try:
            dataset = open_dataset(readable_name(_absolute(path)))
        except (*GDAL_ERRORS, ValueError) as error:
            raise InputError(explain_unreadable(path, root_cause(error))) from error
        try:
            yield dataset
        finally:
            dataset.close()


def _reopen(path: str, layout: _Layout) -> Any:
    if layout.stamp is not None and os.path.exists(layout.name) and _stamp(layout.name) != layout.stamp:
        raise InputError(f"{path} has changed since it was opened; read it again.")
    with rasterio.Env(**({"GDAL_NETCDF_BOTTOMUP": False} if layout.turn else {})):
        return open_dataset(readable_name(layout.name))


def _stamp(name: str) -> tuple[int, int] | None:
    """Size and time of change, which also keep dask from mistaking a new file for an old one."""
    return (os.stat(name).st_size, os.stat(name).st_mtime_ns) if os.path.isfile(name) else None


def _files_of(dataset: Any, own_name: str) -> tuple[str, ...]:
    files = dict.fromkeys([own_name, *(name for name in dataset.files if not name.startswith("/vsimem"))])
    if dataset.driver == "VRT":
        for nested in [name for name in files if name.lower().endswith(".vrt") and name != own_name]:
            files.update(dict.fromkeys(files_of(nested)))
    return tuple(files)


def _variables(dataset: Any, path: str) -> dict[str, str]:
    """GDAL's name for each variable of a container, by its short name."""
    names = [name for key, name in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
    if not names:
        raise InputError(f"{path} holds no raster band; give a file of gridded heights.")
    variables = {name.rpartition(":")[2].strip('"/'): name for name in names}
    places = [short for short in variables if short.endswith(("_bnds", "_bounds")) or short.lower() in _POSITIONS]
    return {short: name for short, name in variables.items() if short not in places} or variables


def _choose_variable(dataset: Any, path: str, band: int | str | None) -> tuple[str, int | str | None]:
    """The variable to open, and what is left of the choice for its bands."""
    variables = _variables(dataset, path)
    if isinstance(band, str) and band in variables:
        return variables[band], None
    if len(variables) == 1:
        return next(iter(variables.values())), band
    if (number := _number(band)) is not None and 1 <= number <= len(variables):
        return list(variables.values())[number - 1], None
    problem = f"has {len(variables)} variables" if band is None else f"has no variable {band!r}"
    raise InputError(f"{path} {problem}; choose with --band (band=) from: {_listed(list(variables))}.")


def _choose_band(dataset: Any, path: str, band: int | str | None) -> int:
    names = {index: _band_name(dataset, index) for index in dataset.indexes}
    if band is None:
        matches = [index for index in names if dataset.colorinterp[index - 1] != ColorInterp.alpha] or list(names)
    else:
        matches = [index for index, name in names.items() if name == band]
        matches = matches or [index for index in names if index == _number(band)]
    if len(matches) == 1:
        return matches[0]
    colours = {index: colour.name for index, colour in zip(names, dataset.colorinterp, strict=True)}
    labels = {index: names[index] or colours[index] for index in names}
    listing = [
        f"{index}" if label in ("gray", "undefined") else f"{index} ({label})" for index, label in labels.items()
    ]
    problem = f"has {len(matches)} bands" if matches else f"has no band {band!r}"
    way_out = f"choose with --band (band=) from: {_listed(listing)}"
    if matches and dataset.subdatasets == [] and dataset.name.upper().startswith("NETCDF:"):
        way_out += f", giving {dataset.name} as the file"
    raise InputError(f"{path} {problem}; {way_out}.")


def _number(band: object) -> int | None:
    is_number = isinstance(band, Integral) or (isinstance(band, str) and band.isdecimal())
    return int(band) if is_number else None  # type: ignore[call-overload]


def _listed(names: list[str]) -> str:
    shown = ", ".join(" ".join(name.split()) for name in names[:20])
    return shown if len(names) <= 20 else f"{shown} and {len(names) - 20} more"


def _band_name(dataset: Any, index: int) -> str | None:
    return dataset.descriptions[index - 1] or dataset.tags(index).get("NETCDF_VARNAME")


def _mask_band(dataset: Any, index: int) -> int | None:
    flags = set(dataset.mask_flag_enums[index - 1])
    if not flags & {MaskFlags.all_valid, MaskFlags.alpha} and flags != {MaskFlags.nodata}:
        return 0
    # GDAL's own mask ignores an alpha band of floats, and any alpha band beside a no-data value.
    alphas = [other for other in dataset.indexes if dataset.colorinterp[other - 1] == ColorInterp.alpha]
    return alphas[0] if alphas and index not in alphas else None


def _nodata(declared: float | None, given: float | None) -> tuple[float, ...]:
    """A given value replaces the declared one, unless that could never be a height."""
    if declared is not None and (given is None or is_sentinel(declared)):
        return (*parse_nodata(given), declared)
    return parse_nodata(given)
