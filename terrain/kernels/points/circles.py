"""Tells which Delaunay triangles no point outside a box can change."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.points.topology import Floats, Indices, corners_of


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
