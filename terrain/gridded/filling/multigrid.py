"""Solves the equations of a large void in a time that is proportional to its area."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from terrain.kernels.filling.equations import Matrix
from terrain.kernels.filling.holes import Integers
from terrain.kernels.filling.solvers import band_width, factorise, relax_rows, substitute
from terrain.kernels.planes import Floats

_FEW_UNKNOWNS = 300
_TOLERANCE = 1e-6
_MOST_ITERATIONS = 500


def solve(pixels: Integers, matrix: Matrix, loads: Floats) -> Floats:
    """Conjugate gradients, preconditioned by multigrid. The unknowns lie at the pixels, in order of rows."""
    used = slice(matrix.starts[-1])
    operator = csr_array((matrix.values[used], matrix.columns[used], matrix.starts), shape=(loads.size, loads.size))
    level = _Level(pixels - pixels.min(axis=0), operator)
    # scipy's own loop stops on the residual, which says little about the error of a fourth-order equation.
    solution = np.zeros(loads.size)
    residual = loads.copy()
    direction = level.approximate(residual)
    energy = _dot(residual, direction)
    enough = _TOLERANCE**2 * energy
    for _ in range(_MOST_ITERATIONS):
        if energy <= enough:
            break
        response = operator @ direction
        step = energy / _dot(direction, response)
        solution += step * direction
        residual -= step * response
        correction = level.approximate(residual)
        energy_before = energy
        energy = _dot(residual, correction)
        direction = correction + energy / energy_before * direction
    return solution


def _dot(a: Floats, b: Floats) -> float:
    """Without BLAS, whose own threads would fight those of the tiles."""
    return float(np.einsum("i,i", a, b))


class _Level:
    """The equations on one grid, with those on all coarser grids."""

    def __init__(self, pixels: Integers, operator: csr_array) -> None:
        self._operator = operator
        starts = operator.indptr.astype(np.int32, copy=False)
        self._matrix = Matrix(starts, operator.indices.astype(np.int32, copy=False), operator.data)
        self._coarser: _Level | None = None
        if len(pixels) <= _FEW_UNKNOWNS:
            self._band = np.zeros((len(pixels), band_width(self._matrix)))
            factorise(self._matrix, self._band)
            return
        self._inverse_diagonal = 1 / operator.diagonal()
        coarse_pixels, self._refine = _coarsen(pixels)
        self._gather = self._refine.T.tocsr()
        self._coarser = _Level(coarse_pixels, self._gather @ operator @ self._refine)

    def approximate(self, loads: Floats) -> Floats:
        """One V-cycle."""
        if self._coarser is None:
            solution = loads.copy()
            substitute(self._band, solution)
            return solution
        solution = np.zeros(loads.size)
        relax_rows(self._matrix, self._inverse_diagonal, loads, solution, False)
        residual = loads - self._operator @ solution
        solution += self._refine @ self._coarser.approximate(self._gather @ residual)
        relax_rows(self._matrix, self._inverse_diagonal, loads, solution, True)
        return solution


def _coarsen(pixels: Integers) -> tuple[Integers, csr_array]:
    """The pixels of twice the size that are wholly unknown, and the quadratic B-splines on them as columns."""
    rows, columns = pixels.T // 2 + 1
    children = np.zeros((rows.max() + 2, columns.max() + 2), np.int32)
    np.add.at(children, (rows, columns), np.int32(1))
    is_unknown = children == 4
    numbers = np.cumsum(is_unknown, dtype=np.int32).reshape(is_unknown.shape) - 1
    # A pixel takes three quarters from its own parent, and one from the parent on its side, along each axis.
    down, across = pixels.T % 2 * 2 - 1
    parents = (
        np.column_stack([rows, rows, rows + down, rows + down]),
        np.column_stack([columns, columns + across, columns, columns + across]),
    )
    counts = is_unknown[parents]
    weights = np.broadcast_to(np.array([9, 3, 3, 1]) / 16, counts.shape)
    starts = np.append(0, np.cumsum(counts.sum(axis=1))).astype(np.int32)
    coarse_pixels = np.argwhere(is_unknown).astype(np.int32) - 1
    shape = len(pixels), len(coarse_pixels)
    return coarse_pixels, csr_array((weights[counts], numbers[parents][counts], starts), shape=shape)
