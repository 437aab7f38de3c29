"""Which points and triangles touch each other, and which triangles no point outside a box can change.

A corner is numbered 3 × its triangle + its place in that triangle. Side k of a triangle lies opposite its corner k.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.planes import Floats

Indices = NDArray[np.int32]

NONE = -1


@helper
def corners_of(triangles: Indices, t: int) -> tuple[int, int, int]:
    return triangles[t, 0], triangles[t, 1], triangles[t, 2]


@helper
def squared_distance(x: Floats, y: Floats, a: int, b: int) -> float:
    return (x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2


def group(keys: Indices, count: int) -> tuple[Indices, Indices]:
    """A stable counting sort: `members[starts[k] : starts[k + 1]]` are the places where the key is k."""
    starts = np.zeros(count + 2, np.int32)
    members = np.empty(keys.size, np.int32)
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


@helper
def _after(corner: int) -> int:
    return corner - 2 if corner % 3 == 2 else corner + 1


@helper
def _before(corner: int) -> int:
    return corner + 2 if corner % 3 == 0 else corner - 1


def adjoining(triangles: Indices, count: int) -> tuple[Indices, int]:
    """The triangle across each side of anticlockwise triangles, or NONE; and one that overlaps another, or NONE."""
    across = np.full(triangles.size, NONE, np.int32)
    points = triangles.ravel()
    starts, corners = group(points, count)
    leading_to = np.full(count, NONE, np.int32)
    overlapping = _adjoin(points, starts, corners, leading_to, across)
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
    points = triangles.ravel()
    first_corners, corners = group(points, count)
    seen_by = np.full(count, NONE, np.int32)
    starts = np.zeros(count + 1, np.int32)
    neighbours = np.empty(2 * triangles.size, np.int32)
    _ring(points, first_corners, corners, seen_by, starts, neighbours)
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
        a, b, c = corners_of(triangles, t)
        is_inside[t] = False
        if min(a, b, c) < 0:
            continue
        bx = x[b] - x[a]
        by = y[b] - y[a]
        cx = x[c] - x[a]
        cy = y[c] - y[a]
        b_square = bx * bx + by * by
        c_square = cx * cx + cy * cy
        factor = 0.5 / (bx * cy - by * cx)
        centre_x = (cy * b_square - by * c_square) * factor
        centre_y = (bx * c_square - cx * b_square) * factor
        room_x = min(x[a] - west + centre_x, east - x[a] - centre_x)
        room_y = min(y[a] - south + centre_y, north - y[a] - centre_y)
        radius = np.sqrt(centre_x * centre_x + centre_y * centre_y)
        is_inside[t] = min(room_x, room_y) > 1.01 * radius
