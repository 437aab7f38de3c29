"""What `add_to_map` returns: one image on an ipyleaflet map, which is made again whenever the map has moved."""

from __future__ import annotations

import asyncio
import base64
import html
import io
import math
from contextlib import suppress
from dataclasses import replace

import ipyleaflet
import ipywidgets as widgets
import numpy as np
from pyproj import CRS

from terrain.aliases import Overlays
from terrain.errors import InputError, OptionError, TerrainError, warnings_heard
from terrain.grid.extent import seen_in
from terrain.grid.grid import Bounds, Grid
from terrain.grid.projection import project
from terrain.views.live.captions import legend_of, state_of, values_in_words
from terrain.views.live.painter import Look, Painting, paint
from terrain.views.live.scene import Scene
from terrain.views.overlays import overlays_for
from terrain.views.proportions import grid_over

_DEGREES = CRS.from_epsg(4326)
_PROJECTIONS = {"EPSG3857": 85.06, "EPSG3395": 85.09, "EPSG4326": 90}
"""Those in which a box of longitudes and latitudes is a rectangle, with the furthest latitude of each."""
_NO_IMAGE = "data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw=="
_FIRST_PIXELS = 360
"""The DEM's size on a map that is moved to it."""
_TILE_PIXELS = 256
_MOST_PIXELS_A_SIDE = 2400


