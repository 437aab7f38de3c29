"""The equations of the surface in one void: it minimises ∫ z_xx² + 2 z_xy² + z_yy² + (z_x² + z_y²) / ℓ².

A difference that touches another void is left out, so each void is filled from valid heights alone, whatever becomes
of its neighbours. The unknowns are what a first guess lacks. That guess is exact on planes, and so then is the result.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.filling.holes import Holes, Integers, box_of, stiff_length
from terrain.kernels.planes import Floats

_REACH = 2
MOST_TERMS = 13


class Matrix(NamedTuple):
    """A symmetric, positive definite matrix in compressed rows."""

    starts: Integers
    columns: Integers
    values: Floats


@kernel
def set_up(holes: Holes, void: int, pixels: Integers, matrix: Matrix, loads: Floats) -> None:
    """Put a first guess into a void. List its pixels as (row, column), and write the equations for their corrections.

    The matrix needs room for `MOST_TERMS` in each row.
    """
    top, bottom, left, right = box_of(holes, void)
    numbers = np.empty((bottom - top, right - left), np.int32)
    count = 0
    for j in range(top, bottom):
        for i in range(left, right):
            if holes.labels[j, i] == void:
                if holes.labels[j, i - 1] != void:
                    _bridge(holes, j, i)
                pixels[count, 0] = j
                pixels[count, 1] = i
                numbers[j - top, i - left] = count
                count += 1

    squeeze = holes.squeeze[(top + bottom) // 2]
    tension = 1 / (stiff_length(holes, void) ** 2 * holes.widths[left] * squeeze * holes.heights[top])
    starts, columns, values = matrix
    stencil = np.empty((2 * _REACH + 1, 2 * _REACH + 1))
    starts[0] = count = 0
    for k in range(loads.size):
        j = pixels[k, 0]
        i = pixels[k, 1]
        _weigh_neighbours(holes, j, i, squeeze, tension, stencil)
        loads[k] = 0.0
        for dj in range(-_REACH, _REACH + 1):
            for di in range(-_REACH, _REACH + 1):
                weight = stencil[_REACH + dj, _REACH + di]
                if weight == 0:
                    continue
                loads[k] -= weight * (holes.z[j + dj, i + di] - holes.z[j, i])
                if holes.labels[j + dj, i + di] == void:
                    columns[count] = numbers[j + dj - top, i + di - left]
                    values[count] = weight
                    count += 1
        starts[k + 1] = count


@helper
def _bridge(holes: Holes, j: int, first: int) -> None:
    """Draw a straight line across the run of void pixels that starts here."""
    end = first
    length = holes.widths[first - 1]
    while holes.labels[j, end] != 0:
        length += holes.widths[end]
        end += 1
    start_height = holes.z[j, first - 1]
    slope = (holes.z[j, end] - start_height) / length
    distance = 0.0
    for i in range(first, end):
        distance += holes.widths[i - 1]
        holes.z[j, i] = start_height + slope * distance


@helper
def _is_usable(labels: Integers, j: int, i: int, void: int) -> bool:
    return (labels[j, i] == 0) | (labels[j, i] == void)


@helper
def _weigh_neighbours(holes: Holes, j: int, i: int, squeeze: float, tension: float, stencil: Floats) -> None:
    """The derivative of the energy by the height of one pixel, as weights on the heights around it."""
    for row in range(stencil.shape[0]):
        for column in range(stencil.shape[1]):
            stencil[row, column] = 0.0
    _add_line(holes.labels, j, i, (0, 1), holes.widths, squeeze, _span(holes.heights, j), tension, stencil)
    _add_line(holes.labels, j, i, (1, 0), holes.heights, 1.0, squeeze * _span(holes.widths, i), tension, stencil)
    for dj in (-1, 1):
        for di in (-1, 1):
            if _is_usable(holes.labels, j + dj, i + di, holes.labels[j, i]):
                twist = 2 / (holes.heights[j + min(dj, 0)] * holes.widths[i + min(di, 0)] * squeeze)
                stencil[_REACH, _REACH] += twist
                stencil[_REACH + dj, _REACH] -= twist
                stencil[_REACH, _REACH + di] -= twist
                stencil[_REACH + dj, _REACH + di] += twist


@helper
def _span(steps: Floats, k: int) -> float:
    """The size of pixel k."""
    return (steps[k - 1] + steps[k]) / 2


@helper
def _add_line(
    labels: Integers,
    j: int,
    i: int,
    direction: tuple[int, int],
    steps: Floats,
    unit: float,
    breadth: float,
    tension: float,
    stencil: Floats,
) -> None:
    """Add the first and second differences along one axis that a pixel is part of."""
    dj, di = direction
    here = j * dj + i * di
    for side in (-1, 1):
        pull = tension * breadth / (unit * steps[here + min(side, 0)])
        stencil[_REACH, _REACH] += pull
        stencil[_REACH + side * dj, _REACH + side * di] -= pull
    for middle in range(-1, 2):
        # The pixels right beside a void are valid, or they would be part of it.
        if not _is_usable(labels, j + 2 * middle * dj, i + 2 * middle * di, labels[j, i]):
            continue
        before = 1 / (unit * steps[here + middle - 1])
        after = 1 / (unit * steps[here + middle])
        shares = before, -before - after, after
        weight = shares[1 - middle] * breadth / (unit * _span(steps, here + middle))
        for k in range(3):
            offset = middle + k - 1
            stencil[_REACH + offset * dj, _REACH + offset * di] += weight * shares[k]
