"""The downhill direction, clockwise from north, in [0, 360). NaN on level ground."""

from __future__ import annotations

import math

import numpy as np

from terrain.kernels.angles import angle
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.on_ground import Derivatives, Recipe
from terrain.model.attribute import Attribute, Measures
from terrain.model.band import Band


def aspect(g: Derivatives) -> Number:
    from_axis = angle(abs(g.p), abs(g.q), g.double_precision) * (180 / math.pi)
    from_north = np.where(g.q > 0, 180 - from_axis, from_axis)
    bearing = np.where(g.p > 0, 360 - from_north, from_north)
    # Just west of north, the subtraction rounds up to 360.
    return np.where(bearing >= 360, 0, bearing)


class Aspect(Attribute):
    order = 1

    def band(self, measures: Measures) -> Band:
        return Band(self.name, measures.dtype, "degrees", self.long_name)

    @property
    def recipe(self) -> Recipe:
        return Recipe(aspect)


ASPECT = Aspect("aspect", "aspect, downhill and clockwise from north")
