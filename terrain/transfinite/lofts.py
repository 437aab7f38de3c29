"""The halves of Alfeld and Barnhill's projectors: each carries one side's data across a triangle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import comb

import numpy as np
from numpy.polynomial import Polynomial, chebyshev

from terrain.grid.grid import Floats
from terrain.kernels.compiler.jets import derivatives
from terrain.kernels.compiler.lanes import Number
from terrain.transfinite.curves import along, compose
from terrain.transfinite.tracks import Track

CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
"""The (u, v) of each corner."""


@dataclass(frozen=True)
class Ribbon:
    """A line's three curves between two stations, with the polynomials that make them agree with the corners."""

    track: Track
    stations: Floats
    corrections: Sequence[Polynomial]

    def across(self, step: Floats, order: int, t: Floats, n: int) -> Floats:
        """The derivative of this order along the vector `step`, at the share t of the side, differentiated n times."""
        length = self.stations[1] - self.stations[0]
        s = self.stations[0] + length * t
        forward = step @ self.track.direction
        sideways = step @ self.track.left
        total = np.zeros(np.shape(t))
        for k in range(order + 1):
            value = self.track.curves[k].rise(s, order - k + n) + self.corrections[k].deriv(order - k + n)(s)
            total += comb(order, k) * forward ** (order - k) * sideways**k * value
        return total * length**n


@dataclass(frozen=True)
class Loft:
    """Half a projector: it carries data from the side from `foot` to `apex` along lines parallel to the apex's base.

    The data are the ribbon's, if there is one, less the polynomials in `matched`.
    """

    foot: int
    apex: int
    step: Floats
    """From the foot to the third corner, on the map."""
    ribbon: Ribbon | None
    matched: Sequence[Polynomial]

    def height(self, u: Number, v: Number) -> Number:
        weights = 1 - u - v, u, v
        near = weights[self.foot]
        far = weights[3 - self.foot - self.apex]
        s = far / (near + far)
        value, slope, bend = (compose(partial(self._data, order), weights[self.apex]) for order in range(3))
        return (1 - s) ** 3 * ((1 + s * (3 + 6 * s)) * value + far * ((1 + 3 * s) * slope + far * bend / 2))

    def _data(self, order: int, t: Floats, n: int) -> Floats:
        wanted = np.zeros(t.shape)
        if self.ribbon:
            wanted = self.ribbon.across(self.step, order, t, n)
        if self.matched:
            return wanted - self.matched[order].deriv(n)(t)
        return wanted


def total_height(lofts: Sequence[Loft], u: Number, v: Number) -> Number:
    """The sum of some lofts at (u, v)."""
    return sum(loft.height(u, v) for loft in lofts)


def trace(lofts: Sequence[Loft], foot: int, apex: int) -> list[Polynomial]:
    """What some lofts give on one side: the height and two derivatives towards the third corner."""
    t = (chebyshev.chebpts1(6) + 1) / 2
    u, v = np.outer(CORNERS[foot], 1 - t) + np.outer(CORNERS[apex], t)
    step = CORNERS[3 - foot - apex] - CORNERS[foot]
    terms = along(derivatives(partial(total_height, lofts), u, v, 2), step, step)
    return [Polynomial.fit(t, terms[k], 5) for k in (0, 1, 3)]
