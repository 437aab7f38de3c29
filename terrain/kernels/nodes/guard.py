"""Derivatives by the five-point rule, limited so that a wall does not ring. No limit touches a quadratic.

Along one axis, a, b, c and d are the rises across the two cells before a node and the two after it. Maps and the
surface need different limits. The surface must be level at the foot of a wall, but a map that took that gradient
would lose the wall.
"""

from __future__ import annotations

from functools import reduce
from typing import Literal

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours
from terrain.kernels.nodes.stencils import weighted_sum

Limits = Literal["surface", "maps", "none"]
Rises = tuple[Number, Number, Number, Number]
AXES = ((0, 1), (1, 0))
"""The step in rows and columns along x, and along y."""
QUADRANTS = ((-1, -1), (-1, 1), (1, -1), (1, 1))
STENCIL_REACH = 2
BEND_ROOM = 2
"""A parabola's second derivative uses all of `wall_limit` at its vertex, and other smooth ground needs some more."""

_FIVE_POINTS = (1, -8, 0, 8, -1)
_MIXED_WEIGHTS = tuple(tuple(down * across for across in _FIVE_POINTS) for down in _FIVE_POINTS)


def rises(z: Neighbours, dj: int, di: int) -> Rises:
    a, b, c, d = (z[(k + 1) * dj, (k + 1) * di] - z[k * dj, k * di] for k in range(-2, 2))
    return a, b, c, d


def five_point_slope(a: Number, b: Number, c: Number, d: Number) -> Number:
    return (7 / 12) * (b + c) - (1 / 12) * (a + d)


def refinement_limit(before: Number, here: Number, after: Number) -> Number:
    """For what five points add to the slope from three, from three second differences. Zero on a plane by a wall."""
    return (abs(here) + np.minimum(abs(before), abs(after))) / 3


def guarded_slope(a: Number, b: Number, c: Number, d: Number) -> Number:
    before = b - a
    after = d - c
    refinement = clipped((before - after) / 12, refinement_limit(before, c - b, after))
    return (b + c) / 2 + refinement


def near_limit(b: Number, c: Number) -> Number:
    """Zero between two level cells."""
    return 1.5 * np.maximum(abs(b), abs(c))


def map_limit(b: Number, c: Number) -> Number:
    """A little more than a parabola needs, which is half of the relief of its three nodes."""
    return 0.6 * np.maximum(np.maximum(abs(b), abs(c)), abs(b + c))


def wall_limit(a: Number, b: Number, c: Number, d: Number) -> Number:
    """Zero where one near cell and one far cell are level: beside a wall, on a narrow roof and in an alley.

    And at most twice the slope of a plane that ends at a wall.
    """
    of_level = 3 * np.minimum(abs(b), abs(c)) + np.minimum(abs(a), abs(d))
    of_plane = 2 * np.minimum(abs(b) + abs(b - a), abs(c) + abs(d - c))
    return np.minimum(of_level, of_plane)


def learned_limit(a: Number, b: Number, c: Number, d: Number) -> Number:
    """Looser than `wall_limit`, to leave room for sharp ridges. Zero where two cells on one side are level."""
    return 3 * np.minimum(abs(a) + abs(b), abs(c) + abs(d))


def clipped(value: Number, limit: Number) -> Number:
    """NaN stays NaN."""
    return np.minimum(limit, np.maximum(-limit, value))


def bend_limit(b: Number, c: Number) -> Number:
    """For a second derivative: zero between two level cells."""
    return 2 * (abs(b) + abs(c))


def plane_limit(before: Number, here: Number, after: Number) -> Number:
    """For a second derivative, from three second differences: zero on a plane that ends at a wall."""
    return 1.5 * abs(here) + np.minimum(abs(before), abs(after))


def limited_slope(a: Number, b: Number, c: Number, d: Number, limits: Limits) -> Number:
    if limits == "none":
        return five_point_slope(a, b, c, d)
    limit = map_limit(b, c) if limits == "maps" else np.minimum(near_limit(b, c), wall_limit(a, b, c, d))
    return clipped(guarded_slope(a, b, c, d), limit)


def room_to_change(a: Number, b: Number, c: Number, d: Number, limits: Limits) -> Number:
    """For a slope with a learned change. With no `limits` it holds for the change alone."""
    if limits == "surface":
        return np.minimum(near_limit(b, c), learned_limit(a, b, c, d))
    return near_limit(b, c)


def guarded_gradients(z: Neighbours, *rest: Number, limits: Limits) -> tuple[Number, ...]:
    """`rest` ends in 1 / width and 1 / height. Before those may come planes of changes to the two slopes, per cell."""
    *changes, per_width, per_height = rest
    gradient = []
    for axis, per_size in enumerate((per_width, per_height)):
        four = rises(z, *AXES[axis])
        slope = limited_slope(*four, limits)
        if changes:
            change = changes[axis][0, 0]
            room = room_to_change(*four, limits)
            slope = slope + clipped(change, room) if limits == "none" else clipped(slope + change, room)
        gradient.append(slope * per_size)
    return tuple(gradient)


def guarded_hessian(z: Neighbours, per_width: Number, per_height: Number, *, for_surface: bool) -> tuple[Number, ...]:
    r = _pure(*rises(z, 0, 1), for_surface) * (per_width * per_width)
    s = _mixed(z, for_surface) * (per_width * per_height)
    t = _pure(*rises(z, 1, 0), for_surface) * (per_height * per_height)
    return r, s, t


def _pure(a: Number, b: Number, c: Number, d: Number, for_surface: bool) -> Number:
    before = b - a
    here = c - b
    after = d - c
    limit = np.minimum(bend_limit(b, c), plane_limit(before, here, after))
    if for_surface:
        limit = np.minimum(limit, BEND_ROOM * wall_limit(a, b, c, d))
    return clipped((7 / 6) * here - (1 / 12) * (before + after), limit)


def _mixed(z: Neighbours, for_surface: bool) -> Number:
    """Zero where the four cells around have no twist. For the surface, also where any of them is level."""
    twists = []
    reliefs = []
    for dj, di in QUADRANTS:
        near = z[0, di] - z[0, 0]
        far = z[dj, di] - z[dj, 0]
        twists.append(abs(far - near))
        reliefs.append(abs(near) + abs(far) + abs(z[dj, 0] - z[0, 0]))
    limit = 1.5 * reduce(np.maximum, twists)
    if for_surface:
        limit = np.minimum(limit, 3 * reduce(np.minimum, reliefs))
    return clipped(weighted_sum(z, _MIXED_WEIGHTS) / 144, limit)
