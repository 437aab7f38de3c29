"""Light and shadow to lay over colours."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrain.api.veil import veil_of
from terrain.attributes.hillshade import Hillshade
from terrain.kernels.on_ground import Derivatives
from terrain.kernels.planes import Plane
from terrain.model import defaults
from terrain.views.layer import Layer, stretch_of

# Heights are stretched until the steeper slopes have this grade, so that a plain and an ocean floor both show.
_STEEP_GRADE = 0.75
_STEEP_PERCENTILE = 90
_MOST_SAMPLES = 50_000


class Light(NamedTuple):
    azimuth: float = defaults.AZIMUTH
    altitude: float = defaults.ALTITUDE
    strength: float = 1


def relief_of(heights: Layer) -> Plane:
    """A `veil` for heights, lit from the north-west."""
    east, north = _gradient(heights)
    east = np.where(np.isnan(heights.values), np.nan, east)
    return veil(shade_of(east, north, Light()), Light())


def shade_of(east: Plane, north: Plane, light: Light) -> Plane:
    """A hillshade of a gradient in any unit, with NaN in voids. The formula runs on arrays without being compiled."""
    step = math.ceil(math.sqrt(east.size / _MOST_SAMPLES))
    grades = np.hypot(east[::step, ::step], north[::step, ::step])
    sloping = grades[grades > 0]
    steep = float(np.percentile(sloping, _STEEP_PERCENTILE)) if sloping.size else 1.0
    exaggeration = light.strength * _STEEP_GRADE / steep
    recipe = Hillshade("", "", azimuth=light.azimuth, altitude=light.altitude, exaggeration=exaggeration).recipe
    shade = recipe.formula(Derivatives(east, north), *recipe.choices, *recipe.numbers)
    return np.where(np.isnan(east), np.nan, shade)


def veil(shade: Plane, light: Light) -> Plane:
    return veil_of(shade, math.sin(math.radians(light.altitude)))


def veiled(colours: Plane, over: Plane) -> Plane:
    """RGBA colours as they look through a veil."""
    out = colours.astype(np.float32)
    opacity = over[..., 3:]
    out[..., :3] += opacity * (over[..., :3] - out[..., :3])
    return out


def _gradient(layer: Layer) -> tuple[Plane, Plane]:
    """Eastward and northward, per unit of y."""
    grid = layer.grid
    across = _differences(layer.heights)
    down = _differences(layer.heights.T).T
    if grid.is_rectilinear:
        rows, columns = grid.shape
        x, y = grid.to_map(np.arange(columns + 1.0), np.arange(rows + 1.0))
        east = across / np.diff(x)
        north = down / np.diff(y)[:, None]
    else:
        to_pixels = ~grid.transform
        east = across * to_pixels.a + down * to_pixels.d
        north = across * to_pixels.b + down * to_pixels.e
    return east * stretch_of(grid.bounds, grid.crs), north


def _differences(values: Plane) -> Plane:
    """Along rows: central, or one-sided beside a void, or zero between two."""
    steps = np.diff(values, prepend=np.nan, append=np.nan)
    behind = steps[:, :-1]
    ahead = steps[:, 1:]
    differences = np.select([np.isnan(behind), np.isnan(ahead)], [ahead, behind], (behind + ahead) / 2)
    return np.nan_to_num(differences)
