"""Means over the valid part of boxes that meet a void or a border. That part is cut into runs of valid pixels."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.means.box_weights import integrals
from terrain.kernels.planes import Floats, Plane

# A box that is exactly half valid must not be lost to the rounding of its ends.
_HALF = 0.5 - 1e-5
_integrals = helper(integrals)


@kernel
def finish_boxes(
    nodes: tuple[Plane, Plane, Plane],
    void: NDArray[np.bool_],
    cell: tuple[float, float],
    places: NDArray[np.int32],
    ends: Plane,
    at_centre: bool,
    out: Plane,
) -> None:
    """The nodes have their ghosts. `at_centre` carries each mean to the box's centre, along its mean gradient."""
    sums = np.empty(6)
    for box in range(len(places)):
        first_row = places[box, 2] // void.shape[1]
        first_column = places[box, 2] % void.shape[1]
        left = first_column + np.float64(ends[box, 0])
        right = first_column + np.float64(ends[box, 1])
        bottom = first_row + np.float64(ends[box, 2])
        top = first_row + np.float64(ends[box, 3])
        for k in range(sums.size):
            sums[k] = 0
        for j in range(int(bottom + 0.5), int(top + 0.5) + 1):
            i = int(left + 0.5)
            while i - 0.5 < right:
                first = i
                while i - 0.5 < right and not void[j, i]:
                    i += 1
                if i > first:
                    piece = (max(left, first - 0.5), min(right, i - 0.5), max(bottom, j - 0.5), min(top, j + 0.5))
                    _add_run(nodes, cell, j, first, i, piece, sums)
                i += 1
        area = sums[0]
        if area >= _HALF * (right - left) * (top - bottom):
            mean = sums[1] / area
            if at_centre:
                mean += sums[4] / area * ((left + right) / 2 - sums[2] / area)
                mean += sums[5] / area * ((bottom + top) / 2 - sums[3] / area)
            out[places[box, 0], places[box, 1]] = mean


@helper
def _add_run(
    nodes: tuple[Plane, Plane, Plane],
    cell: tuple[float, float],
    row: int,
    first: int,
    end: int,
    piece: tuple[float, float, float, float],
    sums: Floats,
) -> None:
    """Add the integrals of 1, z, x, y and the two gradients per cell, over a piece of these pixels of one row."""
    z, p, q = nodes
    left, right, bottom, top = piece
    area = (right - left) * (top - bottom)
    base = np.float64(z[row, first])
    sums[0] += area
    sums[1] += area * base
    sums[2] += area * (left + right) / 2
    sums[3] += area * (bottom + top) / 2
    for j in range(row - 1, row + 2):
        y_height, y_gradient, y_twist = _weights(bottom - j, top - j)
        for i in range(first - 1, end + 1):
            x_height, x_gradient, x_twist = _weights(left - i, right - i)
            per_column = p[j, i] * cell[0]
            per_row = q[j, i] * cell[1]
            sums[1] += (x_height * y_height + x_twist * y_twist) * (z[j, i] - base)
            sums[1] += x_gradient * y_height * per_column + x_height * y_gradient * per_row
            sums[4] += x_height * y_height * per_column
            sums[5] += x_height * y_height * per_row


@helper
def _weights(low: float, high: float) -> tuple[float, float, float]:
    lower = _integrals(low)
    upper = _integrals(high)
    return upper[0] - lower[0], upper[1] - lower[1], upper[2] - lower[2]
