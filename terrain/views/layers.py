"""Turns any result into one array that is small enough to draw."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

from terrain.api.sources import Source, open_dem
from terrain.attributes import ATTRIBUTES
from terrain.engine.in_memory import compute_in_memory
from terrain.engine.on_dask import compute_lazily, is_lazy
from terrain.engine.outputs import ELEVATION
from terrain.engine.plan import Plan
from terrain.engine.planning import make_plan
from terrain.errors import InputError, OptionError
from terrain.grid.crs import full_turn
from terrain.grid.grid import Bounds, Grid
from terrain.grid.units import height_unit
from terrain.grid.window import Window
from terrain.io.reading.raster_file import FileRaster, open_raster
from terrain.model.raster import Raster
from terrain.model.surface import Surface
from terrain.threads import for_each
from terrain.views.overview import Overview

_BY_LONG_NAME = {attribute.long_name: name for name, attribute in ATTRIBUTES.items()}


@dataclass(frozen=True)
class Layer:
    """One map in memory, with NaN in its voids."""

    grid: Grid
    values: NDArray[Any]
    name: str
    """One of our attributes, or else the user's own name for what counts as heights."""
    units: str

    @property
    def is_height(self) -> bool:
        return self.name not in ATTRIBUTES


def layer_of(result: Source, attribute: str | None, side: int) -> Layer:
    """A result with at most `side` pixels each way. `attribute` picks one of its maps, or is computed from heights."""
    if isinstance(result, Surface):
        grid = picture_grid(result.bounds, result.crs, side)
        return computed(make_plan(result, [attribute or ELEVATION], like=grid))[0]
    if isinstance(result, str | os.PathLike):
        file = open_band(result, attribute)
        return layer_of_raster(file, file.band_name, attribute, side)
    if isinstance(result, xr.Dataset):
        name = variable_in(result, attribute, dimensions=2)
        result = result.drop_vars([other for other, data in result.items() if other != name and data.ndim])
        data = result[name]
    elif isinstance(result, xr.DataArray):
        data = result
    else:
        raise InputError(f"Cannot draw a {type(result).__name__}; give a DataArray, a Dataset, a path or a surface.")
    # Other libraries keep a band's name in long_name, and call the array itself something else.
    name = str(data.name if data.name is not None else ELEVATION)
    stated = str(data.attrs.get("long_name"))
    if name not in (ELEVATION, *ATTRIBUTES) and (stated in ATTRIBUTES or stated in _BY_LONG_NAME):
        name = _BY_LONG_NAME.get(stated, stated)
    return layer_of_raster(open_dem(result), name, attribute, side)


def layer_of_raster(
    raster: Raster,
    name: str | None,
    attribute: str | None,
    side: int,
    threads: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Layer:
    """Like `layer_of`, for a raster that holds the map of this name."""
    name = ELEVATION if name in (None, "z", "Band1", "band_data") else str(name)
    rows, columns = raster.grid.shape
    factors = math.ceil(rows / side), math.ceil(columns / side)
    if attribute not in (None, name):
        if name in ATTRIBUTES:
            raise OptionError(f"This is a map of {name}, which gives no {attribute}; give the DEM instead.")
        shape = None if factors == (1, 1) else (math.ceil(rows / factors[0]), math.ceil(columns / factors[1]))
        return computed(make_plan(raster, [str(attribute)], shape=shape), threads)[0]
    overview = Overview(raster, factors, of_bearings=name == "aspect")
    pieces, done = overview.pieces(overview.grid.window), itertools.count(1)

    def load(piece: Window) -> None:
        overview.load(piece)
        if progress:
            progress(next(done), len(pieces))

    for_each(load, pieces, 1 if is_lazy(raster) else threads)
    units = raster.z_unit or ""
    if name not in ATTRIBUTES:
        units = height_unit(None, None if units else raster.grid.crs, units).name
    return Layer(overview.grid, overview.read(overview.grid.window), name, units)


def open_band(path: str | os.PathLike[str], attribute: str | None, **reading: Any) -> FileRaster:
    """The band of that name, or else the heights, or else the only band, or else the first of our own maps."""
    if "band" not in reading:
        for name in filter(None, (attribute, ELEVATION)):
            with suppress(InputError):
                return open_raster(path, band=name, **reading)
        if (first := open_raster(path, band=1, **reading)).band_name in ATTRIBUTES:
            return first
    return open_raster(path, **reading)


def variable_in(dataset: xr.Dataset, attribute: str | None, dimensions: int) -> str:
    """The variable of that name, or else the heights, or else the first."""
    names = [name for name, data in dataset.items() if data.ndim >= dimensions and not str(name).endswith("_bnds")]
    if not names:
        raise InputError("The Dataset holds no map to draw; give one with a variable on a grid.")
    return str(next(name for name in (attribute, ELEVATION, names[0]) if name in names))


def computed(plan: Plan, threads: int | None = None) -> list[Layer]:
    """Each band of a plan."""
    if is_lazy(plan.source):
        import dask

        arrays = dask.compute(*compute_lazily(plan))
    else:
        arrays = compute_in_memory(plan, threads)
    return [
        Layer(plan.grid, array if array.dtype.kind == "f" else np.where(array, array, np.nan), band.name, band.units)
        for band, array in zip(plan.bands, arrays, strict=True)
    ]


def stretch_of(bounds: Bounds, crs: CRS | None) -> float:
    """How many times longer on the ground a unit of y is than a unit of x, in the middle of the bounds."""
    turn = full_turn(crs)
    return 1.0 if turn is None else 1 / max(math.cos(math.pi * (bounds[1] + bounds[3]) / turn), 0.01)


def picture_grid(bounds: Bounds, crs: CRS | None, side: int) -> Grid:
    """North-up pixels that fill the bounds and are square on the ground, with `side` of them the longer way."""
    west, south, east, north = bounds
    width, height = east - west, (north - south) * stretch_of(bounds, crs)
    rows, columns = (max(round(side * length / max(width, height)), 1) for length in (height, width))
    return Grid((rows, columns), Affine(width / columns, 0, west, 0, (south - north) / rows, north), crs)
