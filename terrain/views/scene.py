"""What the notebook map shows of a DEM: any window, at the screen's resolution. It knows nothing of widgets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from terrain.engine.outputs import ELEVATION
from terrain.engine.planning import make_plan
from terrain.grid.grid import Bounds, Grid
from terrain.gridded.grid_surface import GridSurface
from terrain.gridded.method import Method
from terrain.model.raster import Raster
from terrain.model.surface import Surface
from terrain.views.colours import Scale, scale_for
from terrain.views.layers import Layer, computed
from terrain.views.pyramid import Pyramid
from terrain.views.relief import shade_of, veil, veiled

LIT = (ELEVATION, "hillshade")
"""The attributes that the light falls on."""


@dataclass(frozen=True)
class Picture:
    rgb: NDArray[np.uint8]
    bounds: Bounds
    scale: Scale
    is_void: bool
    share_read: float


class Scene:
    """`options` are those of `make_plan` that do not choose the method."""

    def __init__(self, source: Raster | Surface, options: dict[str, Any]) -> None:
        self._source, self._options = source, options
        raster = source._fitter.rasters[0] if isinstance(source, GridSurface) else source
        self._pyramid = None if isinstance(raster, Surface) else Pyramid(raster)
        self._fitted: tuple[dict[str, Any], Surface] | None = None
        self._heights_seen: tuple[float, float] | None = None
        whole = source if isinstance(source, Surface) else source.grid
        self.bounds, self.crs = whole.bounds, whole.crs
        self.spacing = source._spacing if isinstance(source, Surface) else source.grid.resolution

    def picture(
        self, bounds: Bounds, shape: tuple[int, int], attribute: str, method: dict[str, Any], light: dict[str, float]
    ) -> Picture | None:
        """The part of the DEM that a screen of this shape shows. None if there is no such part."""
        view = self._visible(bounds, shape)
        if view is None:
            return None
        level, share_read = self._pyramid.level_for(view) if self._pyramid else (None, 1.0)
        if level is not None:
            Method.choose(**method)  # From so far off all methods look alike, but a refusal should not wait.
        names = [ELEVATION, "dzdx", "dzdy"] if attribute in LIT else [attribute]
        layer, *gradient = computed(make_plan(level or self._surface(method), names, like=view, **self._options))
        is_void = bool(np.isnan(layer.values).all())
        shade = shade_of(gradient[0].values, gradient[1].values, **light) if gradient else None
        if shade is not None and attribute == "hillshade":
            layer, shade = replace(layer, values=shade, name=attribute, units=""), None
        scale = self._scale_for(layer)
        colours = scale.cmap.with_extremes(bad="white")(scale.norm(layer.values), bytes=True) / np.float32(255)
        if shade is not None:
            colours = veiled(colours, veil(shade, light["altitude"]))
        return Picture((colours[..., :3] * 255 + 0.5).astype(np.uint8), view.bounds, scale, is_void, share_read)

    def _visible(self, bounds: Bounds, shape: tuple[int, int]) -> Grid | None:
        west, south = max(bounds[0], self.bounds[0]), max(bounds[1], self.bounds[1])
        east, north = min(bounds[2], self.bounds[2]), min(bounds[3], self.bounds[3])
        if west >= east or south >= north:
            return None
        rows = max(round(shape[0] * (north - south) / (bounds[3] - bounds[1])), 1)
        columns = max(round(shape[1] * (east - west) / (bounds[2] - bounds[0])), 1)
        transform = Affine((east - west) / columns, 0, west, 0, (south - north) / rows, north)
        return Grid((rows, columns), transform, self.crs)

    def _surface(self, method: dict[str, Any]) -> Surface:
        """The last one is kept, since an adjuster may need the whole raster."""
        if self._fitted is None or self._fitted[0] != method:
            surface = self._source if isinstance(self._source, Surface) else GridSurface(self._source, **method)
            if isinstance(surface, GridSurface):
                surface._fitter.prepared()
            self._fitted = method, surface
        return self._fitted[1]

    def _scale_for(self, layer: Layer) -> Scale:
        """Heights keep their colours as the view moves. Other maps change too much with the zoom for that."""
        sparse = replace(layer, values=layer.values[::2, ::2])
        scale = scale_for([sparse])
        if layer.is_height and not np.isnan(sparse.values).all():
            limits = [*(self._heights_seen or ()), scale.norm.vmin, scale.norm.vmax]
            self._heights_seen = min(limits), max(limits)  # type: ignore[type-var, assignment]
        return scale_for([sparse], None, *self._heights_seen) if layer.is_height and self._heights_seen else scale
