"""Light and shadow to lay over colours."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrain.attributes.hillshade import Hillshade
from terrain.kernels.maps.on_ground import Derivatives
from terrain.kernels.planes import Plane
from terrain.options.keywords import Sun

_SHADOW = np.array([0.09, 0.09, 0.18], np.float32)
_HIGHLIGHT = np.array([1.0, 0.99, 0.93], np.float32)
_DEEPEST_SHADOW = 0.72
_BRIGHTEST_HIGHLIGHT = 0.75

# Heights are stretched until the steeper slopes have this grade, so that a plain and an ocean floor both show.
_STEEP_GRADE = 0.75
_STEEP_PERCENTILE = 90
_MOST_SAMPLES = 50_000


def veil_of(shade: Plane, on_level_ground: float) -> Plane:
    """RGBA from a hillshade: dark in shadow, pale in the sun, and clear on level ground, where colours stay true.

    `on_level_ground` is the brightness there, from 0 to 1.
    """
    on_level_ground = max(on_level_ground, 0.05)
    brightness = (shade - 1) / 254
    excess = np.nan_to_num(brightness - on_level_ground).astype(np.float32)
    is_shadow = excess < 0
    rgba = np.empty((*shade.shape, 4), np.float32)
    rgba[..., :3] = np.where(is_shadow[..., None], _SHADOW, _HIGHLIGHT)
    rgba[..., 3] = np.where(is_shadow, -excess * _DEEPEST_SHADOW / on_level_ground, excess * _BRIGHTEST_HIGHLIGHT)
    return rgba


class Light(NamedTuple):
    azimuth: float = Sun().azimuth
    altitude: float = Sun().altitude
    strength: float = 1

    @property
    def on_level_ground(self) -> float:
        return math.sin(math.radians(self.altitude))


def shade_of(east: Plane, north: Plane, light: Light) -> Plane:
    """A hillshade of a gradient in any unit, with NaN in voids. The formula runs on arrays without being compiled."""
    step = math.ceil(math.sqrt(east.size / _MOST_SAMPLES))
    grades = np.hypot(east[::step, ::step], north[::step, ::step])
    sloping = grades[grades > 0]
    steep = float(np.percentile(sloping, _STEEP_PERCENTILE)) if sloping.size else 1.0
    exaggeration = light.strength * _STEEP_GRADE / steep
    sun = Sun(azimuth=light.azimuth, altitude=light.altitude, exaggeration=exaggeration)
    recipe = Hillshade("", "", parameters=sun).recipe
    shade = recipe.formula(Derivatives(east, north), *recipe.choices, *recipe.numbers)
    return np.where(np.isnan(east), np.nan, shade)


def veil(shade: Plane, light: Light) -> Plane:
    return veil_of(shade, light.on_level_ground)


def veiled(colours: Plane, over: Plane) -> Plane:
    """RGBA colours as they look through a veil."""
    out = colours.astype(np.float32)
    opacity = over[..., 3:]
    out[..., :3] += opacity * (over[..., :3] - out[..., :3])
    return out


def veil_table(on_level_ground: float, dtype: type[np.floating] = np.float64) -> Plane:
    """For each level of a hillshade. Level 0 is a void, which keeps its colour."""
    table = veil_of(np.arange(256, dtype=dtype), on_level_ground)
    table[0] = 0
    return table
