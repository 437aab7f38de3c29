"""Shaded relief on gdaldem's scale: 1 to 255, and 0 for no data."""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from terrain.errors import OptionError
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.maps.on_ground import Derivatives, Recipe, angle
from terrain.model.attribute import Attribute, Measures, Style
from terrain.model.band import Band
from terrain.options.keywords import Sun
from terrain.records import record

_AZIMUTHS = tuple(map(math.radians, (225, 270, 315, 360)))
_VOID = 0


def hillshade(
    g: Derivatives,
    multidirectional: bool,
    sin_azimuth: Number,
    cos_azimuth: Number,
    sin_altitude: Number,
    cos_altitude: Number,
    exaggeration: Number,
) -> Number:
    p = g.p * exaggeration
    q = g.q * exaggeration
    steepness = p * p + q * q

    def lit(towards_sun: Number) -> Number:
        return np.maximum(sin_altitude - cos_altitude * towards_sun, 0)

    if multidirectional:
        rises = [p * math.sin(azimuth) + q * math.cos(azimuth) for azimuth in _AZIMUTHS]
        total = sum(rise * rise * lit(rise) for rise in rises) / (2 * steepness)
        total = np.where(steepness < 1e-30, sin_altitude, total)
    else:
        total = lit(p * sin_azimuth + q * cos_azimuth)
    return _stored(1 + 254 * total / np.sqrt(1 + steepness))


def combined(
    g: Derivatives, sin_azimuth: Number, cos_azimuth: Number, sin_altitude: Number, cos_altitude: Number, factor: Number
) -> Number:
    """Dark only where the ground is both steep and turned from the sun."""
    p = g.p * factor
    q = g.q * factor
    steepness = p * p + q * q
    cosine = (sin_altitude - cos_altitude * (p * sin_azimuth + q * cos_azimuth)) / np.sqrt(1 + steepness)
    from_sun = _half_turn(np.sqrt(np.maximum(0, 1 - cosine * cosine)), cosine)
    slope = angle(np.sqrt(steepness), 1.0, False)
    return _stored(255 - 254 * from_sun * slope / (math.pi / 2) ** 2)


def igor(g: Derivatives, sin_azimuth: Number, cos_azimuth: Number, factor: Number) -> Number:
    """Igor Brejc's shading: as `combined`, but only the sun's direction counts, and slopes that face it are white."""
    p = g.p * factor
    q = g.q * factor
    grade = np.sqrt(p * p + q * q)
    from_sun = _half_turn(abs(p * cos_azimuth - q * sin_azimuth), -(p * sin_azimuth + q * cos_azimuth))
    shadow = from_sun / math.pi * angle(grade, 1.0, False) / (math.pi / 2)
    return _stored(np.where(grade == 0, 255, 255 - 255 * shadow))


def _half_turn(sine: Number, cosine: Number) -> Number:
    """The angle from 0 to π."""
    acute = angle(sine, abs(cosine), False)
    return np.where(cosine < 0, math.pi - acute, acute)


def _stored(brightness: Number) -> Number:
    level = np.floor(np.maximum(1, brightness) + 0.5)
    return np.where(np.isnan(level), _VOID, level)


@record
class Hillshade(Attribute):
    parameters: Sun = field(default=Sun(), kw_only=True)
    order = 1

    def __post_init__(self) -> None:
        styles = [name for name in ("multidirectional", "combined", "igor") if getattr(self.parameters, name)]
        if len(styles) > 1:
            raise OptionError(f"The options {' and '.join(styles)} conflict; give only one of them.")

    @property
    def on_level_ground(self) -> float:
        """The brightness there, from 0 to 1."""
        sun = self.parameters
        if sun.combined or sun.igor:
            return 1.0
        return math.sin(math.radians(sun.altitude))

    def band(self, measures: Measures) -> Band:
        return Band(self.name, np.dtype(np.uint8), "1", self.long_name, nodata=_VOID)

    @property
    def tags(self) -> dict[str, str]:
        sun = self.parameters
        tags = {
            "azimuth": "multidirectional" if sun.multidirectional else f"{sun.azimuth:g}",
            "altitude": f"{sun.altitude:g}",
            "exaggeration": f"{sun.exaggeration:g}",
        }
        if sun.combined:
            tags["shading"] = "combined"
        if sun.igor:
            tags["shading"] = "igor"
            del tags["altitude"]
        return tags

    @property
    def recipe(self) -> Recipe:
        sun = self.parameters
        azimuth = math.radians(sun.azimuth)
        altitude = math.radians(sun.altitude)
        angles = (math.sin(azimuth), math.cos(azimuth), math.sin(altitude), math.cos(altitude))
        exaggeration = float(sun.exaggeration)
        if sun.combined:
            return Recipe(combined, numbers=(*angles, exaggeration))
        if sun.igor:
            return Recipe(igor, numbers=(*angles[:2], exaggeration))
        return Recipe(hillshade, choices=(sun.multidirectional,), numbers=(*angles, exaggeration))


HILLSHADE = Hillshade("hillshade", "hillshade", style=Style("shading", (1, 255)))
