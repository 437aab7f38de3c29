"""Algorithm 9 of Han and Schumaker, on magnitudes, so that it works for cells that rise in any direction.

Both kernels adjust the derivative along rows. Transposed planes give the other one.
"""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.planes import Floats, Plane


@kernel
def limit_along_rows(z: Plane, p: Plane, x: Floats) -> None:
    """Steps 1 and 2: agree in sign with the differences on both sides, and meet (27)."""
    for j in range(z.shape[0]):
        for i in range(z.shape[1] - 1):
            rise = np.float64(z[j, i + 1]) - z[j, i]
            for end in range(i, i + 2):
                if p[j, end] * rise <= 0:
                    p[j, end] = 0
        for i in range(z.shape[1] - 1):
            most = 2.5 * abs(np.float64(z[j, i + 1]) - z[j, i]) / (x[i + 1] - x[i])
            total = abs(np.float64(p[j, i])) + abs(p[j, i + 1])
            if total > most:
                p[j, i] *= most / total
                p[j, i + 1] *= most / total


@kernel
def limit_between_rows(z: Plane, p: Plane, q: Plane, x: Floats, y: Floats) -> None:
    """Steps 3 and 4: meet (28) and (29) on each cell, in each orientation in which its corners rise."""
    rows, columns = z.shape
    for sweep in range(2):
        for step in range(rows - 1):
            # The row to adjust, and the settled one beside it.
            if sweep == 0:
                settled = rows - 1 - step
                j = settled - 1
            else:
                settled = step
                j = settled + 1
            height = abs(y[settled] - y[j])
            for i in range(columns):
                for other in range(i - 1, i + 2, 2):
                    # Both conditions bind the corner that is the cell's lowest or its highest.
                    if not 0 <= other < columns or not _is_extreme_corner(z, j, i, settled, other):
                        continue
                    rise = abs(np.float64(z[settled, i]) - z[j, i])
                    steepest = max(abs(q[j, i]), abs(q[settled, i]))
                    slack = max(min(1.5 * rise, 6 * rise - 2 * height * steepest), 0.0)
                    most = abs(p[settled, i]) + slack / abs(x[other] - x[i])
                    if abs(p[j, i]) > most:
                        p[j, i] = np.copysign(most, p[j, i])


@helper
def _is_extreme_corner(z: Plane, j: int, i: int, other_row: int, other_column: int) -> bool:
    """Whether a cell's four sides all rise away from the corner (j, i), or all fall."""
    corner = z[j, i]
    beside = z[j, other_column]
    above = z[other_row, i]
    opposite = z[other_row, other_column]
    is_lowest = corner <= beside <= opposite and corner <= above <= opposite
    is_highest = corner >= beside >= opposite and corner >= above >= opposite
    return is_lowest or is_highest
