"""Plane vectors, and the chain rule for the two cases that the blends need."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from terrain.grid.grid import Floats
from terrain.kernels.compiler.jets import Jet
from terrain.kernels.compiler.lanes import Number

Differentiable = Callable[[Floats, int], Floats]
"""`f(s, n)` is the nth derivative at s, as with scipy's splines."""


def compose(function: Differentiable, s: Number) -> Number:
    """A function of one variable, applied to an array or to a jet."""
    if not isinstance(s, Jet):
        return function(s, 0)
    at, s_u, s_v, *second = s.terms
    slope = function(at, 1)
    terms = [function(at, 0), slope * s_u, slope * s_v]
    if second:
        bend = function(at, 2)
        terms += [slope * a + bend * b for a, b in zip(second, (s_u * s_u, s_u * s_v, s_v * s_v), strict=True)]
    return Jet(*terms)


def along(terms: Sequence[Number] | Floats, a: Number, b: Number) -> Floats:
    """(z, z_x, z_y, z_xx, z_xy, z_yy), or its first one or three, as derivatives along the vectors a and b."""
    result = [terms[0]]
    if len(terms) > 1:
        result += [terms[1] * d[0] + terms[2] * d[1] for d in (a, b)]
    if len(terms) > 3:
        xx, xy, yy = terms[3:]
        pairs = (a, a), (a, b), (b, b)
        result += [xx * (d[0] * e[0]) + xy * (d[0] * e[1] + d[1] * e[0]) + yy * (d[1] * e[1]) for d, e in pairs]
    return np.array(np.broadcast_arrays(*result))


def cross(a: Number, b: Number) -> Number:
    """The cross product of two plane vectors, each given as (x, y)."""
    return a[0] * b[1] - a[1] * b[0]


def left_of(direction: Floats) -> Floats:
    """A vector turned a quarter turn anticlockwise."""
    return np.array([-direction[1], direction[0]])
