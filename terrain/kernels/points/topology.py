"""Puts points and triangles in an order that keeps neighbours close in memory, and finds who touches whom.

A corner is numbered 3 × its triangle + its place in that triangle. Side k of a triangle lies opposite its corner k.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.planes import Floats

Indices = NDArray[np.int32]

NONE = -1
_CURVE_BITS = 24
_RUN = 8192


def curve_positions(x: Floats, y: Floats) -> NDArray[np.int64]:
    """How far along a Hilbert curve over their bounding square the points lie."""
    scale = (2**_CURVE_BITS - 1) / (max(np.ptp(x), np.ptp(y)) or 1)
    columns, rows = (((axis - axis.min()) * scale).astype(np.int32) for axis in (x, y))
    positions = np.zeros(x.size, np.int64)
    for start in range(0, x.size, _RUN):
        _hilbert(columns[start : start + _RUN], rows[start : start + _RUN], positions[start : start + _RUN])
    return positions


@kernel
def _hilbert(columns: Indices, rows: Indices, positions: NDArray[np.int64]) -> None:
    for bit in range(_CURVE_BITS - 1, -1, -1):
        for k in range(positions.size):
            i, j = columns[k], rows[k]
            right, up = (i >> bit) & 1, (j >> bit) & 1
            positions[k] = 4 * positions[k] + ((3 * right) ^ up)
            # Mirror and transpose the lower quadrants, by masks, so that the loop runs on vectors.
            change = ((i ^ j) ^ -right) & (up - 1)
            columns[k], rows[k] = i ^ change, j ^ change


def group(keys: Indices, count: int) -> tuple[Indices, Indices]:
    """A stable counting sort: `members[starts[k] : starts[k + 1]]` are the places where the key is k."""
    starts, members = np.zeros(count + 2, np.int32), np.empty(keys.size, np.int32)
    _group(keys, starts, members)
    return starts[:-1], members


@kernel
def _group(keys: Indices, starts: Indices, members: Indices) -> None:
    for k in range(keys.size):
        starts[keys[k] + 2] += 1
    for k in range(2, starts.size):
        starts[k] += starts[k - 1]
    for k in range(keys.size):
        members[starts[keys[k] + 1]] = k
        starts[keys[k] + 1] += 1


def arrange(x: Floats, y: Floats, triangles: Indices, least_width: float) -> Indices:
    """The triangles that are wider than `least_width`, in the order of their points.

    Each runs anticlockwise from the corner that faces its longest side, however it was given.
    """
    turned, keys = np.empty_like(triangles), np.empty(len(triangles), np.int32)
    _turn(x, y, triangles, least_width, turned, keys)
    starts, order = group(keys, x.size + 1)
    return turned.take(order[: starts[x.size]], axis=0)


@kernel
def _turn(x: Floats, y: Floats, triangles: Indices, least_width: float, turned: Indices, keys: Indices) -> None:
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        # Sorting first settles ties between sides of one length.
        a, b = min(a, b), max(a, b)
        b, c = min(b, c), max(b, c)
        a, b = min(a, b), max(a, b)
        lowest = a
        facing_a = (x[b] - x[c]) ** 2 + (y[b] - y[c]) ** 2
        facing_b = (x[a] - x[c]) ** 2 + (y[a] - y[c]) ** 2
        facing_c = (x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2
        longest = max(facing_a, max(facing_b, facing_c))
        if facing_a < longest:
            a, b, c = (b, c, a) if facing_b == longest else (c, a, b)
        area = (x[b] - x[a]) * (y[c] - y[a]) - (y[b] - y[a]) * (x[c] - x[a])
        turned[t, 0], turned[t, 1], turned[t, 2] = (a, b, c) if area > 0 else (a, c, b)
        keys[t] = lowest if area * area > least_width * least_width * longest else x.size


@helper
def _after(corner: int) -> int:
    return corner - 2 if corner % 3 == 2 else corner + 1


@helper
def _before(corner: int) -> int:
    return corner + 2 if corner % 3 == 0 else corner - 1


def adjoining(triangles: Indices, count: int) -> tuple[Indices, int]:
    """The triangle across each side of anticlockwise triangles, or NONE; and one that overlaps another, or NONE."""
    across = np.full(triangles.size, NONE, np.int32)
    overlapping = _adjoin(triangles.ravel(), *group(triangles.ravel(), count), np.full(count, NONE, np.int32), across)
    return across.reshape(-1, 3), overlapping


@kernel
def _adjoin(points: Indices, starts: Indices, corners: Indices, leading_to: Indices, across: Indices) -> int:
    for point in range(leading_to.size):
        for k in range(starts[point], starts[point + 1]):
            end = points[_after(corners[k])]
            if leading_to[end] != NONE and points[leading_to[end]] == point:
                return corners[k] // 3
            leading_to[end] = corners[k]
        for k in range(starts[point], starts[point + 1]):
            twin = leading_to[points[_before(corners[k])]]
            if twin != NONE and points[twin] == point:
                across[_after(corners[k])] = twin // 3
    return NONE


def rings(triangles: Indices, count: int) -> tuple[Indices, Indices]:
    """`neighbours[starts[k] : starts[k + 1]]` are the points that share an edge with point k."""
    starts, neighbours = np.zeros(count + 1, np.int32), np.empty(2 * triangles.size, np.int32)
    _ring(triangles.ravel(), *group(triangles.ravel(), count), np.full(count, NONE, np.int32), starts, neighbours)
    return starts, neighbours[: starts[-1]]


@kernel
def _ring(points: Indices, first: Indices, corners: Indices, seen_by: Indices, starts: Indices, found: Indices) -> None:
    size = 0
    for point in range(seen_by.size):
        for k in range(first[point], first[point + 1]):
            for other in (points[_after(corners[k])], points[_before(corners[k])]):
                found[size] = other
                size += seen_by[other] != point
                seen_by[other] = point
        starts[point + 1] = size


@kernel
def mark_circles_inside(
    x: Floats, y: Floats, triangles: Indices, box: tuple[float, float, float, float], is_inside: NDArray[np.bool_]
) -> None:
    """Mark the triangles whose circumcircle is well inside a box. One with a negative corner never is."""
    west, south, east, north = box
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        is_inside[t] = False
        if (a | b | c) >= 0:
            bx, by, cx, cy = x[b] - x[a], y[b] - y[a], x[c] - x[a], y[c] - y[a]
            bb, cc, factor = bx * bx + by * by, cx * cx + cy * cy, 0.5 / (bx * cy - by * cx)
            dx, dy = (cy * bb - by * cc) * factor, (bx * cc - cx * bb) * factor
            room = min(min(x[a] - west + dx, east - x[a] - dx), min(y[a] - south + dy, north - y[a] - dy))
            is_inside[t] = room > 1.01 * np.sqrt(dx * dx + dy * dy)
