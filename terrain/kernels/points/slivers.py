"""Finds gradients that the heights of the pixels around do not bear out, and takes their differences instead.

A pixel's centre can fall in a sliver far narrower than the pixel. The slope there says nothing of the pixel, and a
map of such slopes is dotted along each sliver. On smooth ground the slope at a pixel lies between those of the chords
to its two neighbours, and is left as it is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours

# A slope may lie outside its two chords by this share of the steepest of all four.
_TOLERATED = 0.25
# Beyond the tolerance, it gives way over this many times as much.
_FADE = 2.0


class _Chords(NamedTuple):
    """Those to the two neighbours on one axis. One into a void counts as level, and two such are NaN."""

    along_x: Number
    along_y: Number
    length: Number
    lowest: Number
    highest: Number
    mean: Number
    """NaN beside a void."""


def _chords(x: Neighbours, y: Neighbours, z: Neighbours, dj: int, di: int, longest: Number) -> _Chords:
    sides = []
    for sign in (1, -1):
        dx, dy, dz = (sign * (plane[sign * dj, sign * di] - plane[0, 0]) for plane in (x, y, z))
        length = np.sqrt(dx * dx + dy * dy)
        slope = np.where(abs(dx) < longest, dz / length, np.nan)
        sides.append((dx / length, dy / length, length, slope))
    ahead, behind = sides
    has_ahead = ~np.isnan(ahead[-1])
    along_x, along_y, length, first = (np.where(has_ahead, a, b) for a, b in zip(ahead, behind, strict=True))
    mean = (ahead[-1] + behind[-1]) / 2
    second = np.where(np.isnan(mean), first - first, behind[-1])
    return _Chords(along_x, along_y, length, np.minimum(first, second), np.maximum(first, second), mean)


def _or_zero(value: Number) -> Number:
    return np.where(np.isnan(value), 0.0, value)


def resolved_gradient(
    x: Neighbours,
    y: Neighbours,
    z: Neighbours,
    dzdx: Neighbours,
    dzdy: Neighbours,
    slack: Number,
    precision: Number,
    longest: Number,
) -> tuple[Number, Number]:
    """`slack` is a slope that is always tolerated, and a neighbour farther than `longest` in x lies across a seam."""
    across = _chords(x, y, z, 0, 1, longest)
    down = _chords(x, y, z, 1, 0, longest)
    steepest = np.maximum(*(_or_zero(np.maximum(axis.highest, -axis.lowest)) for axis in (across, down)))
    changes = []
    for axis in (across, down):
        slope = dzdx[0, 0] * axis.along_x + dzdy[0, 0] * axis.along_y
        outside = np.maximum(slope - axis.highest, axis.lowest - slope)
        tolerance = _TOLERATED * steepest + slack + precision * abs(z[0, 0]) / axis.length
        share = np.where(outside > tolerance, np.minimum((outside / tolerance - 1) / _FADE, 1.0), 0.0)
        nearest = np.minimum(np.maximum(slope, axis.lowest), axis.highest)
        wanted = np.where(np.isnan(axis.mean), nearest, axis.mean)
        changes.append(_or_zero(share * (wanted - slope)))
    area = across.along_x * down.along_y - across.along_y * down.along_x
    change_x = (changes[0] * down.along_y - changes[1] * across.along_y) / area
    change_y = (changes[1] * across.along_x - changes[0] * down.along_x) / area
    return dzdx[0, 0] + _or_zero(change_x), dzdy[0, 0] + _or_zero(change_y)
