"""The downhill direction, clockwise from north, in [0, 360). NaN on level ground. gdaldem's other ways are options."""

from __future__ import annotations

import math
from dataclasses import field

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.maps.on_ground import Derivatives, Recipe, angle
from terrain.model.attribute import Attribute, Measures, Style
from terrain.model.band import Band
from terrain.options.keywords import AspectParameters
from terrain.records import record


def aspect(g: Derivatives, trigonometric: bool = False, zero_for_flat: bool = False) -> Number:
    from_axis = angle(abs(g.p), abs(g.q), g.double_precision) * (180 / math.pi)
    from_north = np.where(g.q > 0, 180 - from_axis, from_axis)
    bearing = np.where(g.p > 0, 360 - from_north, from_north)
    if trigonometric:
        bearing = np.where(bearing > 90, 450 - bearing, 90 - bearing)
    if zero_for_flat:
        bearing = np.where((g.p == 0) & (g.q == 0), 0, bearing)
    # Just west of north, the subtraction rounds up to 360.
    return np.where(bearing >= 360, 0, bearing)


@record
class Aspect(Attribute):
    parameters: AspectParameters = field(default=AspectParameters(), kw_only=True)
    order = 1

    def band(self, measures: Measures) -> Band:
        long_name = self.long_name
        if self.parameters.trigonometric:
            long_name = "aspect, downhill and anticlockwise from east"
        if self.parameters.zero_for_flat:
            long_name += ", 0 on level ground"
        return Band(self.name, measures.dtype, "degrees", long_name)

    @property
    def tags(self) -> dict[str, str]:
        return {"aspect_from": "east"} if self.parameters.trigonometric else {}

    @property
    def recipe(self) -> Recipe:
        return Recipe(aspect, choices=(self.parameters.trigonometric, self.parameters.zero_for_flat))


ASPECT = Aspect("aspect", "aspect, downhill and clockwise from north", style=Style("cyclic", (0, 360)))
