"""Shaded relief on gdaldem's scale: 1 to 255, and 0 for no data."""

from __future__ import annotations

import math

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.model.attribute import Attribute, Ground

_AZIMUTHS = tuple(map(math.radians, (225, 270, 315, 360)))


def hillshade(g: Ground) -> Number:
    light = g.light
    p, q = g.p * light.exaggeration, g.q * light.exaggeration
    steepness = p * p + q * q

    def lit(towards_sun: Number) -> Number:
        return np.maximum(light.sin_altitude - light.cos_altitude * towards_sun, 0)

    if g.style.multidirectional:
        rises = [p * math.sin(azimuth) + q * math.cos(azimuth) for azimuth in _AZIMUTHS]
        total = sum(rise * rise * lit(rise) for rise in rises) / (2 * steepness)
        total = np.where(steepness < 1e-30, light.sin_altitude, total)
    else:
        total = lit(p * light.sin_azimuth + q * light.cos_azimuth)
    level = np.floor(1.5 + 254 * total / np.sqrt(1 + steepness))
    return np.where(np.isnan(level), 0, level)


HILLSHADE = Attribute("hillshade", "hillshade", "1", 1, hillshade, is_byte=True)
