"""The Boolean sum Q = P3 ⊕ P2 ⊕ P1 of Alfeld and Barnhill, "A transfinite C2 interpolant over triangles".

The projector P_i of (2.5) is two lofts, one from each side at corner i. Each projector is applied to what those
before it leave unmatched. P1 matches two sides. P2 then lofts the remainder on the third side, which disturbs one of
the first two, and P3 lofts that away. What a loft leaves on the side opposite its apex is quintic: six points fix it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import comb
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial, chebyshev

from terrain.errors import warn
from terrain.grid.grid import Floats
from terrain.kernels.compiler.jets import derivatives
from terrain.kernels.compiler.lanes import Number
from terrain.model.surface import Surface
from terrain.transfinite.calculus import along, compose
from terrain.transfinite.curves import spline
from terrain.transfinite.line import Lines, Track, read_tracks
from terrain.transfinite.stencil import Stencil, hermite_curves, lines_of
from terrain.transfinite.triangle import TriangleSurface

_CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
_ORDERS = np.array([0, 1, 1, 2, 2, 2])
# For each of z, z_s, z_n, z_ss, z_sn and z_nn: which of a line's curves holds it, and as which derivative.
_HELD_BY = ((0, 0), (0, 1), (1, 0), (0, 2), (1, 1), (2, 0))
# Closer to a corner than this share of the triangle, the lofts lose too many digits to their 0/0.
_CORNER_ZONE = 3e-4


def alfeld_barnhill(boundary: Lines | Stencil, *, tolerance: float = 0.01, crs: Any = None) -> Surface:
    """The C2 surface of Alfeld and Barnhill on a triangle. NaN outside it.

    It matches the heights and the first and second derivatives on all three sides, so triangles that share a side's
    data join with continuous curvature.

    Parameters
    ----------
    boundary
        For the transfinite scheme, three `Line` objects with `cross_slopes` and `cross_bends`, as a list or a dict by
        name. Samples are joined by quintic splines. The paper's V1 and V2 are where the first line starts and ends.
        For discrete scheme 1, a `Stencil`.
    tolerance
        Lines that differ at a corner, in height or in a derivative, meet at the mean. A difference that is worth more
        than this height is reported in a warning.
    crs
        The CRS of x and y.
    """
    lines = lines_of(boundary) if isinstance(boundary, Stencil) else boundary
    tracks = read_tracks(lines, partial(spline, degree=5), across=True)
    return BooleanSumSurface(tracks, "alfeld-barnhill", tolerance, crs)


@dataclass(frozen=True)
class _Ribbon:
    """A line's three curves between two stations, with the polynomials that make them agree with the corners."""

    track: Track
    stations: Floats
    corrections: Sequence[Polynomial]

    def across(self, step: Floats, order: int, t: Floats, n: int) -> Floats:
        """The derivative of this order along the vector `step`, at the share t of the side, differentiated n times."""
        length = self.stations[1] - self.stations[0]
        s, forward, sideways = self.stations[0] + length * t, step @ self.track.direction, step @ self.track.left
        total = np.zeros(np.shape(t))
        for k in range(order + 1):
            value = self.track.curves[k].rise(s, order - k + n) + self.corrections[k].deriv(order - k + n)(s)
            total += comb(order, k) * forward ** (order - k) * sideways**k * value
        return total * length**n


@dataclass(frozen=True)
class _Loft:
    """Half a projector: it carries data from the side from `foot` to `apex` along lines parallel to the apex's base.

    The data are the ribbon's, if there is one, less the polynomials in `matched`.
    """

    foot: int
    apex: int
    step: Floats
    """From the foot to the third corner, on the map."""
    ribbon: _Ribbon | None
    matched: Sequence[Polynomial]

    def height(self, u: Number, v: Number) -> Number:
        weights = 1 - u - v, u, v
        near, far = weights[self.foot], weights[3 - self.foot - self.apex]
        s = far / (near + far)
        value, slope, bend = (compose(partial(self._data, order), weights[self.apex]) for order in range(3))
        return (1 - s) ** 3 * ((1 + s * (3 + 6 * s)) * value + far * ((1 + 3 * s) * slope + far * bend / 2))

    def _data(self, order: int, t: Floats, n: int) -> Floats:
        wanted = self.ribbon.across(self.step, order, t, n) if self.ribbon else np.zeros(t.shape)
        return wanted - (self.matched[order].deriv(n)(t) if self.matched else 0.0)


def _total(lofts: Sequence[_Loft], u: Number, v: Number) -> Number:
    return sum(loft.height(u, v) for loft in lofts)


def _trace(lofts: Sequence[_Loft], foot: int, apex: int) -> list[Polynomial]:
    """What some lofts give on one side: the height and two derivatives towards the third corner."""
    t = (chebyshev.chebpts1(6) + 1) / 2
    u, v = np.outer(_CORNERS[foot], 1 - t) + np.outer(_CORNERS[apex], t)
    step = _CORNERS[3 - foot - apex] - _CORNERS[foot]
    terms = along(derivatives(partial(_total, lofts), u, v, 2), step, step)
    return [Polynomial.fit(t, terms[k], 5) for k in (0, 1, 3)]


def _taylor(terms: Floats, u: Number, v: Number) -> Number:
    z, z_u, z_v, z_uu, z_uv, z_vv = terms
    return z + u * (z_u + u * (z_uu / 2) + v * z_uv) + v * (z_v + v * (z_vv / 2))


