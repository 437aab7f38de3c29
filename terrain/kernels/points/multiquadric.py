"""Hardy's multiquadric interpolant, on a grid."""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.points.topology import Floats

# Keeps near twins from making the system singular. The matrix is negative definite but for one direction.
_RIDGE = -1e-9


def multiquadric(x: Floats, y: Floats, z: Floats, columns: Floats, rows: Floats, shape: float) -> Floats:
    """The plane plus multiples of √(distance² + shape) that passes through the points, at each row and column."""
    linear = np.column_stack([np.ones_like(x), x, y])
    plane = np.linalg.lstsq(linear, z)[0]
    heights = plane[0] + plane[1] * columns + plane[2] * rows[:, None]
    squared_distances = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2
    matrix = np.sqrt(squared_distances + shape) + _RIDGE * np.eye(z.size)
    weights = np.linalg.solve(matrix, z - linear @ plane)
    _add_terms(x, y, weights, columns, rows, shape, heights)
    return heights


@kernel
def _add_terms(x: Floats, y: Floats, weights: Floats, columns: Floats, rows: Floats, shape: float, out: Floats) -> None:
    for j in range(rows.size):
        for k in range(weights.size):
            weight = weights[k]
            centre = x[k]
            rest = (rows[j] - y[k]) ** 2 + shape
            for i in range(columns.size):
                out[j, i] += weight * np.sqrt((columns[i] - centre) ** 2 + rest)
