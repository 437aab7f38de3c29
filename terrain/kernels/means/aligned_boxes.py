"""Means over boxes that lie in straight rows and columns, which can take their nodes fused.

The weights then part into those down and those across. So whole rows of nodes are summed first, as they are fitted.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.pointwise import Neighbours
from terrain.kernels.compiler.vector import Block, Buffer, Code, Variable, VectorKernel
from terrain.kernels.means.box_weights import weights_between
from terrain.kernels.means.boxes import Unfinished
from terrain.kernels.nodes.fused import FusedNodes, NodePlanes, NodeRows, Stencils, for_kernel
from terrain.kernels.nodes.stencils import Groups, pixel_mean
from terrain.kernels.planes import Floats, Integers, Plane, aligned_empty

_ROWS_HELD = 4
"""A box shares up to three rows of nodes with the next."""


class BoxesAlong(NamedTuple):
    """On one axis, in rising order."""

    starts: Integers
    """The first node that serves each."""
    ends: Plane
    """By box: its low and its high end, from that node."""
    weights: Plane
    """By box, by height, gradient and twist, and by node. They are per unit of length."""

    @classmethod
    def of(cls, middles: Floats, length: float, span: int, cell: float, dtype: np.dtype) -> BoxesAlong:
        """`middles` are fractional indices of nodes, and `span` is how many serve a box."""
        starts, low = np.divmod(middles - length / 2, 1)
        from_nodes = low[:, None] - np.arange(span)
        of_height, of_gradient, of_twist = weights_between(from_nodes, from_nodes + length)
        weights = np.stack([of_height, of_gradient * cell, of_twist], axis=1) / length
        return cls(starts.astype(np.int64), np.column_stack([low, low + length]).astype(dtype), weights.astype(dtype))


def aligned_box_means(nodes: FusedNodes, across: BoxesAlong, down: BoxesAlong, out: Plane) -> Unfinished:
    """Fill `out`, whose rows rise, with NaN where a box needs a void node. All boxes lie among the nodes.

    The flat indices of the unfinished ones count rows as long as those of `void_of`.
    """
    dtype, given, stencils = for_kernel(nodes, _ROWS_HELD)
    sums = aligned_empty((4, nodes.padded_width), dtype)
    _means(dtype, given, (across.starts, across.weights), (down.starts, down.weights), sums, out, stencils=stencils)
    rows, columns = np.divmod(np.flatnonzero(np.isnan(out)), out.shape[1])
    first_nodes = down.starts[rows] * nodes.padded_width + across.starts[columns]
    places: NDArray[np.int32] = np.column_stack([rows, columns, first_nodes]).astype(np.int32)
    return Unfinished(places, np.hstack([across.ends[columns], down.ends[rows]]))


def pixel_means(nodes: NodePlanes, weights: tuple[float, ...], groups: Groups) -> Plane:
    """Where each box is a node's own pixel: by the element's exact stencil, for all nodes but the outermost."""
    dtype, given, stencils = for_kernel(nodes, _ROWS_HELD)
    rows, columns = nodes.shape if isinstance(nodes, FusedNodes) else nodes[0].shape
    out = np.empty((rows - 2, columns - 2), dtype)
    _pixel_means(dtype, given, weights, out, groups=groups, stencils=stencils)
    return out


@VectorKernel
def _pixel_means(
    code: Code, given: tuple, weights: tuple[Lanes, ...], out: Buffer, *, groups: Groups, stencils: Stencils | None
) -> None:
    nodes = NodeRows(code, given, stencils)
    for row in code.range(0, out.shape[0]):
        nodes.hold(row, 3)
        for block in code.blocks(out.shape[1]):
            around = [Neighbours(cast(Buffer, plane), row + 1, block + 1) for plane in nodes.planes]
            out[row, block] = pixel_mean(*around, *weights, groups=groups)


@VectorKernel
def _means(
    code: Code,
    given: tuple,
    across: tuple[Buffer, Buffer],
    down: tuple[Buffer, Buffer],
    sums: Buffer,
    out: Buffer,
    *,
    stencils: Stencils,
) -> None:
    nodes = NodeRows(code, given, stencils)
    for row in code.range(0, out.shape[0]):
        _sum_down(code, nodes, down, row, sums)
        for column in code.range(0, out.shape[1]):
            out[row, column] = _sum_across(code, across, column, sums)


def _sum_down(code: Code, nodes: NodeRows, down: tuple[Buffer, Buffer], box: Lanes, sums: Buffer) -> None:
    """For each column of nodes: its first height, and the mean rise from that, the mean z_x and the twist."""
    starts, weights = down
    for k in code.range(0, weights.shape[2]):
        row = starts[box] + k
        nodes.hold(row, 1)
        of_height, of_gradient, of_twist = (weights[box, kind, k] for kind in range(3))
        for start in code.range(0, nodes.shape[1], code.lanes):
            block = Block(start)
            z, p, q = (plane[row, block] for plane in nodes.planes)
            with code.when(k == 0):
                for index, first in enumerate((z, of_gradient * q, of_height * p, 0.0)):
                    sums[index, block] = first
            with code.when(k != 0):
                # Differences from one node keep level ground exactly level.
                rise = z - sums[0, block]
                for index, term in enumerate((of_height * rise + of_gradient * q, of_height * p, of_twist * rise), 1):
                    sums[index, block] = sums[index, block] + term


def _sum_across(code: Code, across: tuple[Buffer, Buffer], box: Lanes, sums: Buffer) -> Number:
    starts, weights = across
    start = starts[box]
    base = sums[0, start]
    total = Variable(code.fill(-0.0))
    for block in code.masked_blocks(weights.shape[2]):
        first, rise, slope, twist = (sums[index, block + start] for index in range(4))
        of_height, of_gradient, of_twist = (weights[box, kind, block] for kind in range(3))
        total.set(total.get() + (of_height * ((first - base) + rise) + of_gradient * slope + of_twist * twist))
    return base + total.get().sum()