class BooleanSumSurface(TriangleSurface):
    """Heights are kept relative to the first corner's."""

    _reach = 1e-6  # A curve that went straight on for any distance would not be smooth enough.

    def __init__(self, tracks: Sequence[Track], method: str, tolerance: float, crs: Any) -> None:
        super().__init__(tracks, method, tolerance, crs)
        # How far a unit of height, slope and bend moves the surface: about the peaks of their cardinal functions.
        size = np.abs(np.diff(self._sides.stations)).max()
        self._effects = 1, size / 5, size**2 / 50
        sides = list(zip(self._sides.tracks, self._sides.stations, strict=True))
        own = [np.array([track.curves[k].rise(s, n) for k, n in _HELD_BY]) for track, s in sides]
        at_corners = self._agree_on_corners(own, tolerance)
        self._corner_terms = along(at_corners, *self._axes)

        def loft(foot: int, apex: int, earlier: Sequence[_Loft] = (), has_data: bool = True) -> _Loft:
            side, sense = (foot, 1) if apex == (foot + 1) % 3 else (apex, -1)
            track, stations = sides[side][0], sides[side][1][::sense]
            first, last = (along(at_corners[:, [foot, apex]], track.direction, track.left) - own[side][:, ::sense]).T
            ribbon = _Ribbon(track, stations, hermite_curves(first, last, stations)) if has_data else None
            step = self._corners[:, 3 - foot - apex] - self._corners[:, foot]
            return _Loft(foot, apex, step, ribbon, _trace(earlier, foot, apex) if earlier else ())

        first = [loft(1, 0), loft(2, 0)]
        second = loft(2, 1, first)
        self._lofts = [*first, second, loft(0, 2, [second], has_data=False)]
        self._warn_if_wild()

    def _warn_if_wild(self) -> None:
        """Q takes fourth derivatives of the curves at the corners, so a little noise can throw it a long way."""
        allowed = 0.0
        for track, (first, last) in zip(self._sides.tracks, self._sides.stations, strict=True):
            stations = np.linspace(first, last, 65)
            heights, slopes, bends = (curve.datum + curve.rise(stations) for curve in track.curves)
            reach = np.abs(slopes) * self._effects[1] + np.abs(bends) * self._effects[2]
            allowed = max(allowed, np.max(np.abs(heights - self._heights[0]) + reach))
        weights = np.array([(i, j, 10 - i - j) for i in range(1, 9) for j in range(1, 10 - i)]) / 10
        found = np.abs(_total(self._lofts, weights[:, 1], weights[:, 2])).max()
        if found > 3 * allowed + 1e-9 * np.abs(self._heights).max():
            warn(
                f"The surface strays {found:.3g} in height inside the triangle, far more than its sides suggest, "
                "because this scheme magnifies roughness; smooth the curves, or use a Stencil or nielson."
            )

    def _agree_on_corners(self, own: Sequence[Floats], tolerance: float) -> Floats:
        """The mean of what the two lines at each corner say of z and its five derivatives in x and y."""
        said = []
        for track, terms in zip(self._sides.tracks, own, strict=True):
            datums = np.array([[track.curves[k].datum if n == 0 else 0] for k, n in _HELD_BY])
            datums[0] -= self._heights[0]
            said.append(along(terms + datums, *np.column_stack([track.direction, track.left])))
        leaving, arriving = np.transpose(said, (2, 1, 0))
        arriving = np.roll(arriving, 1, axis=1)
        for name, order in (("Slopes", 1), ("Second derivatives", 2)):
            gaps = np.abs(leaving - arriving)[order == _ORDERS].max(axis=0)
            if gaps.max() * self._effects[order] > max(tolerance, 1e-9 * np.abs(self._heights).max()):
                warn(
                    f"{name} disagree by {gaps.max():.4g} between {self._crossings.describe(gaps.argmax())}; the mean "
                    "is used. Check that cross derivatives are taken to each line's left, or raise tolerance."
                )
                break
        return (leaving + arriving) / 2

    def _evaluate_patch(self, weights: Floats, order: int) -> Floats:
        # Near a corner, what Q adds to the corner's quadratic grows as the cube of the distance along each ray.
        # So it is evaluated at the rim of the corner's zone, and scaled down.
        close = np.flatnonzero(weights.max(axis=0) > 1 - _CORNER_ZONE)
        corner = weights[:, close].argmax(axis=0)
        is_corner = np.arange(3)[:, None] == corner
        ray = np.where(is_corner, 0, np.maximum(weights[:, close], 1e-100))
        distance = ray.sum(axis=0)
        moved = weights.copy()
        moved[:, close] = np.where(is_corner, 1 - _CORNER_ZONE, ray / distance * _CORNER_ZONE)

        terms = np.array(derivatives(partial(_total, self._lofts), moved[1], moved[2], order))
        quadratic = partial(_taylor, self._corner_terms[:, corner])
        offsets = (w[1:, close] - _CORNERS[corner].T for w in (weights, moved))
        here, there = (np.array(derivatives(quadratic, u, v, order)) for u, v in offsets)
        shrink = (distance / _CORNER_ZONE) ** (3 - _ORDERS[: len(terms), None])
        terms[:, close] = here + shrink * (terms[:, close] - there)
        terms[0] += self._heights[0]
        return terms
