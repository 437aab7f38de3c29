"""Light and shadow to lay over colours."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from terrain.attributes.hillshade import hillshade
from terrain.kernels.on_ground import Ground, Light, Style
from terrain.views.layers import Layer, stretch_of

# Heights are stretched until the steeper slopes have this grade, so that a plain and an ocean floor both show.
_STEEP_GRADE, _STEEP_PERCENTILE = 0.75, 90
_SHADOW, _HIGHLIGHT = np.array([(0.09, 0.09, 0.18), (1.0, 0.99, 0.93)], np.float32)
_DEEPEST_SHADOW, _BRIGHTEST_HIGHLIGHT = 0.72, 0.75


def relief_of(heights: Layer) -> NDArray[Any]:
    """A `veil` for heights, lit from the north-west."""
    east, north = _gradient(heights)
    return veil(shade_of(np.where(np.isnan(heights.values), np.nan, east), north))


def shade_of(east: Any, north: Any, azimuth: float = 315, altitude: float = 45, strength: float = 1) -> NDArray[Any]:
    """A hillshade of a gradient in any unit, with NaN in voids. The formula runs on arrays without being compiled."""
    grades = np.hypot(east, north)
    sloping = grades[grades > 0]
    steep = float(np.percentile(sloping, _STEEP_PERCENTILE)) if sloping.size else 1.0
    turn, rise = math.radians(azimuth), math.radians(altitude)
    light = Light(math.sin(turn), math.cos(turn), math.sin(rise), math.cos(rise), strength * _STEEP_GRADE / steep)
    return np.where(np.isnan(grades), np.nan, hillshade(Ground(Style(), light, east, north)))


def veil(shade: NDArray[Any], altitude: float = 45) -> NDArray[Any]:
    """RGBA from a hillshade: dark in shadow, pale in the sun, and clear on level ground, where colours stay true."""
    level = max(math.sin(math.radians(altitude)), 0.05)
    excess = np.nan_to_num((shade - 1) / 254 - level).astype(np.float32)
    rgba = np.empty((*shade.shape, 4), np.float32)
    rgba[..., :3] = np.where(excess[..., None] < 0, _SHADOW, _HIGHLIGHT)
    rgba[..., 3] = np.where(excess < 0, -excess * _DEEPEST_SHADOW / level, excess * _BRIGHTEST_HIGHLIGHT)
    return rgba


def veiled(colours: NDArray[Any], over: NDArray[Any]) -> NDArray[Any]:
    """RGBA colours as they look through a veil."""
    out = colours.astype(np.float32)
    out[..., :3] += over[..., 3:] * (over[..., :3] - out[..., :3])
    return out


def _gradient(layer: Layer) -> tuple[NDArray[Any], NDArray[Any]]:
    """Eastward and northward, per unit of y."""
    grid = layer.grid
    across, down = _differences(layer.values), _differences(layer.values.T).T
    if grid.is_rectilinear:
        x, y = grid.to_map(np.arange(grid.shape[1] + 1.0), np.arange(grid.shape[0] + 1.0))
        east, north = across / np.diff(x), down / np.diff(y)[:, None]
    else:
        to_pixels = ~grid.transform
        east, north = across * to_pixels.a + down * to_pixels.d, across * to_pixels.b + down * to_pixels.e
    return east * stretch_of(grid.bounds, grid.crs), north


def _differences(values: NDArray[Any]) -> NDArray[Any]:
    """Along rows: central, or one-sided beside a void, or zero between two."""
    steps = np.diff(values, prepend=np.nan, append=np.nan)
    behind, ahead = steps[:, :-1], steps[:, 1:]
    return np.nan_to_num(np.where(np.isnan(behind), ahead, np.where(np.isnan(ahead), behind, (behind + ahead) / 2)))
