"""A Gaussian filter that keeps planes exact: beside a void it fits a plane with the same weights."""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.compiler.lanes import Lanes
from terrain.kernels.compiler.vector import Block, Buffer, Code, Variable, VectorKernel
from terrain.kernels.nodes.edges import best_gradient
from terrain.kernels.planes import Floats, NodeList, Plane


@VectorKernel
def blur(code: Code, z: Buffer, weights: Buffer, line: Buffer, out: Buffer) -> None:
    """The plain filter, which gives NaN within reach of a void. `weights` run from the centre outwards."""
    radius = weights.shape[0] - 1

    def filtered(plane: Buffer, row: Lanes | int, block: Block, is_down: bool) -> Lanes:
        def at(k: Lanes | int) -> Lanes:
            place = (row + k, block) if is_down else (row, block + k)
            return plane[place].cast(code.working_type)

        centre = at(0)
        total = Variable(code.fill(0))
        for k in code.range(1, radius + 1):
            total.set(total.get() + weights[k] * ((at(k) - centre) + (at(-k) - centre)))
        return centre + total.get()

    for row in code.range(0, out.shape[0]):
        for block in code.blocks(z.shape[1]):
            line[0, block] = filtered(z, row + radius, block, is_down=True)
        for block in code.blocks(out.shape[1]):
            out[row, block] = filtered(line, 0, block + radius, is_down=False)


@kernel
def fit_planes(z: Plane, x: Floats, y: Floats, weights: Floats, nodes: NodeList, out: Plane) -> None:
    """At the listed nodes, in order of rows: the height of the plane that best fits the valid nodes around."""
    radius = weights.size - 1
    # Neighbouring nodes share the sums down a column. Those are of heights above the column's `base`.
    sums = np.empty((z.shape[1], 5))
    base = np.empty(z.shape[1])
    summed_for_row = np.full(z.shape[1], -1)
    for node in range(len(nodes)):
        j = nodes[node, 0]
        i = nodes[node, 1]
        w = wx = wy = wz = xx = xy = yy = xz = yz = 0.0
        for column in range(i - radius, i + radius + 1):
            if summed_for_row[column] != j:
                summed_for_row[column] = j
                base[column] = z[j, i]
                _sum_column(z, y, weights, j, column, base[column], sums)
            weight = weights[abs(column - i)]
            dx = x[column] - x[i]
            shift = base[column] - z[j, i]
            column_w = weight * sums[column, 0]
            column_y = weight * sums[column, 1]
            column_z = weight * sums[column, 3] + column_w * shift
            w += column_w
            wx += column_w * dx
            wy += column_y
            wz += column_z
            xx += column_w * dx * dx
            xy += column_y * dx
            yy += weight * sums[column, 2]
            xz += column_z * dx
            yz += weight * sums[column, 4] + column_y * shift
        xx -= wx * wx / w
        xy -= wx * wy / w
        yy -= wy * wy / w
        xz -= wx * wz / w
        yz -= wy * wz / w
        p, q = best_gradient(xx, xy, yy, xz, yz, 1e-10)
        out[j, i] = z[j, i] + (wz - p * wx - q * wy) / w


@helper
def _sum_column(z: Plane, y: Floats, weights: Floats, j: int, column: int, base: float, sums: Floats) -> None:
    """The sums of w, w dy, w dy², w dz and w dy dz over the valid nodes of a column, around row j."""
    radius = weights.size - 1
    w = wy = yy = wz = yz = 0.0
    for row in range(j - radius, j + radius + 1):
        dz = z[row, column] - base
        if np.isnan(dz):
            continue
        dy = y[row] - y[j]
        weight = weights[abs(row - j)]
        w += weight
        wy += weight * dy
        yy += weight * dy * dy
        wz += weight * dz
        yz += weight * dy * dz
    for k, total in enumerate((w, wy, yy, wz, yz)):
        sums[column, k] = total
