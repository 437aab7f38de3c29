"""Turns any result into one layer that is small enough to draw."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace

import xarray as xr

from terrain.api.keywords import Keywords
from terrain.api.requests import request_for
from terrain.api.sources import first_tile, open_dem, open_surface, surface_on
from terrain.engine.in_memory import compute_in_memory
from terrain.engine.into_files import Progress
from terrain.engine.on_dask import compute_lazily
from terrain.engine.plan import Plan, make_plan
from terrain.errors import InputError, OptionError, warnings_heard
from terrain.grid.targets import Target
from terrain.grid.window import Window
from terrain.kernels.planes import Plane
from terrain.model import defaults
from terrain.model.band import Band
from terrain.model.meaning import Meaning
from terrain.model.quantity import ELEVATION
from terrain.model.raster import Raster
from terrain.model.surface import Surface
from terrain.threads import for_each
from terrain.views.identification import as_difference_if_it_looks_so, identified
from terrain.views.layer import DERIVED, Layer, picture_grid
from terrain.views.overview import Overview

SURFACE_KEYWORDS = ("element", "gradients", "adjuster", "support", "smooth", "fill", "rounded_to")
_CONTOUR_SIDE = 1000
_CHANGING_A_MAP = ("z_unit", "distances", "units", "north")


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
            return self._drawn_smooth(open_surface(result, self.keywords), attribute or ELEVATION)
        if isinstance(result, xr.Dataset):
            chosen = variable_in(result, attribute, dimensions=2)
            result = result.drop_vars([name for name, data in result.items() if name != chosen and data.ndim])
        if isinstance(result, xr.DataArray | xr.Dataset):
            return self.layer_of_raster(open_dem(result, self.keywords), attribute, may_be_arithmetic(result))
        with closing(open_band(result, attribute, self.keywords)) as raster:  # Drawing needs the memory of its blocks.
            return self.layer_of_raster(raster, attribute)

    def layer_of_raster(self, raster: Raster, attribute: str | None, is_unvouched: bool = False) -> Layer:
        quantity = raster.meaning.under(raster.grid.crs)
        is_at_hand = attribute in (None, quantity.name, raster.meaning.name)
        options = [name for name in (*SURFACE_KEYWORDS, *_CHANGING_A_MAP) if self.keywords.get(name) is not None]
        if quantity.name in DERIVED and not is_at_hand:
            raise OptionError(f"This is a map of {quantity.name}, which gives no {attribute}; give the DEM instead.")
        if quantity.name in DERIVED and options:
            raise OptionError(
                f"This map of {quantity.name} is made already, so it takes no {options[0]}; give the DEM."
            )
        if not is_at_hand:
            return self._of_surface(raster, str(attribute))
        layer = self._of_surface(raster, ELEVATION) if options else self._averaged(raster, quantity.is_bearing)
        if attribute is None:
            return as_difference_if_it_looks_so(layer, is_unvouched)
        return layer

    def smooth_heights(self, result: object, drawn: Layer) -> Layer:
        """For contours, which should have no corners. A result with no heights gives its own values."""
        heights = self.layer_of(result, None) if drawn.kind == "attribute" else drawn
        if not heights.is_ground:
            return drawn
        if isinstance(result, Surface) or max(heights.grid.shape) >= _CONTOUR_SIDE:
            return heights
        element = self.keywords.get("element") or defaults.ELEMENT
        return LayerMaker(_CONTOUR_SIDE, {**self.keywords, "element": element}, self.threads).layer_of(result, None)

    def _factors(self, raster: Raster) -> tuple[int, int]:
        rows, columns = raster.grid.shape
        return math.ceil(rows / self.side), math.ceil(columns / self.side)

    def _of_surface(self, raster: Raster, attribute: str) -> Layer:
        surface = surface_on(raster, self.keywords)
        rows, columns = raster.grid.shape
        down, across = self._factors(raster)
        if max(down, across) > 1:
            return self._computed(
                surface, attribute, Target(shape=(math.ceil(rows / down), math.ceil(columns / across)))
            )
        if self.keywords.get("element") is not None:  # Elements differ only between the pixels' centres.
            return self._drawn_smooth(surface, attribute)
        return self._computed(surface, attribute, Target())

    def _drawn_smooth(self, surface: Surface, attribute: str) -> Layer:
        return self._computed(surface, attribute, Target(like=picture_grid(surface.bounds, surface.crs, self.side)))

    def _computed(self, surface: Surface, attribute: str, target: Target) -> Layer:
        (layer,) = compute_layers(surface, [attribute], target, self.keywords, self.threads)
        return layer

    def _averaged(self, raster: Raster, of_bearings: bool) -> Layer:
        overview = Overview(raster, self._factors(raster), of_bearings=of_bearings)
        pieces = overview.pieces(overview.grid.window)
        done = itertools.count(1)

        def load(piece: Window) -> None:
            overview.load(piece)
            if self.progress:
                self.progress(next(done), len(pieces))

        for_each(load, pieces, overview.useful_threads(self.threads))
        return identified(overview.grid, overview.read(overview.grid.window), raster.meaning)


def compute_layers(
    surface: Surface, attributes: Sequence[str], target: Target, keywords: Keywords, threads: int | None = None
) -> list[Layer]:
    """A layer for each attribute. `keywords` are those of `derive` for the ground and the attributes."""
    plan, arrays = computed(surface, attributes, target, keywords, threads)
    layers = []
    for attribute, band, array in zip(attributes, plan.bands, arrays, strict=True):
        values = band.as_floats(array)
        if attribute == ELEVATION:
            layers.append(identified(plan.grid, values, _meaning_of(surface, band)))
        else:
            layers.append(Layer(plan.grid, values, band.name, band.units, "attribute"))
    return layers


def computed(
    surface: Surface, attributes: Sequence[str], target: Target, keywords: Keywords, threads: int | None = None
) -> tuple[Plan, Sequence[Plane]]:
    plan = make_plan(surface, replace(request_for(attributes, keywords), target=target))
    if not plan.is_lazy:
        return plan, compute_in_memory(plan, threads)
    import dask

    return plan, dask.compute(*compute_lazily(plan))


def _meaning_of(surface: Surface, band: Band) -> Meaning:
    """Whoever fits a surface says that it is the ground, unless the source has another word for it."""
    name = surface._meaning.name if surface._raster is not None else None
    return Meaning(band.units or None, name or band.name, band.long_name, "down" if band.positive == "down" else None)


def may_be_arithmetic(source: object) -> bool:
    """Arithmetic on DataArrays drops the encoding that every reader, and each of our maps, gives them."""
    return isinstance(source, xr.DataArray) and not source.encoding


def open_band(path: object, attribute: str | None, keywords: Keywords) -> Raster:
    """The band of that name, or else the heights, or else the first of our own maps, or else the only band."""
    if keywords.get("band") is not None:
        return open_dem(path, keywords)
    for name in filter(None, (attribute, ELEVATION)):
        with suppress(InputError, OptionError):
            return open_dem(path, {**keywords, "band": name})
    of_first_band = {**keywords, "band": 1}
    with suppress(InputError, OptionError), warnings_heard():  # Opening it to draw gives these again.
        if open_dem(first_tile(path), of_first_band).meaning.name in DERIVED:
            keywords = of_first_band
    return open_dem(path, keywords)


def variable_in(dataset: xr.Dataset, attribute: str | None, dimensions: int) -> str:
    """The variable of that name, or else the heights, or else the first."""
    names = [name for name, data in dataset.items() if data.ndim >= dimensions and not str(name).endswith("_bnds")]
    if not names:
        raise InputError("The Dataset holds no map to draw; give one with a variable on a grid.")
    return str(next(name for name in (attribute, ELEVATION, names[0]) if name in names))
