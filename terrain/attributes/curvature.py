"""Florinsky's system of curvatures. Convex is positive. docs/conventions.md gives the formulas in their usual form.

All follow from three numbers: the surface's bending down the slope and across it, and its twist. Working from those
avoids the square root of H² - K, which loses half of its digits where the ground is nearly a sphere.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.maps.on_ground import Derivatives, Recipe, angle
from terrain.model.attribute import Attribute, Measures, Style
from terrain.model.band import Band
from terrain.records import record


class _Bending:
    def __init__(self, g: Derivatives) -> None:
        steepness = g.p * g.p + g.q * g.q
        self._is_level = steepness < 1e-30
        self.per_grade = 1 / np.sqrt(steepness)
        # The unit vector uphill. On level ground any direction gives the same principal curvatures.
        c = np.where(self._is_level, 1, g.p * self.per_grade)
        d = np.where(self._is_level, 0, g.q * self.per_grade)
        per_area = 1 / (1 + steepness)
        cosine = np.sqrt(per_area)
        self.contour = -(d * d * g.r - 2 * c * d * g.s + c * c * g.t)
        self.turn = (c * c - d * d) * g.s - c * d * (g.r - g.t)
        self.down = -(c * c * g.r + 2 * c * d * g.s + d * d * g.t) * (per_area * cosine)
        self.across = self.contour * cosine
        self.twist = self.turn * per_area
        self.mean = (self.down + self.across) / 2
        self.difference = (self.down - self.across) / 2
        self.unsphericity = np.sqrt(self.difference**2 + self.twist**2)

    def if_sloping(self, value: Number) -> Number:
        """A curvature that needs a downhill direction is 0 where there is none."""
        return np.where(self._is_level, 0, value)


def profile(g: Derivatives) -> Number:
    k = _Bending(g)
    return k.if_sloping(k.down)


def tangential(g: Derivatives) -> Number:
    k = _Bending(g)
    return k.if_sloping(k.across)


def plan(g: Derivatives) -> Number:
    k = _Bending(g)
    return k.if_sloping(k.contour * k.per_grade)


def mean(g: Derivatives) -> Number:
    return _Bending(g).mean


def gaussian(g: Derivatives) -> Number:
    return (g.r * g.t - g.s * g.s) / (1 + g.p * g.p + g.q * g.q) ** 2


def minimal(g: Derivatives) -> Number:
    return mean(g) - unsphericity(g)


def maximal(g: Derivatives) -> Number:
    return mean(g) + unsphericity(g)


def laplacian(g: Derivatives) -> Number:
    return g.r + g.t


def unsphericity(g: Derivatives) -> Number:
    return _Bending(g).unsphericity


def difference(g: Derivatives) -> Number:
    return (profile(g) - tangential(g)) / 2


def horizontal_excess(g: Derivatives) -> Number:
    return np.maximum(0, unsphericity(g) - difference(g))


def vertical_excess(g: Derivatives) -> Number:
    return np.maximum(0, unsphericity(g) + difference(g))


def accumulation(g: Derivatives) -> Number:
    return profile(g) * tangential(g)


def ring(g: Derivatives) -> Number:
    k = _Bending(g)
    return k.if_sloping(k.twist**2)


def rotor(g: Derivatives) -> Number:
    k = _Bending(g)
    return k.if_sloping(k.turn * k.per_grade)


def curvedness(g: Derivatives) -> Number:
    return np.sqrt(mean(g) ** 2 + unsphericity(g) ** 2)


def shape_index(g: Derivatives) -> Number:
    k = _Bending(g)
    size = angle(abs(k.mean), k.unsphericity, g.double_precision) * (2 / math.pi)
    return np.where(k.mean == 0, 0, np.copysign(size, k.mean))


@record
class Curvature(Attribute):
    formula: Callable[[Derivatives], Number]
    unit_pattern: str
    order = 2

    def band(self, measures: Measures) -> Band:
        return Band(self.name, measures.dtype, self.unit_pattern.format(length=measures.length), self.long_name)

    @property
    def recipe(self) -> Recipe:
        return Recipe(self.formula)


def _style_of(formula: Callable[[Derivatives], Number]) -> Style:
    is_never_negative = formula in (unsphericity, horizontal_excess, vertical_excess, ring, curvedness)
    return Style("sequential" if is_never_negative else "diverging")


CURVATURES = tuple(
    Curvature(f"{formula.__name__}_curvature", long_name, formula, units, style=_style_of(formula))
    for formula, long_name, units in (
        (profile, "profile curvature", "1/{length}"),
        (tangential, "tangential curvature", "1/{length}"),
        (plan, "plan curvature", "1/{length}"),
        (mean, "mean curvature", "1/{length}"),
        (gaussian, "Gaussian curvature", "1/{length}^2"),
        (minimal, "minimal curvature", "1/{length}"),
        (maximal, "maximal curvature", "1/{length}"),
        (laplacian, "Laplacian", "1/{length}"),
        (unsphericity, "unsphericity", "1/{length}"),
        (difference, "difference curvature", "1/{length}"),
        (horizontal_excess, "horizontal excess curvature", "1/{length}"),
        (vertical_excess, "vertical excess curvature", "1/{length}"),
        (accumulation, "accumulation curvature", "1/{length}^2"),
        (ring, "ring curvature", "1/{length}^2"),
        (rotor, "rotor", "1/{length}"),
        (curvedness, "curvedness", "1/{length}"),
        (shape_index, "shape index", "1"),
    )
)
