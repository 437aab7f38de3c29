"""Turns any result into one layer that is small enough to draw."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import xarray as xr

from terrain.api.keywords import Keywords
from terrain.api.requests import request_for
from terrain.api.sources import open_dem, open_surface, surface_on
from terrain.attributes import ATTRIBUTES
from terrain.engine.in_memory import compute_in_memory
from terrain.engine.into_files import Progress
from terrain.engine.on_dask import compute_lazily
from terrain.engine.plan import make_plan
from terrain.errors import InputError, OptionError
from terrain.grid.targets import Target
from terrain.grid.units import height_unit
from terrain.grid.window import Window
from terrain.model.raster import Raster
from terrain.model.surface import Surface
from terrain.threads import for_each
from terrain.views.layer import DERIVED, ELEVATION, Layer, picture_grid
from terrain.views.overview import Overview

_BY_LONG_NAME = {ATTRIBUTES[name].long_name: name for name in DERIVED}
_NAMES_THAT_SAY_NOTHING = (None, "z", "Band1", "band_data")


@dataclass(frozen=True)
class LayerMaker:
    """Makes layers of at most `side` pixels each way. `keywords` are those of `derive`."""

    side: int
    keywords: Keywords = field(default_factory=dict)
    threads: int | None = None
    progress: Progress | None = None

    def layer_of(self, result: object, attribute: str | None) -> Layer:
        """`attribute` picks one of the result's maps, or else is computed from its heights."""
        if isinstance(result, Surface):
            surface = open_surface(result, self.keywords)
            grid = picture_grid(surface.bounds, surface.crs, self.side)
            return self._computed(surface, attribute or ELEVATION, Target(like=grid))
        if isinstance(result, xr.Dataset):
            chosen = variable_in(result, attribute, dimensions=2)
            others = [name for name, data in result.items() if name != chosen and data.ndim]
            raster = open_dem(result.drop_vars(others), self.keywords)
            return self.layer_of_raster(raster, _name_of(result[chosen]), attribute)
        if isinstance(result, xr.DataArray):
            return self.layer_of_raster(open_dem(result, self.keywords), _name_of(result), attribute)
        raster = open_band(result, attribute, self.keywords)
        return self.layer_of_raster(raster, raster.meaning.name, attribute)

    def layer_of_raster(self, raster: Raster, name: str | None, attribute: str | None) -> Layer:
        """For a raster that holds the map of this name."""
        if name is None or name in _NAMES_THAT_SAY_NOTHING:
            name = ELEVATION
        rows, columns = raster.grid.shape
        down = math.ceil(rows / self.side)
        across = math.ceil(columns / self.side)
        if attribute is None or attribute == name:
            return self._averaged(raster, name, (down, across))
        if name in DERIVED:
            raise OptionError(f"This is a map of {name}, which gives no {attribute}; give the DEM instead.")
        target = Target()
        if max(down, across) > 1:
            target = Target(shape=(math.ceil(rows / down), math.ceil(columns / across)))
        return self._computed(surface_on(raster, self.keywords), attribute, target)

    def _computed(self, surface: Surface, attribute: str, target: Target) -> Layer:
        (layer,) = compute_layers(surface, [attribute], target, self.keywords, self.threads)
        return layer

    def _averaged(self, raster: Raster, name: str, factors: tuple[int, int]) -> Layer:
        overview = Overview(raster, factors, of_bearings=name == "aspect")
        pieces = overview.pieces(overview.grid.window)
        done = itertools.count(1)

        def load(piece: Window) -> None:
            overview.load(piece)
            if self.progress:
                self.progress(next(done), len(pieces))

        for_each(load, pieces, overview.useful_threads(self.threads))
        return Layer(overview.grid, overview.read(overview.grid.window), name, _units_of(raster, name))


def compute_layers(
    surface: Surface, attributes: Sequence[str], target: Target, keywords: Keywords, threads: int | None = None
) -> list[Layer]:
    """A layer for each attribute. `keywords` are those of `derive` for the ground and the attributes."""
    request = replace(request_for(attributes, keywords), target=target)
    plan = make_plan(surface, request)
    if plan.is_lazy:
        import dask

        arrays = dask.compute(*compute_lazily(plan))
    else:
        arrays = compute_in_memory(plan, threads)
    bands = zip(plan.bands, arrays, strict=True)
    return [Layer(plan.grid, band.as_floats(array), band.name, band.units) for band, array in bands]


def open_band(path: object, attribute: str | None, keywords: Keywords) -> Raster:
    """The band of that name, or else the heights, or else the first of our own maps, or else the only band."""
    if keywords.get("band") is not None:
        return open_dem(path, keywords)
    for name in filter(None, (attribute, ELEVATION)):
        with suppress(InputError, OptionError):
            return open_dem(path, {**keywords, "band": name})
    with suppress(InputError, OptionError):
        first = open_dem(path, {**keywords, "band": 1})
        if first.meaning.name in DERIVED:
            return first
    return open_dem(path, keywords)


def variable_in(dataset: xr.Dataset, attribute: str | None, dimensions: int) -> str:
    """The variable of that name, or else the heights, or else the first."""
    names = [name for name, data in dataset.items() if data.ndim >= dimensions and not str(name).endswith("_bnds")]
    if not names:
        raise InputError("The Dataset holds no map to draw; give one with a variable on a grid.")
    return str(next(name for name in (attribute, ELEVATION, names[0]) if name in names))


def _name_of(data: xr.DataArray) -> str:
    name = ELEVATION if data.name is None else str(data.name)
    if name in ATTRIBUTES:
        return name
    # Other libraries keep a band's name in long_name, and call the array itself something else.
    stated = str(data.attrs.get("long_name"))
    if stated in DERIVED:
        return stated
    return _BY_LONG_NAME.get(stated, name)


def _units_of(raster: Raster, name: str) -> str:
    stated = raster.meaning.unit or ""
    if name in DERIVED:
        return stated
    crs = None if stated else raster.grid.crs
    return height_unit(None, crs, stated).name
