"""A Gaussian filter that keeps planes exact: beside a void it fits a plane with the same weights."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.compiler.lanes import Lanes
from terrain.kernels.compiler.vector import Block, Buffer, Code, Variable, VectorKernel
from terrain.kernels.planes import Floats, Plane


@VectorKernel
def blur(code: Code, z: Buffer, weights: Buffer, line: Buffer, out: Buffer) -> None:
    """The plain filter, which gives NaN within reach of a void. `weights` run from the centre outwards."""
    radius = weights.shape[0] - 1

    def filtered(plane: Buffer, row: Lanes | int, block: Block, dj: int, di: int) -> Lanes:
        def at(k: Lanes | int) -> Lanes:
            return plane[row + k * dj if dj else row, block + k if di else block].cast(code.working_type)

        centre, total = at(0), Variable(code.fill(0))
        for k in code.range(1, radius + 1):
            total.set(total.get() + weights[k] * ((at(k) - centre) + (at(-k) - centre)))
        return centre + total.get()

    for row in code.range(0, out.shape[0]):
        for block in code.blocks(z.shape[1]):
            line[0, block] = filtered(z, row + radius, block, 1, 0)
        for block in code.blocks(out.shape[1]):
            out[row, block] = filtered(line, 0, block + radius, 0, 1)


@kernel
def fit_planes(z: Plane, x: Floats, y: Floats, weights: Floats, nodes: NDArray[np.int32], out: Plane) -> None:
    """At the listed nodes, in order of rows: the height of the plane that best fits the valid nodes around."""
    radius = weights.size - 1
    # Sums down each column of w, w dy, w dy², w dz and w dy dz. Neighbouring nodes share them.
    sums, base, summed_for = np.empty((z.shape[1], 5)), np.empty(z.shape[1]), np.full(z.shape[1], -1)
    for node in range(len(nodes)):
        j, i = nodes[node, 0], nodes[node, 1]
        w = wx = wy = wz = xx = xy = yy = xz = yz = 0.0
        for column in range(i - radius, i + radius + 1):
            if summed_for[column] != j:
                summed_for[column], base[column] = j, z[j, i]
                s0 = s1 = s2 = s3 = s4 = 0.0
                for row in range(j - radius, j + radius + 1):
                    dz, dy, weight = z[row, column] - base[column], y[row] - y[j], weights[abs(row - j)]
                    if not np.isnan(dz):
                        s0, s1, s2 = s0 + weight, s1 + weight * dy, s2 + weight * dy * dy
                        s3, s4 = s3 + weight * dz, s4 + weight * dy * dz
                sums[column, 0], sums[column, 1], sums[column, 2], sums[column, 3], sums[column, 4] = s0, s1, s2, s3, s4
            weight, dx, shift = weights[abs(column - i)], x[column] - x[i], base[column] - z[j, i]
            s0, s1, s2 = weight * sums[column, 0], weight * sums[column, 1], weight * sums[column, 2]
            s3, s4 = weight * sums[column, 3] + s0 * shift, weight * sums[column, 4] + s1 * shift
            w, wx, wy, wz = w + s0, wx + s0 * dx, wy + s1, wz + s3
            xx, xy, yy, xz, yz = xx + s0 * dx * dx, xy + s1 * dx, yy + s2, xz + s3 * dx, yz + s4
        xx, xy, yy = xx - wx * wx / w, xy - wx * wy / w, yy - wy * wy / w
        xz, yz = xz - wx * wz / w, yz - wy * wz / w
        determinant, p, q = xx * yy - xy * xy, 0.0, 0.0
        if determinant > 1e-10 * xx * yy:
            p, q = (yy * xz - xy * yz) / determinant, (xx * yz - xy * xz) / determinant
        elif xx + yy > 0:
            p, q = xz / (xx + yy), yz / (xx + yy)
        out[j, i] = z[j, i] + (wz - p * wx - q * wy) / w
