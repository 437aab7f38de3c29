"""What the notebook map shows of a DEM: any window, at the screen's resolution. It knows nothing of widgets."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from terrain.api.keywords import Keywords, call_with
from terrain.api.sources import surface_on
from terrain.grid.grid import Bounds, Grid
from terrain.grid.targets import Target
from terrain.gridded.method import Method
from terrain.model.quantity import ELEVATION
from terrain.model.raster import Raster
from terrain.model.surface import Surface
from terrain.views.colours import ColourScale, scale_for
from terrain.views.layer import Layer, grid_over
from terrain.views.layer_making import compute_layers
from terrain.views.pyramid import Pyramid
from terrain.views.relief import Light, shade_of, veil, veiled

LIT = (ELEVATION, "hillshade")
"""The attributes that the light falls on."""


@dataclass(frozen=True)
class Picture:
    rgb: NDArray[np.uint8]
    bounds: Bounds
    scale: ColourScale
    is_void: bool
    share_read: float


class Scene:
    """`keywords` are those of `explore`. With a `raster`, the surface is fitted again when the method changes."""

    def __init__(self, surface: Surface, raster: Raster | None, keywords: Keywords) -> None:
        self._surface = surface
        self._raster = raster
        self._keywords = keywords
        self._method: Keywords | None = None
        self._pyramid = None if surface._raster is None else Pyramid(surface._raster)
        self._heights_seen: tuple[float, float] | None = None
        self.bounds = surface.bounds
        self.crs = surface.crs
        self.spacing = surface._spacing

    def picture(
        self, bounds: Bounds, shape: tuple[int, int], attribute: str, method: Keywords, light: Light
    ) -> Picture | None:
        """The part of the DEM that a screen of this shape shows. None if there is no such part."""
        view = self._visible(bounds, shape)
        if view is None:
            return None
        surface, share_read = self._surface_for(view, method)
        names = [ELEVATION, "dzdx", "dzdy"] if attribute in LIT else [attribute]
        layer, *gradient = compute_layers(surface, names, Target(like=view), self._keywords)
        is_void = bool(np.isnan(layer.values).all())
        shade = None
        if gradient:
            shade = shade_of(gradient[0].values, gradient[1].values, light)
        if shade is not None and attribute == "hillshade":
            layer = replace(layer, values=shade, name=attribute, units="", kind="attribute")
            shade = None
        scale = self._scale_for(layer)
        colours = scale.cmap.with_extremes(bad="white")(scale.norm(layer.values), bytes=True) / np.float32(255)
        if shade is not None:
            colours = veiled(colours, veil(shade, light))
        rgb = (colours[..., :3] * 255 + 0.5).astype(np.uint8)
        return Picture(rgb, view.bounds, scale, is_void, share_read)

    def _visible(self, bounds: Bounds, shape: tuple[int, int]) -> Grid | None:
        west, south = np.maximum(bounds[:2], self.bounds[:2]).tolist()
        east, north = np.minimum(bounds[2:], self.bounds[2:]).tolist()
        if west >= east or south >= north:
            return None
        rows = max(round(shape[0] * (north - south) / (bounds[3] - bounds[1])), 1)
        columns = max(round(shape[1] * (east - west) / (bounds[2] - bounds[0])), 1)
        return grid_over((west, south, east, north), (rows, columns), self.crs)

    def _surface_for(self, view: Grid, method: Keywords) -> tuple[Surface, float]:
        """And the share of it that has been read. The last one is kept, since an adjuster may need the whole raster."""
        if self._pyramid is not None:
            level, share_read = self._pyramid.level_for(view)
            if level is not None:
                call_with(Method.choose, method)  # From so far off all methods look alike, but a refusal cannot wait.
                return surface_on(level, {}), share_read
        if self._raster is not None and method != self._method:
            self._surface = surface_on(self._raster, method)
            self._method = method
        self._surface._prepare()
        return self._surface, 1.0

    def _scale_for(self, layer: Layer) -> ColourScale:
        """Heights keep their colours as the view moves. Other maps change too much with the zoom for that."""
        sparse = replace(layer, values=layer.values[::2, ::2])
        scale = scale_for([sparse])
        if not layer.is_ground:
            return scale
        if not np.isnan(sparse.values).all():
            limits = [*(self._heights_seen or ()), scale.low, scale.high]
            self._heights_seen = (min(limits), max(limits))
        return scale_for([sparse], None, *(self._heights_seen or ()))