class LiveLayer(ipyleaflet.ImageOverlay):
    """A layer that follows its map. Take it off with the map's `remove`."""

    def __init__(self, scene: Scene, look: Look, overlays: Overlays | None, host: object, **options: object) -> None:
        if not isinstance(host, ipyleaflet.Map):
            raise OptionError(
                f"Give a map of ipyleaflet or leafmap first, not a {type(host).__module__}.{type(host).__name__}; "
                "one of folium cannot ask Python for a new picture."
            )
        projection = host.crs.get("name")
        if projection not in _PROJECTIONS:
            raise OptionError(f"The map is in {projection}; give one in {', '.join(_PROJECTIONS)}, or use explore.")
        if scene.grid.crs is None:
            raise InputError("The DEM has no CRS, so it has no place on a map; state it with src_crs=, or use explore.")
        super().__init__(url=_NO_IMAGE, **options)
        self._scene = scene
        self._host = host
        self._crs = CRS.from_epsg(projection.removeprefix("EPSG"))
        west, south, east, north = seen_in(scene.grid, _DEGREES)[0]
        furthest = _PROJECTIONS[projection]
        self._extent = (west, max(south, -furthest), east, min(north, furthest))
        if self._extent[1] >= self._extent[3]:
            raise InputError(f"The DEM lies beyond {furthest:.0f}°, where this map ends; use explore.")
        placed = overlays_for(overlays, scene.grid, self._grid_over(self._extent, (1, 1)))
        self._look = replace(look, overlays=placed, hatches_voids=False)
        self._painting: Painting | None = None
        self._drawn: tuple[object, object] | None = None
        self._legend = widgets.HTML()
        self._words = widgets.HTML(layout={"margin": "0 20px", "max_width": "300px"})
        self._control = ipyleaflet.WidgetControl(
            widget=widgets.VBox([self._words, self._legend]), position="bottomright"
        )

        self._bring_into_view()
        host.observe(self._follow_layers, "layers")
        host.observe(self._follow_view, "pixel_bounds")
        host.on_interaction(self._follow_cursor)
        host.add(self)

    @property
    def _is_on_map(self) -> bool:
        return self in self._host.layers

    def _bring_into_view(self) -> None:
        west, south, east, north = self._extent
        latitude, longitude = self._host.center
        is_regional = east - west < 180
        if not is_regional or (south <= latitude <= north and (longitude - west) % 360 <= east - west):
            return
        middle = (south + north) / 2
        degrees = max(east - west, (north - south) / math.cos(math.radians(middle)))
        self._host.center = (middle, (west + east) / 2)
        self._host.zoom = math.floor(math.log2(360 / degrees * _FIRST_PIXELS / _TILE_PIXELS))

    def _follow_layers(self, _change: object) -> None:
        has_legend = self._control in self._host.controls
        if self._is_on_map and not has_legend:
            self._host.add(self._control)
            self._draw()
        elif has_legend and not self._is_on_map:
            self._host.remove(self._control)

    def _follow_view(self, _change: object) -> None:
        if self._drawn != (self._host.pixel_bounds, self._host.zoom):
            self._draw()

    def _follow_cursor(self, *, type: str, coordinates: tuple[float, float] = (0, 0), **_event: object) -> None:
        painting = self._painting
        if type != "mousemove" or painting is None or painting.share_read < 1 or not self._is_on_map:
            return
        latitude, longitude = coordinates
        x = _x_of(longitude, self._crs) - self._shift
        _, (y,) = project(_DEGREES, self._crs, np.zeros(1), np.array([latitude]))
        with warnings_heard():
            values = values_in_words(painting.sheets[0], x, y, self._scene.options)
        self._say(f"longitude {longitude:.5f}, latitude {latitude:.5f}\n{values}")

    def _draw(self) -> None:
        if not self._is_on_map:
            return
        self._drawn = (self._host.pixel_bounds, self._host.zoom)
        self._painting = None
        part = self._visible_part()
        if part is None:
            self.url = _NO_IMAGE
            self._say("")
        else:
            self._show(*part)
        self._legend.value = legend_of(self._painting)
        if self._painting is not None and self._painting.share_read < 1:
            with suppress(RuntimeError):  # Outside a kernel there is no loop, and nobody is looking.
                asyncio.get_running_loop().call_later(0.05, self._read_on)

    def _read_on(self) -> None:
        if self._painting is not None and self._painting.share_read < 1:
            self._draw()

    def _show(self, box: Bounds, shape: tuple[int, int]) -> None:
        west, south, east, north = box
        # A map goes on beyond the antimeridian, with a copy of the world.
        turns = 360 * round((west + east - self._extent[0] - self._extent[2]) / 720)
        self._shift = _x_of(turns, self._crs)
        view = self._grid_over((west - turns, south, east - turns, north), shape)
        try:
            with warnings_heard():
                self._painting = paint([self._scene.sheet(view, self._look.attribute, self._scene.method)], self._look)
        except TerrainError as refusal:
            self.url = _NO_IMAGE
            self._say(str(refusal))
            return
        stream = io.BytesIO()
        self._painting.images[0].save(stream, "WEBP", quality=92, method=0)
        with self.hold_sync():
            self.url = f"data:image/webp;base64,{base64.b64encode(stream.getvalue()).decode()}"
            self.bounds = [(south, west), (north, east)]
        self._say(state_of(self._painting) or "")

    def _visible_part(self) -> tuple[Bounds, tuple[int, int]] | None:
        """In degrees, with its rows and columns on the screen. Until a browser shows the map, the whole DEM."""
        west, south, east, north = self._extent
        pixels_to_a_degree = _FIRST_PIXELS / (east - west)
        if self._host.pixel_bounds:
            (left, _), (right, _) = self._host.pixel_bounds
            (seen_south, seen_west), (seen_north, seen_east) = self._host.bounds
            if seen_west >= seen_east:
                return None
            pixels_to_a_degree = (right - left) / (seen_east - seen_west)
            turns = 360 * round((seen_west + seen_east - west - east) / 720)
            if east - west >= 360:
                west, east = seen_west, min(seen_east, seen_west + 720)
            else:
                west, east = max(west + turns, seen_west), min(east + turns, seen_east)
            south, north = max(south, seen_south), min(north, seen_north)
        if west >= east or south >= north:
            return None
        width, height = self._grid_over((west, south, east, north), (1, 1)).resolution
        columns = (east - west) * pixels_to_a_degree
        shape = np.clip(np.ceil([columns * height / width, columns]), 1, _MOST_PIXELS_A_SIDE)
        return (west, south, east, north), (int(shape[0]), int(shape[1]))

    def _grid_over(self, degrees: Bounds, shape: tuple[int, int]) -> Grid:
        west, south, east, north = degrees
        _, (bottom, top) = project(_DEGREES, self._crs, np.zeros(2), np.array([south, north]))
        return grid_over((_x_of(west, self._crs), bottom, _x_of(east, self._crs), top), shape, self._crs)

    def _say(self, text: str) -> None:
        style = "font: 12px/16px sans-serif; white-space: pre-wrap"
        self._words.value = f'<div role="status" style="{style}">{html.escape(text)}</div>' if text else ""


def _x_of(longitude: float, crs: CRS) -> float:
    """Unlike PROJ's, it does not start again at the antimeridian."""
    if crs.is_geographic or crs.ellipsoid is None:
        return longitude
    return math.radians(longitude) * crs.ellipsoid.semi_major_metre
