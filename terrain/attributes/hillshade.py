"""Shaded relief on gdaldem's scale: 1 to 255, and 0 for no data."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from terrain.grid.numbers import number
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.on_ground import Derivatives, Recipe
from terrain.model import defaults
from terrain.model.attribute import Attribute, Measures
from terrain.model.band import Band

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
    level = np.floor(1.5 + 254 * total / np.sqrt(1 + steepness))
    return np.where(np.isnan(level), _VOID, level)


@dataclass(frozen=True)
class Hillshade(Attribute):
    _: KW_ONLY
    azimuth: float = defaults.AZIMUTH
    altitude: float = defaults.ALTITUDE
    exaggeration: float = defaults.EXAGGERATION
    multidirectional: bool = False
    order = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "azimuth", number("azimuth", self.azimuth))
        object.__setattr__(self, "altitude", number("altitude", self.altitude, 0, 90))
        object.__setattr__(self, "exaggeration", number("exaggeration", self.exaggeration))

    def band(self, measures: Measures) -> Band:
        return Band(self.name, np.dtype(np.uint8), "1", self.long_name, nodata=_VOID)

    @property
    def tags(self) -> dict[str, str]:
        return {
            "azimuth": "multidirectional" if self.multidirectional else f"{self.azimuth:g}",
            "altitude": f"{self.altitude:g}",
            "exaggeration": f"{self.exaggeration:g}",
        }

    @property
    def recipe(self) -> Recipe:
        azimuth = math.radians(self.azimuth)
        altitude = math.radians(self.altitude)
        sun = (math.sin(azimuth), math.cos(azimuth), math.sin(altitude), math.cos(altitude))
        return Recipe(hillshade, choices=(bool(self.multidirectional),), numbers=(*sun, self.exaggeration))


HILLSHADE = Hillshade("hillshade", "hillshade")
