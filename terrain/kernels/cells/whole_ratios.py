"""Heights on a grid that is a whole number of times finer than the nodes.

The places in a cell are then the same in every cell, so each output is fixed weights on the corners. The lanes run
along the nodes, and are interleaved on storing: no coefficients are formed, and nothing is permuted on loading.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from terrain.kernels.cells.evaluation import CORNERS, POWERS
from terrain.kernels.compiler.lanes import Lanes, Number, interleaved
from terrain.kernels.compiler.vector import Block, Buffer, Code, VectorKernel
from terrain.kernels.elements.element import Patch
from terrain.kernels.nodes.fused import NodePlanes, NodeRows, Stencils, for_kernel
from terrain.kernels.planes import Floats, Plane

RATIOS = (2, 3, 4)
"""Beyond these a cell's coefficients serve so many outputs that the general loop is as fast."""

_SQUARE = (1.0, 0.0, 1.0)
_OBLONG = (2.0, 0.0, 0.5)
# The signs of the four corners in their sum, their differences along u and along v, and their twist.
_MIXES = np.array([[1, 1, 1, 1], [-1, 1, -1, 1], [-1, -1, 1, 1], [1, -1, -1, 1]])
_ROUNDING = 1e-13


def fractions(ratio: int) -> Floats:
    """Where the centres of the finer pixels lie in a cell."""
    return (ratio // 2 + np.arange(ratio) + 0.5) / ratio - 0.5


@cache
def suits_oblong_cells(patch: Patch, planes: int) -> bool:
    """Whether the weights are the same in a cell of any shape."""
    square, oblong = (_corner_weights(patch, planes, 4, sides) for sides in (_SQUARE, _OBLONG))
    return bool(np.abs(square - oblong).max() < _ROUNDING)


def enlarge(
    patch: Patch, ratio: int, nodes: NodePlanes, cell: tuple[float, float], first: tuple[int, int], out: Plane
) -> None:
    """`first` is the row and column of `out[0, 0]` among all the finer pixels of these cells. Both rise."""
    dtype, given, stencils = for_kernel(nodes, rows_held=2)
    _enlarge(dtype, given, cell, first, out, patch=patch, ratio=ratio, stencils=stencils)


@VectorKernel
def _enlarge(
    code: Code,
    given: tuple,
    cell: tuple[Lanes, Lanes],
    first: tuple[Lanes, Lanes],
    out: Buffer,
    *,
    patch: Patch,
    ratio: int,
    stencils: Stencils | None,
) -> None:
    nodes = NodeRows(code, given, stencils)
    weights = _corner_weights(patch, len(nodes.planes), ratio, _SQUARE)
    first_row, first_column = first
    rows, columns = out.shape
    cell_rows, cell_columns = (size - 1 for size in nodes.shape)

    def store_row(row: Lanes, left: Lanes, vectors: list[Lanes]) -> None:
        is_wanted = (row >= 0) & (row < rows)
        is_whole = (left >= 0) & (left + ratio * code.lanes <= columns)
        with code.when(is_wanted & is_whole):
            for k, vector in enumerate(vectors):
                out[row, Block(left + k * code.lanes)] = vector
        with code.when(is_wanted & ~is_whole):
            for k, vector in enumerate(vectors):
                start = left + k * code.lanes
                column = code.lane_numbers() + start
                out[row, Block(start, (column >= 0) & (column < columns))] = vector

    start: Number
    for j in code.range(0, cell_rows):
        nodes.hold(j, 2)
        for start in code.range(0, cell_columns, code.lanes):
            i = np.minimum(start, cell_columns - code.lanes)  # The last vector overlaps the one before.
            heights = _Heights(nodes, cell, j, Block(i))
            for down in _mirrored_in_turn(ratio):
                outputs = [heights.at(weights[down, across]) for across in range(ratio)]
                store_row(j * ratio + down - first_row, i * ratio - first_column, interleaved(outputs))


class _Heights:
    """A cell in each lane."""

    def __init__(self, nodes: NodeRows, cell: tuple[Lanes, Lanes], row: Lanes, block: Block) -> None:
        self._base = nodes.planes[0][row, block]
        self._corners: list[list[Number]] = []
        for index, (plane, (m, n)) in enumerate(zip(nodes.planes, POWERS, strict=False)):
            corners = [plane[row + dj, block + di] for dj, di in CORNERS]
            if index == 0:
                # From the first corner, so that level ground stays exactly level.
                self._corners.append([0.0, *(corner - self._base for corner in corners[1:])])
            else:
                self._corners.append([corner * (cell[0] ** m * cell[1] ** n) for corner in corners])
        self._mixes = [_mixed(*corners) for corners in self._corners]

    def at(self, weights: Floats) -> Number:
        """From the weight of each plane's four corners. Mirrored places share all products of the corners' mixes."""
        if np.count_nonzero(weights) <= weights.size // 2:  # On an edge.
            terms = [term for corners in self._corners for term in corners]
            return self._base + _weighted_sum(weights.ravel(), terms)
        of_mixes = weights @ _MIXES.T / 4
        by_parity = []
        for odd_in_v, odd_in_u in CORNERS:
            mixes = [(odd_in_u + m) % 2 + 2 * ((odd_in_v + n) % 2) for m, n in POWERS[: len(weights)]]
            own_weights = [of_mixes[plane, mix] for plane, mix in enumerate(mixes)]
            by_parity.append(_weighted_sum(own_weights, [self._mixes[plane][mix] for plane, mix in enumerate(mixes)]))
        even, along_u, along_v, twisted = by_parity
        return self._base + ((even + along_v) + (along_u + twisted))


def _mixed(a00: Number, a10: Number, a01: Number, a11: Number) -> list[Number]:
    """In the order of `_MIXES`."""
    sum_below = a00 + a10
    sum_above = a01 + a11
    rise_below = a10 - a00
    rise_above = a11 - a01
    return [sum_below + sum_above, rise_below + rise_above, sum_above - sum_below, rise_above - rise_below]


def _weighted_sum(weights: Sequence[float] | Floats, terms: Sequence[Number]) -> Number:
    """The first weight's sign is taken out, so that the compiler sees one sum in two that differ only by it."""
    used = [(float(weight), term) for weight, term in zip(weights, terms, strict=True) if abs(weight) > _ROUNDING]
    if not used:
        return 0.0
    if used[0][0] < 0:
        return -sum(-weight * term for weight, term in used)
    return sum(weight * term for weight, term in used)


def _mirrored_in_turn(ratio: int) -> list[int]:
    """The rows of a cell, each next to its mirror image, while their products are still in registers."""
    return np.argsort(np.abs(fractions(ratio) - 0.5).round(9), kind="stable").tolist()


def _corner_weights(patch: Patch, planes: int, ratio: int, sides: tuple[float, float, float]) -> Floats:
    """By row and column in the cell, plane and corner: the element itself, on unit inputs."""
    units = np.eye(4 * planes).reshape(planes, 4, -1)
    corners = [list(units[:, corner]) for corner in range(4)]
    u, v = np.meshgrid(fractions(ratio), fractions(ratio))
    weights = patch.height(patch.coefficients(corners, sides), u[..., None], v[..., None])
    return np.where(np.abs(weights) > _ROUNDING, weights, 0).reshape(ratio, ratio, planes, 4)
