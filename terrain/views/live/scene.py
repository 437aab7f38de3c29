"""One DEM as a live map sees it: the numbers of any window, at the screen's resolution."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import cast

import numpy as np
import xarray as xr

from terrain.colour.scales import Layer
from terrain.colour.shading import Light
from terrain.engine.plan import make_plan
from terrain.grid.cropping import cropped
from terrain.grid.grid import Grid
from terrain.grid.projection import project, wrap_longitude
from terrain.grid.targets import Target
from terrain.io.xarray.labelled import to_dataset
from terrain.jobs.rasters import open_dem, open_surface, surface_on
from terrain.jobs.requests import request_for
from terrain.kernels.planes import Plane
from terrain.model.attribute import ATTRIBUTES, style_of
from terrain.model.quantity import ELEVATION
from terrain.model.raster import Raster
from terrain.model.surface import FittedSurface
from terrain.options.groups import Options
from terrain.options.keywords import Fit, Sun
from terrain.records import record
from terrain.views.identification import as_difference_if_it_looks_so
from terrain.views.layers import compute_layers, computed, may_be_arithmetic
from terrain.views.live.pyramid import Pyramid, window_seen
from terrain.views.methods import Keywords

_FITS_KEPT = 2
"""One for each side of a swipe. A fit may have cost a pass over the whole raster."""


@record
class Sheet:
    """What a view holds, before it is coloured."""

    shown: Layer
    heights: Layer
    gradient: tuple[Plane, Plane] | None
    """Eastward and northward. None if the source is not the ground."""
    surface: FittedSurface
    share_read: float


class Scene:
    """Unless the source is a surface, it is fitted again for each method."""

    def __init__(self, source: object, options: Options) -> None:
        self.options = options
        self._raster: Raster | None = None
        if isinstance(source, FittedSurface):
            surface = open_surface(source, options)
        else:
            self._raster = open_dem(source, options)
            surface = surface_on(self._raster, options[Fit])
        self.method: Keywords = options[Fit].given
        """The one that it starts with."""
        self.grid = surface.grid
        self._fits: list[tuple[Keywords, FittedSurface]] = [(self.method, surface)]
        unrepaired = self._raster or surface.raster
        self._pyramid = None if unrepaired is None else Pyramid(unrepaired)
        self._is_ground = surface.meaning.under(surface.crs).is_ground
        self.files = () if unrepaired is None else unrepaired.files
        self._may_be_arithmetic = may_be_arithmetic(source)
        self._identity: Layer | None = None

    @property
    def is_fitted_already(self) -> bool:
        return self._raster is None

    def check(self, attribute: str) -> None:
        """Raise a mistake in the call, which a frame would only show."""
        make_plan(self.surface(self.method), request_for([attribute], self.options))

    def surface(self, method: Keywords) -> FittedSurface:
        for known, surface in self._fits:
            if known == method or self._raster is None:
                return surface
        surface = surface_on(cast(Raster, self._raster), Fit.of(method))
        self._fits = [(method, surface), *self._fits][:_FITS_KEPT]
        return surface

    def sheet(self, view: Grid, attribute: str, method: Keywords) -> Sheet:
        surface, share_read = self._surface_for(view, method)
        is_shading = style_of(attribute).is_shading
        is_direct = not is_shading and not ATTRIBUTES[attribute].is_of_neighbours
        gradient_names = ["dzdx", "dzdy"] if self._is_ground or is_shading else []
        names = list(dict.fromkeys([ELEVATION, *gradient_names, *[attribute] * is_direct]))
        layers = dict(zip(names, compute_layers(surface, names, Target(like=view), self.options), strict=True))
        heights = layers[ELEVATION] = self._identified(layers[ELEVATION])
        if ATTRIBUTES[attribute].is_of_neighbours:
            (own,) = compute_layers(surface, [attribute], _target_for(attribute, surface, view), self.options)
            layers[attribute] = _enlarged(own, view)
        gradient = None
        if is_shading or (gradient_names and heights.is_ground):
            gradient = (layers["dzdx"].values, layers["dzdy"].values)
        return Sheet(layers.get(attribute, heights), heights, gradient, surface, share_read)

    def labelled(self, sheet: Sheet, attribute: str, light: Light) -> xr.DataArray:
        """The map of a sheet, as `derive` gives it."""
        target = _target_for(attribute, sheet.surface, sheet.shown.grid)
        sun = Sun(azimuth=light.azimuth, altitude=light.altitude)
        plan, arrays = computed(sheet.surface, [attribute], target, self.options.replace(sun))
        return to_dataset(plan.grid, plan.bands, arrays, plan.tags)[plan.bands[0].name]

    def _identified(self, heights: Layer) -> Layer:
        """By the first view, so that the kind of scale does not change on the way."""
        if self._identity is None:
            if np.isnan(heights.values).all():
                return heights
            self._identity = as_difference_if_it_looks_so(heights, self._may_be_arithmetic)
        return replace(heights, name=self._identity.name, kind=self._identity.kind)

    def _surface_for(self, view: Grid, method: Keywords) -> tuple[FittedSurface, float]:
        """And the share of it that has been read."""
        if self._pyramid is not None:
            level, share_read = self._pyramid.level_for(view)
            if level is not None:
                chosen = Fit.of(method)
                # From so far off all methods look alike. Only wide smoothing and filling still show.
                factor = level.grid.resolution[0] / self.grid.resolution[0]
                fill = math.ceil(chosen.fill / factor) if share_read == 1 else 0
                return surface_on(level, Fit(smooth=chosen.smooth / factor, fill=fill)), share_read
        surface = self.surface(method)
        surface.prepare()
        return surface, 1.0


def _target_for(attribute: str, surface: FittedSurface, view: Grid) -> Target:
    """An index compares a pixel with its neighbours, so it is never made on pixels finer than the DEM's."""
    own = surface.grid
    if not ATTRIBUTES[attribute].is_of_neighbours:
        return Target(like=view)
    window = window_seen(view, own)
    if not 0 < window.size <= view.window.size:
        return Target(like=view)
    return Target(like=cropped(own, window))


def _enlarged(layer: Layer, view: Grid) -> Layer:
    """Each of the view's pixels takes the value of the one that it lies in."""
    if layer.grid.shape == view.shape and layer.grid.transform == view.transform:
        return layer
    x, y = project(view.crs, layer.grid.crs, *view.to_map(*np.meshgrid(*view.window.centres())))
    columns, rows = layer.grid.to_pixels(wrap_longitude(x, layer.grid), y)
    rimmed = np.pad(layer.values, 1, constant_values=np.nan)
    places = [
        np.clip(np.nan_to_num(pixels + 1), 0, length - 1).astype(np.intp)
        for pixels, length in zip((rows, columns), rimmed.shape, strict=True)
    ]
    return replace(layer, grid=view, values=rimmed[tuple(places)])
