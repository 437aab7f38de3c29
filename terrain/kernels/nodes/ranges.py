"""Shrinks gradients until no cell's surface leaves the range of its corners.

Every comparison with a void is false, so a void neighbour or a cell with a void corner sets no limit.
"""

from __future__ import annotations

from functools import reduce

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours

Hull = tuple[tuple[float, float], ...]


def on_even_grid(z: Neighbours, p: Neighbours, q: Neighbours, width: Number, height: Number, *, hull: Hull) -> Number:
    return _limited(z, p[0, 0], q[0, 0], {-1: -width, 1: width}, {-1: -height, 1: height}, hull)


def on_uneven_grid(
    z: Neighbours, p: Neighbours, q: Neighbours, widths: Neighbours, heights: Neighbours, *, hull: Hull
) -> Number:
    dx = {-1: -widths[0, -1], 1: widths[0, 0]}
    dy = {-1: -heights[-1, 0], 1: heights[0, 0]}
    return _limited(z, p[0, 0], q[0, 0], dx, dy, hull)


def _limited(z: Neighbours, p: Number, q: Number, dx: dict[int, Number], dy: dict[int, Number], hull: Hull) -> Number:
    def rise(dj: int, di: int) -> Number:
        return z[dj, di] - z[0, 0]

    for side in (-1, 1):
        p = _within(p, rise(0, side) * (3 / dx[side]))
        q = _within(q, rise(side, 0) * (3 / dy[side]))
    # Steps along one axis are within range already.
    oblique = [(a, b) for a, b in hull if a and b]
    if not oblique:
        return p, q
    factor: Number = 1.0
    for dj in (-1, 1):
        for di in (-1, 1):
            corners = [rise(0, di), rise(dj, 0), rise(dj, di)]
            steps = [p * (a * dx[di]) + q * (b * dy[dj]) for a, b in oblique]
            lowest = reduce(np.minimum, corners, 0)
            highest = reduce(np.maximum, corners, 0)
            down = reduce(np.minimum, steps)
            up = reduce(np.maximum, steps)
            for_highest = np.where(up > highest, highest / up, 1)
            for_lowest = np.where(down < lowest, lowest / down, 1)
            needed = np.minimum(for_highest, for_lowest)
            factor = np.where(np.isnan(sum(corners)), factor, np.minimum(needed, factor))
    return p * factor, q * factor


def _within(slope: Number, limit: Number) -> Number:
    """Hyman's step: keep a slope between 0 and a limit."""
    upper = np.where(limit < 0, 0, limit)
    lower = np.where(limit > 0, 0, limit)
    return np.where(slope > upper, upper, np.where(slope < lower, lower, slope))


def range_around(z: Neighbours) -> Number:
    """The lowest and highest valid height among a node and its eight neighbours."""
    lowest: Number = np.inf
    highest: Number = -np.inf
    for height in (z[dj, di] for dj in (-1, 0, 1) for di in (-1, 0, 1)):
        lowest = np.where(height < lowest, height, lowest)
        highest = np.where(height > highest, height, highest)
    return lowest, highest


def relief_around(z: Neighbours, factor: Number) -> Number:
    """The height of that range, times a factor."""
    lowest, highest = range_around(z)
    return (highest - lowest) * factor


def level_hessian(lowest: Number, highest: Number, *hessian: Number) -> Number:
    """No curvature where a node's whole neighbourhood is level."""
    return tuple(np.where((lowest == highest) & ~np.isnan(term), 0, term) for term in hessian)
