"""Cholesky's method on a band, for small voids, and the Gauss–Seidel sweep that multigrid needs for large ones."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.filling.equations import MOST_TERMS, Matrix, set_up
from terrain.kernels.filling.holes import Holes
from terrain.kernels.planes import Floats


@kernel
def band_width(matrix: Matrix) -> int:
    """How many diagonals the upper triangle has."""
    starts, columns, _ = matrix
    width = 1
    for row in range(starts.size - 1):
        for k in range(starts[row], starts[row + 1]):
            width = max(width, columns[k] - row + 1)
    return width


@kernel
def factorise(matrix: Matrix, band: Floats) -> None:
    """Turn a band of zeros into the upper triangular U with UᵀU = matrix, each row from its diagonal on."""
    starts, columns, values = matrix
    size, width = band.shape
    for row in range(size):
        for k in range(starts[row], starts[row + 1]):
            if columns[k] >= row:
                band[row, columns[k] - row] = values[k]
    for row in range(size):
        scale = 1 / np.sqrt(band[row, 0])
        for k in range(width):
            band[row, k] *= scale
        for below in range(1, min(width, size - row)):
            share = band[row, below]
            if share != 0:
                # Unsigned indices let the loop run on vectors.
                for k in range(np.uint64(width - below)):
                    band[row + below, k] -= share * band[row, k + np.uint64(below)]


@kernel
def substitute(band: Floats, loads: Floats) -> None:
    """Replace the loads by the solution, given the band of `factorise`."""
    size, width = band.shape
    for row in range(size):
        loads[row] /= band[row, 0]
        for k in range(1, min(width, size - row)):
            loads[row + k] -= band[row, k] * loads[row]
    for row in range(size - 1, -1, -1):
        rest = loads[row]
        for k in range(1, min(width, size - row)):
            rest -= band[row, k] * loads[row + k]
        loads[row] = rest / band[row, 0]


@kernel
def fill_directly(holes: Holes, voids: NDArray[np.intp]) -> None:
    """Fill some voids. The time for each grows as its area times the square of its width."""
    for k in range(voids.size):
        void = voids[k]
        size = np.int64(holes.boxes[void, 4])
        pixels = np.empty((size, 2), np.int32)
        matrix = Matrix(
            np.empty(size + 1, np.int32), np.empty(size * MOST_TERMS, np.int32), np.empty(size * MOST_TERMS)
        )
        corrections = np.empty(size)
        set_up(holes, void, pixels, matrix, corrections)
        band = np.zeros((size, band_width(matrix)))
        factorise(matrix, band)
        substitute(band, corrections)
        for number in range(corrections.size):
            holes.z[pixels[number, 0], pixels[number, 1]] += corrections[number]


@kernel
def relax_rows(matrix: Matrix, inverse_diagonal: Floats, loads: Floats, solution: Floats, is_backward: bool) -> None:
    """One Gauss–Seidel sweep."""
    starts, columns, values = matrix
    for step in range(loads.size):
        row = loads.size - 1 - step if is_backward else step
        rest = loads[row]
        for k in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
            rest -= values[k] * solution[np.uint32(columns[k])]
        solution[row] += rest * inverse_diagonal[row]
