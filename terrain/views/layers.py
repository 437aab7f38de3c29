"""Turns any result into one layer, or one picture, that is small enough to draw."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from terrain.colour.scales import DERIVED, Layer
from terrain.engine.in_memory import compute_in_memory
from terrain.engine.on_dask import compute_lazily
from terrain.engine.plan import Plan, make_plan
from terrain.engine.runner import Progress
from terrain.errors import InputError, OptionError, TerrainError, warnings_heard
from terrain.grid.grid import Grid
from terrain.grid.targets import Target
from terrain.grid.window import Window
from terrain.io.listing import is_paths
from terrain.io.xarray.labelled import grid_of
from terrain.io.xarray.stacks import has_colour_bands
from terrain.jobs.rasters import first_tile, open_dem, open_surface, surface_on
from terrain.jobs.requests import request_for
from terrain.kernels.planes import Plane
from terrain.model.band import Band
from terrain.model.meaning import Meaning
from terrain.model.quantity import ELEVATION
from terrain.model.raster import Raster
from terrain.model.surface import FittedSurface
from terrain.options.groups import Options
from terrain.options.keywords import Drawing, Fit, Ground, Input, Parameters, Running
from terrain.records import record
from terrain.threads import for_each
from terrain.views.identification import as_difference_if_it_looks_so, identified
from terrain.views.overview import Overview
from terrain.views.proportions import picture_grid

_CONTOUR_SIDE = 1000

_COLOURS = ("red", "green", "blue")


@record
class LayerMaker:
    """Makes layers of at most `side` pixels each way."""

    side: int
    options: Options
    progress: Progress | None = None

    def layer_of(self, result: object, attribute: str | None) -> Layer:
        """`attribute` picks one of the result's maps, or else is computed from its heights."""
        if isinstance(result, FittedSurface):
            return self._drawn_smooth(open_surface(result, self.options), attribute or ELEVATION)
        if isinstance(result, xr.Dataset):
            chosen = variable_in(result, attribute, dimensions=2)
            result = result.drop_vars([name for name, data in result.items() if name != chosen and data.ndim])
        if isinstance(result, xr.DataArray | xr.Dataset):
            return self.layer_of_raster(open_dem(result, self.options), attribute, may_be_arithmetic(result))
        with closing(open_band(result, attribute, self.options)) as raster:  # Drawing needs the memory of its blocks.
            return self.layer_of_raster(raster, attribute)

    def layer_of_raster(self, raster: Raster, attribute: str | None, is_unvouched: bool = False) -> Layer:
        quantity = raster.meaning.under(raster.grid.crs)
        is_at_hand = attribute in (None, quantity.name, raster.meaning.name)
        changing = [group for group in self.options.groups if isinstance(group, Ground | Parameters)]
        changes = [*self.options[Fit].given, *(name for group in changing for name in group.changed)]
        if quantity.name in DERIVED and not is_at_hand:
            raise OptionError(f"This is a map of {quantity.name}, which gives no {attribute}; give the DEM instead.")
        if quantity.name in DERIVED and changes:
            raise OptionError(
                f"This map of {quantity.name} is made already, so it takes no {changes[0]}; give the DEM."
            )
        if not is_at_hand:
            return self._of_surface(raster, str(attribute))
        layer = self._of_surface(raster, ELEVATION) if changes else self._averaged(raster, quantity.is_bearing)
        if attribute is None:
            return as_difference_if_it_looks_so(layer, is_unvouched)
        return layer

    def smooth_heights(self, result: object, drawn: Layer) -> Layer:
        """For contours, which should have no corners. A result with no heights gives its own values."""
        heights = self.layer_of(result, None) if drawn.kind == "attribute" else drawn
        if not heights.is_ground:
            return drawn
        if isinstance(result, FittedSurface) or max(heights.grid.shape) >= _CONTOUR_SIDE:
            return heights
        fit = self.options[Fit]
        named = self.options.replace(fit.replace(element=fit.element))
        return LayerMaker(_CONTOUR_SIDE, named).layer_of(result, None)

    def _factors(self, raster: Raster) -> tuple[int, int]:
        rows, columns = raster.grid.shape
        return math.ceil(rows / self.side), math.ceil(columns / self.side)

    def _of_surface(self, raster: Raster, attribute: str) -> Layer:
        surface = surface_on(raster, self.options[Fit])
        rows, columns = raster.grid.shape
        down, across = self._factors(raster)
        if max(down, across) > 1:
            return self._computed(
                surface, attribute, Target(shape=(math.ceil(rows / down), math.ceil(columns / across)))
            )
        if "element" in self.options[Fit].given:  # Elements differ only between the pixels' centres.
            return self._drawn_smooth(surface, attribute)
        return self._computed(surface, attribute, Target())

    def _drawn_smooth(self, surface: FittedSurface, attribute: str) -> Layer:
        return self._computed(surface, attribute, Target(like=picture_grid(surface.bounds, surface.crs, self.side)))

    def _computed(self, surface: FittedSurface, attribute: str, target: Target) -> Layer:
        (layer,) = compute_layers(surface, [attribute], target, self.options)
        return layer

    def _averaged(self, raster: Raster, of_bearings: bool) -> Layer:
        overview = Overview(raster, self._factors(raster), of_bearings=of_bearings)
        pieces = overview.pieces(overview.grid.window)
        done = itertools.count(1)

        def load(piece: Window) -> None:
            overview.load(piece)
            if self.progress:
                self.progress(next(done), len(pieces))

        for_each(load, pieces, overview.useful_threads(self.options[Running].threads))
        return identified(overview.grid, overview.read(overview.grid.window), raster.meaning)


