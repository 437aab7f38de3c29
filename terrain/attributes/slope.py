"""Slope, and the two components of the gradient."""

from __future__ import annotations

import math

import numpy as np

from terrain.kernels.angles import angle
from terrain.kernels.compiler.lanes import Number
from terrain.model.attribute import Attribute, Ground

SLOPE_UNITS = {"degrees": 180 / math.pi, "percent": 100.0, "radians": 1.0}


def slope(g: Ground) -> Number:
    grade, units = np.sqrt(g.p * g.p + g.q * g.q), g.style.slope_units
    return SLOPE_UNITS[units] * (grade if units == "percent" else angle(grade, 1.0, g.style.double_precision))


def dzdx(g: Ground) -> Number:
    return g.p


def dzdy(g: Ground) -> Number:
    return g.q


SLOPE = Attribute("slope", "slope", "{slope}", 1, slope)
DZDX = Attribute("dzdx", "eastward gradient", "{length}/{length}", 1, dzdx)
DZDY = Attribute("dzdy", "northward gradient", "{length}/{length}", 1, dzdy)
