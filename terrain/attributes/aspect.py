"""The downhill direction, clockwise from north, in [0, 360). NaN on level ground."""

from __future__ import annotations

import math

import numpy as np

from terrain.kernels.angles import angle
from terrain.kernels.compiler.lanes import Number
from terrain.model.attribute import Attribute, Ground


def aspect(g: Ground) -> Number:
    from_axis = angle(abs(g.p), abs(g.q), g.style.double_precision) * (180 / math.pi)
    from_north = np.where(g.q > 0, 180 - from_axis, from_axis)
    bearing = np.where(g.p > 0, 360 - from_north, from_north)
    # Just west of north, the subtraction rounds up to 360.
    return np.where(bearing >= 360, 0, bearing)


ASPECT = Attribute("aspect", "aspect, downhill and clockwise from north", "degrees", 1, aspect)
