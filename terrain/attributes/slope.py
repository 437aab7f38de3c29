"""Slope, and the two components of the gradient."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import field

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.maps.on_ground import Derivatives, Recipe, angle
from terrain.model.attribute import Attribute, Measures, Style
from terrain.model.band import Band
from terrain.options.keywords import SlopeParameters, SlopeUnits
from terrain.records import record

_FACTORS = {"degrees": 180 / math.pi, "percent": 100.0, "radians": 1.0}


def slope(g: Derivatives, units: SlopeUnits) -> Number:
    grade = np.sqrt(g.p * g.p + g.q * g.q)
    if units == "percent":
        return _FACTORS[units] * grade
    return _FACTORS[units] * angle(grade, 1.0, g.double_precision)


@record
class Slope(Attribute):
    parameters: SlopeParameters = field(default=SlopeParameters(), kw_only=True)
    order = 1

    def band(self, measures: Measures) -> Band:
        return Band(self.name, measures.dtype, self.parameters.units, self.long_name)

    @property
    def recipe(self) -> Recipe:
        return Recipe(slope, choices=(str(self.parameters.units),))


def eastward(g: Derivatives) -> Number:
    return g.p


def northward(g: Derivatives) -> Number:
    return g.q


@record
class Gradient(Attribute):
    component: Callable[[Derivatives], Number]
    order = 1

    def band(self, measures: Measures) -> Band:
        return Band(self.name, measures.dtype, f"{measures.length}/{measures.length}", self.long_name)

    @property
    def recipe(self) -> Recipe:
        return Recipe(self.component)


SLOPE = Slope("slope", "slope", style=Style("sequential"))
DZDX = Gradient("dzdx", "eastward gradient", eastward)
DZDY = Gradient("dzdy", "northward gradient", northward)
