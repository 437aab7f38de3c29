"""Indices for windows that reach into a void or over the border.

What is missing is taken to go on as the plane that best fits the rest. So a plane has the same index everywhere, and a
slope that runs off the map does not look like a ridge.
"""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.nodes.edges import best_gradient
from terrain.kernels.planes import Floats, Integers, NodeList, Plane

_THINNEST = 1e-10
_SPIKE = 1e12
"""A sum beyond this is made anew, since taking a spike out of it would leave its rounding behind."""


@kernel
def fit_windows(z: Plane, radius: int, pixels: NodeList, planes: Floats) -> None:
    """For each listed pixel, in order of rows: its height above the plane of its neighbours, and that plane's gradient.

    Pixel (0, 0) is at (radius, radius) in `z`. The sums slide from one pixel to the next.
    """
    side = 2 * radius + 1
    down = np.zeros((z.shape[1], 5))
    summed_for = np.full(z.shape[1], -side)
    sums = np.zeros(9)
    row = -1
    left = 0
    for pixel in range(len(pixels)):
        wanted = pixels[pixel, 1]
        if pixels[pixel, 0] != row or wanted - left > radius or abs(sums[3]) > _SPIKE:
            row = pixels[pixel, 0]
            left = wanted
            origin = wanted
            sums[:] = 0
            for column in range(left, left + side):
                _update_column(z, side, row, column, summed_for, down)
                _add_column(down, column, column - origin, 1, sums)
        while left < wanted:
            _update_column(z, side, row, left + side, summed_for, down)
            _add_column(down, left + side, left + side - origin, 1, sums)
            _add_column(down, left, left - origin, -1, sums)
            left += 1
        _solve(sums, left + radius - origin, row + radius, z[row + radius, left + radius], planes[pixel])


@helper
def _update_column(z: Plane, side: int, top: int, column: int, summed_for: Integers, down: Floats) -> None:
    """The sums of 1, y, y², z and yz over a column's valid heights in the `side` rows from `top`."""
    was = summed_for[column]
    summed_for[column] = top
    if 2 * (top - was) > side or abs(down[column, 3]) > _SPIKE:
        down[column] = 0
        for row in range(top, top + side):
            _add_height(z, row, column, 1, down)
        return
    for row in range(was, top):
        _add_height(z, row, column, -1, down)
        _add_height(z, row + side, column, 1, down)


@helper
def _add_height(z: Plane, row: int, column: int, sign: int, down: Floats) -> None:
    height = float(z[row, column])
    if not np.isnan(height):
        down[column, 0] += sign
        down[column, 1] += sign * row
        down[column, 2] += sign * row * row
        down[column, 3] += sign * height
        down[column, 4] += sign * row * height


@helper
def _add_column(down: Floats, column: int, x: int, sign: int, sums: Floats) -> None:
    """The column's five sums, and then those of x, x², xy and xz."""
    for term in range(5):
        sums[term] += sign * down[column, term]
    sums[5] += sign * x * down[column, 0]
    sums[6] += sign * x * x * down[column, 0]
    sums[7] += sign * x * down[column, 1]
    sums[8] += sign * x * down[column, 3]


@helper
def _solve(sums: Floats, x0: int, y0: int, z0: float, plane: Floats) -> None:
    # Measured from the pixel itself, the sums of positions are small whole numbers, and level ground gives exact zeros.
    count = sums[0]
    x = sums[5] - count * x0
    y = sums[1] - count * y0
    z = sums[3] - count * z0
    xx = sums[6] - x0 * (sums[5] + x)
    yy = sums[2] - y0 * (sums[1] + y)
    xy = sums[7] - x0 * sums[1] - y0 * x
    xz = sums[8] - x0 * sums[3] - z0 * x
    yz = sums[4] - y0 * sums[3] - z0 * y
    p, q = best_gradient(
        count * xx - x * x, count * xy - x * y, count * yy - y * y, count * xz - x * z, count * yz - y * z, _THINNEST
    )
    plane[0] = (p * x + q * y - z) / max(count - 1, 1)
    plane[1] = p
    plane[2] = q
