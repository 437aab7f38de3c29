"""Puts points and triangles in an order that keeps neighbours close in memory."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.points.topology import Floats, Indices, corners_of, group, squared_distance

_CURVE_BITS = 24
_RUN = 8192


def curve_positions(x: Floats, y: Floats) -> NDArray[np.int64]:
    """How far along a Hilbert curve over their bounding square the points lie."""
    side = max(np.ptp(x), np.ptp(y)) or 1
    scale = (2**_CURVE_BITS - 1) / side
    columns = ((x - x.min()) * scale).astype(np.int32)
    rows = ((y - y.min()) * scale).astype(np.int32)
    positions = np.zeros(x.size, np.int64)
    for start in range(0, x.size, _RUN):
        run = slice(start, start + _RUN)
        _hilbert(columns[run], rows[run], positions[run])
    return positions


@kernel
def _hilbert(columns: Indices, rows: Indices, positions: NDArray[np.int64]) -> None:
    for bit in range(_CURVE_BITS - 1, -1, -1):
        for k in range(positions.size):
            column = columns[k]
            row = rows[k]
            right = (column >> bit) & 1
            up = (row >> bit) & 1
            positions[k] = 4 * positions[k] + ((3 * right) ^ up)
            # Mirror and transpose the lower quadrants, by masks, so that the loop runs on vectors.
            change = ((column ^ row) ^ -right) & (up - 1)
            columns[k] = column ^ change
            rows[k] = row ^ change


def arrange(x: Floats, y: Floats, triangles: Indices, least_width: float) -> Indices:
    """The triangles that are wider than `least_width`, in the order of their points.

    Each runs anticlockwise from the corner that faces its longest side, however it was given.
    """
    turned = np.empty_like(triangles)
    keys = np.empty(len(triangles), np.int32)
    _turn(x, y, triangles, least_width, turned, keys)
    starts, order = group(keys, x.size + 1)
    wide_enough = order[: starts[x.size]]
    return turned.take(wide_enough, axis=0)


@helper
def _sorted(a: int, b: int, c: int) -> tuple[int, int, int]:
    middle = max(min(a, b), min(max(a, b), c))
    return min(a, b, c), middle, max(a, b, c)


@helper
def _from_widest_angle(x: Floats, y: Floats, a: int, b: int, c: int) -> tuple[int, int, int]:
    """The same corners in the same cycle, starting with the first that faces a longest side."""
    facing_a = squared_distance(x, y, b, c)
    facing_b = squared_distance(x, y, a, c)
    facing_c = squared_distance(x, y, a, b)
    if facing_a >= max(facing_b, facing_c):
        return a, b, c
    if facing_b >= facing_c:
        return b, c, a
    return c, a, b


@kernel
def _turn(x: Floats, y: Floats, triangles: Indices, least_width: float, turned: Indices, keys: Indices) -> None:
    for t in range(len(triangles)):
        a, b, c = corners_of(triangles, t)
        # Sorting first settles ties between sides of one length.
        lowest, middle, highest = _sorted(a, b, c)
        a, b, c = _from_widest_angle(x, y, lowest, middle, highest)
        twice_area = (x[b] - x[a]) * (y[c] - y[a]) - (y[b] - y[a]) * (x[c] - x[a])
        turned[t, 0] = a
        if twice_area > 0:
            turned[t, 1] = b
            turned[t, 2] = c
        else:
            turned[t, 1] = c
            turned[t, 2] = b
        is_wide = twice_area * twice_area > least_width * least_width * squared_distance(x, y, b, c)
        keys[t] = lowest if is_wide else x.size