def compute_layers(surface: FittedSurface, attributes: Sequence[str], target: Target, options: Options) -> list[Layer]:
    """A layer for each attribute."""
    plan, arrays = computed(surface, attributes, target, options)
    layers = []
    for attribute, band, array in zip(attributes, plan.bands, arrays, strict=True):
        values = band.as_floats(array)
        if attribute == ELEVATION:
            layers.append(identified(plan.grid, values, _meaning_of(surface, band)))
        else:
            layers.append(Layer(plan.grid, values, band.name, band.units, "attribute"))
    return layers


def computed(
    surface: FittedSurface, attributes: Sequence[str], target: Target, options: Options
) -> tuple[Plan, Sequence[Plane]]:
    plan = make_plan(surface, replace(request_for(attributes, options), target=target))
    if not plan.is_lazy:
        return plan, compute_in_memory(plan, options[Running].threads)
    import dask

    return plan, dask.compute(*compute_lazily(plan))


def _meaning_of(surface: FittedSurface, band: Band) -> Meaning:
    """Whoever fits a surface says that it is the ground, unless the source has another word for it."""
    name = surface.meaning.name if surface.raster is not None else None
    return Meaning(band.units or None, name or band.name, band.long_name, "down" if band.positive == "down" else None)


def may_be_arithmetic(source: object) -> bool:
    """Arithmetic on DataArrays drops the encoding that every reader, and each of our maps, gives them."""
    return isinstance(source, xr.DataArray) and not source.encoding


def open_band(path: object, attribute: str | None, options: Options) -> Raster:
    """The band of that name, or else the heights, or else the first of our own maps, or else the only band."""
    if options[Input].band is not None:
        return open_dem(path, options)

    def with_band(band: int | str) -> Options:
        return options.replace(options[Input].replace(band=band))

    for name in filter(None, (attribute, ELEVATION)):
        with suppress(InputError, OptionError):
            return open_dem(path, with_band(name))
    with suppress(InputError, OptionError), warnings_heard():  # Opening it to draw gives these again.
        if open_dem(first_tile(path), with_band(1)).meaning.name in DERIVED:
            options = with_band(1)
    return open_dem(path, options)


def variable_in(dataset: xr.Dataset, attribute: str | None, dimensions: int) -> str:
    """The variable of that name, or else the heights, or else the first."""
    names = [name for name, data in dataset.items() if data.ndim >= dimensions and not str(name).endswith("_bnds")]
    if not names:
        raise InputError("The Dataset holds no map to draw; give one with a variable on a grid.")
    return str(next(name for name in (attribute, ELEVATION, names[0]) if name in names))


class Picture(NamedTuple):
    """A raster that is coloured already, as `color_relief` makes them."""

    grid: Grid
    pixels: Plane
    """Bytes, by row, column and colour."""


def coloured_in(source: object, maker: LayerMaker) -> Picture | None:
    """None for any other source, or if the user says how to read its colours as numbers."""
    given = maker.options[Input]
    if maker.options[Drawing].attribute is not None or given.band is not None or given.src_encoding is not None:
        return None
    if isinstance(source, xr.DataArray) and has_colour_bands(source):
        step = math.ceil(max(source.shape) / maker.side)
        thinned = source.transpose("band", ...)[:, ::step, ::step]
        return Picture(grid_of(thinned[0]), np.moveaxis(thinned.values, 0, -1))
    if not is_paths(source) or not starts_with_red(source):
        return None
    layers = [maker.layer_of_raster(open_dem(source, Options(Input(band=name))), name) for name in _COLOURS]
    planes = [layer.values for layer in layers]
    opacity = np.where(np.isnan(planes[0]), 0, 255)
    return Picture(layers[0].grid, np.nan_to_num(np.dstack([*planes, opacity])).round().astype(np.uint8))


def starts_with_red(path: object) -> bool:
    """By its band's name. A picture with nameless bands may be heights in a code of colours."""
    try:
        with warnings_heard():  # Opening it to draw gives these again.
            return open_dem(first_tile(path), Options(Input(band=1))).meaning.name == _COLOURS[0]
    except TerrainError:
        return False
