"""The Boolean sum Q = P3 ⊕ P2 ⊕ P1 of Alfeld and Barnhill, "A transfinite C2 interpolant over triangles".

The projector P_i of (2.5) is two lofts, one from each side at corner i. Each projector is applied to what those
before it leave unmatched. P1 matches two sides. P2 then lofts the remainder on the third side, which disturbs one of
the first two, and P3 lofts that away. What a loft leaves on the side opposite its apex is quintic: six points fix it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from terrain.errors import warn
from terrain.grid.grid import Floats
from terrain.kernels.compiler.jets import derivatives
from terrain.kernels.compiler.lanes import Number
from terrain.model.surface import Surface
from terrain.transfinite.blended import CrsLike
from terrain.transfinite.curves import along, spline
from terrain.transfinite.lines import Lines
from terrain.transfinite.lofts import CORNERS, Loft, Ribbon, total_height, trace
from terrain.transfinite.stencil import Stencil, hermite_curves, lines_of
from terrain.transfinite.tracks import Track, read_tracks
from terrain.transfinite.triangle import TriangleSurface

_ORDERS = np.array([0, 1, 1, 2, 2, 2])
# For each of z, z_s, z_n, z_ss, z_sn and z_nn: which of a line's curves holds it, and as which derivative.
_HELD_BY = ((0, 0), (0, 1), (1, 0), (0, 2), (1, 1), (2, 0))
# Closer to a corner than this share of the triangle, the lofts lose too many digits to their 0/0.
_CORNER_ZONE = 3e-4


def alfeld_barnhill(boundary: Lines | Stencil, *, tolerance: float = 0.01, crs: CrsLike = None) -> Surface:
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


def _taylor(terms: Floats, u: Number, v: Number) -> Number:
    z, z_u, z_v, z_uu, z_uv, z_vv = terms
    return z + u * (z_u + u * (z_uu / 2) + v * z_uv) + v * (z_v + v * (z_vv / 2))


class BooleanSumSurface(TriangleSurface):
    """Heights are kept relative to the first corner's."""

    _reach = 1e-6  # A curve that went straight on for any distance would not be smooth enough.

    def __init__(self, tracks: Sequence[Track], method: str, tolerance: float, crs: CrsLike) -> None:
        super().__init__(tracks, method, tolerance, crs)
        # How far a unit of height, slope and bend moves the surface: about the peaks of their cardinal functions.
        size = np.abs(np.diff(self._sides.stations)).max()
        self._effects = 1, size / 5, size**2 / 50
        sides = list(zip(self._sides.tracks, self._sides.stations, strict=True))
        own = [np.array([track.curves[k].rise(s, n) for k, n in _HELD_BY]) for track, s in sides]
        at_corners = self._agree_on_corners(own, tolerance)
        self._corner_terms = along(at_corners, *self._axes)

        def ribbon(foot: int, apex: int) -> Ribbon:
            if apex == (foot + 1) % 3:
                side = foot
                ends = [0, 1]
            else:
                side = apex
                ends = [1, 0]
            track, stations = sides[side]
            agreed = along(at_corners[:, [foot, apex]], track.direction, track.left)
            at_foot, at_apex = (agreed - own[side][:, ends]).T
            return Ribbon(track, stations[ends], hermite_curves(at_foot, at_apex, stations[ends]))

        def loft(foot: int, apex: int, data: Ribbon | None, earlier: Sequence[Loft] = ()) -> Loft:
            step = self._corners[:, 3 - foot - apex] - self._corners[:, foot]
            matched = trace(earlier, foot, apex) if earlier else ()
            return Loft(foot, apex, step, data, matched)

        first = [loft(1, 0, ribbon(1, 0)), loft(2, 0, ribbon(2, 0))]
        second = loft(2, 1, ribbon(2, 1), first)
        third = loft(0, 2, None, [second])
        self._lofts = [*first, second, third]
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
        found = np.abs(total_height(self._lofts, weights[:, 1], weights[:, 2])).max()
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

        terms = np.array(derivatives(partial(total_height, self._lofts), moved[1], moved[2], order))
        quadratic = partial(_taylor, self._corner_terms[:, corner])
        offsets = (w[1:, close] - CORNERS[corner].T for w in (weights, moved))
        here, there = (np.array(derivatives(quadratic, u, v, order)) for u, v in offsets)
        shrink = (distance / _CORNER_ZONE) ** (3 - _ORDERS[: len(terms), None])
        terms[:, close] = here + shrink * (terms[:, close] - there)
        terms[0] += self._heights[0]
        return terms
