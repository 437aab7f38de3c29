"""Surfaces inside three lines, and Nielson's blend of them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from terrain.errors import InputError, choose
from terrain.grid.grid import Floats
from terrain.kernels.compiler.jets import derivatives
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.elements.nielson import blend_triangle
from terrain.model.surface import Surface
from terrain.transfinite.blended import BlendedSurface, CrsLike
from terrain.transfinite.crossings import REACH, Crossings, Profiles, intersect
from terrain.transfinite.curves import INTERPOLATORS, Interpolation, along, cross
from terrain.transfinite.lines import Lines
from terrain.transfinite.tracks import Track, read_tracks


def nielson(
    lines: Lines, *, interpolation: Interpolation = "cubic", tolerance: float = 0.01, crs: CrsLike = None
) -> Surface:
    """The surface through the three sides of a triangle, by Nielson's blend with linear weights. NaN outside it.

    The formula singles out one corner, the (0, 0) of the paper: here, the corner at which the first line starts.

    Parameters
    ----------
    lines
        Three lines, as a list or a dict by name, in any direction. Each is a `Line`, or an array of surveyed points
        with the columns x, y, z. They may run on past the corners.
    interpolation
        Between samples: "cubic" (a spline), "monotone" (never overshoots) or "linear".
    tolerance
        Lines that differ at a corner meet at their mean height. A larger difference than this is reported in a warning.
    crs
        The CRS of x and y.
    """
    tracks = read_tracks(lines, choose("interpolation", interpolation, INTERPOLATORS))
    return NielsonSurface(tracks, "nielson", tolerance, crs)


class TriangleSurface(BlendedSurface):
    """Side k runs from corner k to the next. The corners are at (u, v) = (0, 0), (1, 0) and (0, 1)."""

    _reach = REACH

    def __init__(self, tracks: Sequence[Track], method: str, tolerance: float, crs: CrsLike) -> None:
        self._sides = _sides(tracks, self._reach)
        self._corners = self._sides.places[:, :, 0]
        self._axes = (self._corners[:, 1:] - self._corners[:, :1]).T
        names = np.array([track.name for track in self._sides.tracks])
        heights = np.array([self._sides.heights[:, 0], np.roll(self._sides.heights[:, 1], 1)])
        self._heights = heights.mean(axis=0)
        crossings = Crossings(self._corners, np.array([names, np.roll(names, 1)]), heights)
        crossings.report(tolerance)
        super().__init__(crossings, method, crs)

    def _evaluate_inside(self, points: Floats, order: int) -> tuple[NDArray[np.bool_], Floats]:
        to_patch = np.linalg.inv(self._axes)
        u, v = to_patch.T @ (points - self._corners[:, :1])
        weights = np.array([1 - u - v, u, v])
        weight_gradients = np.column_stack([to_patch.sum(axis=1), to_patch])
        margins = self._margin * np.hypot(*weight_gradients)
        inside = (weights >= -margins[:, None]).all(axis=0)
        weights = np.maximum(weights[:, inside], 0)
        in_patch = self._evaluate_patch(weights / weights.sum(axis=0), order)
        return inside, along(in_patch, *to_patch)

    @abstractmethod
    def _evaluate_patch(self, weights: Floats, order: int) -> Sequence[Floats] | Floats:
        """The height and its derivatives in u and v, at three rows of barycentric coordinates."""


class NielsonSurface(TriangleSurface):
    def _evaluate_patch(self, weights: Floats, order: int) -> Sequence[Floats]:
        _, u, v = weights
        low, far, back = (partial(self._sides.arch, side, 0) for side in range(3))

        def left(t: Number) -> Number:
            return back(1 - t)

        return derivatives(partial(blend_triangle, list(self._heights), (low, left, far)), u, v, order)


def _sides(tracks: Sequence[Track], reach: float) -> Profiles:
    """The lines in order around their triangle, beginning along the first, each cut at its two corners."""
    if len(tracks) != 3:
        raise InputError(f"A triangle needs three lines, not {len(tracks)}; for four or more use mangeron.")
    stations, meets = intersect(tracks, reach)
    for i, j in ((0, 1), (1, 2), (0, 2)):
        if not meets[i, j]:
            raise InputError(
                f"Lines {tracks[i].name!r} and {tracks[j].name!r} do not meet; give three that close a triangle."
            )
    order = [0, 1, 2] if stations[0, 1] > stations[0, 2] else [0, 2, 1]
    cuts = np.array([stations[order[k], [order[k - 1], order[k - 2]]] for k in range(3)])
    sides = Profiles([tracks[k] for k in order], cuts)
    first, second = (sides.places[:, k, 1] - sides.places[:, k, 0] for k in (0, 1))
    length = tracks[0].heights.last - tracks[0].heights.first
    if abs(cross(first, second)) <= 1e-12 * length**2:
        raise InputError("The three lines pass through one point; give three that close a triangle.")
    return sides
