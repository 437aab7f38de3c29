"""How regular the ground is around one node near a rim, as a vector kernel sees it. Every number is a single one."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from terrain.kernels.compiler.instructions import INT64
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.vector import Buffer, Code, Variable
from terrain.kernels.nodes.guard import AXES

LINE_REACH = 3
PLANE_FIT_REACH = 2
Cells = list[Number]
"""A number for each of the three cells before a node, and of the three after it."""
Lines = tuple[Cells, Cells, Cells]
"""The slopes in a node's own line, in the middle, and in the two beside it. NaN where an end of a cell is void."""

# Ground is smooth where the squares of its first and second differences are this many times those of its third.
_SMOOTH = 8
_ON_ONE_LINE = 1e-9


class Node:
    """`node[dj, di]` is the height so many rows and columns further on, in the working type."""

    def __init__(self, code: Code, z: Buffer, axes: tuple[Buffer, Buffer], row: Lanes, column: Lanes) -> None:
        self.code = code
        self.place = row.cast(INT64), column.cast(INT64)
        self._z = z
        self._axes = axes

    def __getitem__(self, shift: tuple[Number, Number]) -> Number:
        return self._z[self.place[0] + shift[0], self.place[1] + shift[1]].cast(self.code.working_type)

    def along(self, axis: int, steps: Number, aside: int = 0) -> Number:
        dj, di = AXES[axis]
        return self[steps * dj + aside * di, steps * di + aside * dj]

    def position(self, axis: int, steps: Number) -> Number:
        return self._axes[axis][self.place[1 - axis] + steps]

    def distance(self, axis: int, steps: Number) -> Number:
        return self.position(axis, steps) - self.position(axis, 0)

    def variable(self, first: Number) -> Variable:
        return Variable(self.code.fill(first).lane(0))

    def widths(self, axis: int) -> Cells:
        positions = [self.position(axis, steps) for steps in range(-LINE_REACH, LINE_REACH + 1)]
        return [end - start for start, end in pairwise(positions)]

    def slopes(self, axis: int, widths: Cells, aside: int = 0) -> Cells:
        heights = [self.along(axis, steps, aside) for steps in range(-LINE_REACH, LINE_REACH + 1)]
        return [(end - start) / width for (start, end), width in zip(pairwise(heights), widths, strict=True)]

    def lines(self, axis: int, widths: Cells, own: Cells) -> Lines:
        return self.slopes(axis, widths, aside=-1), own, self.slopes(axis, widths, aside=1)


def where_known(gate: Number, value: Number) -> Number:
    return np.where(np.isnan(gate), 0, value)


def smoothness(lines: Lines, widths: Cells) -> Number:
    """1 where the three lines are like parabolas, and 0 on rough ground."""
    per_span = [1 / (before + after) for before, after in pairwise(widths)]
    bends = [
        [2 * factor * (after - before) for (before, after), factor in zip(pairwise(slopes), per_span, strict=True)]
        for slopes in lines
    ]
    misfit = size = 0.0
    for slopes, own_bends in zip(lines, bends, strict=True):
        for k, (earlier, bend) in enumerate(pairwise(own_bends), 1):
            change = bend - earlier
            misfit = misfit + where_known(change, change**2)
            size = size + where_known(change, abs(bend * earlier) + (slopes[k] * per_span[k]) ** 2)
    # A roof two pixels wide is a parabola too, but the line beside it is not the same one.
    for before, own, after in zip(*bends, strict=True):
        for sideways in (before - own, after - own):
            misfit = misfit + where_known(sideways, sideways**2 / 4)
    changes_in_own_line = sum(where_known(bend - earlier, 1) for earlier, bend in pairwise(bends[1]))
    is_smooth = (changes_in_own_line > 0) & (_SMOOTH * misfit < size)
    return np.where(is_smooth, 1 - (_SMOOTH * misfit / size) ** 4, 0)


def misfit_of_lines(lines: Lines) -> tuple[Number, Number]:
    """The squares of the changes in slope within two cells of the node, and those of the slopes."""
    misfit = size = 0.0
    for slopes in lines:
        for before, after in pairwise(slopes[1:-1]):
            change = after - before
            misfit = misfit + where_known(change, change**2)
            size = size + where_known(change, before**2 + after**2)
    return misfit, size


def misfit_of_plane(node: Node) -> tuple[Number, Number]:
    """The squares of what the plane that mending fits leaves of the rises around a node, and those of the rises."""

    def products(dj: Lanes, di: Lanes, dx: Number, dy: Number, rise: Number) -> list[Number]:
        weight = 1 / (dj * dj + di * di).cast(node.code.working_type)
        return [weight * term for term in (dx * dx, dx * dy, dy * dy, dx * rise, dy * rise)]

    xx, xy, yy, xz, yz = _sums_around(node, products, 5)
    determinant = xx * yy - xy * xy
    is_wide = determinant > _ON_ONE_LINE * xx * yy
    p = np.where(is_wide, (yy * xz - xy * yz) / determinant, xz / (xx + yy))
    q = np.where(is_wide, (xx * yz - xy * xz) / determinant, yz / (xx + yy))
    misfit, size = _sums_around(node, lambda _j, _i, dx, dy, rise: [(rise - p * dx - q * dy) ** 2, rise**2], 2)
    return misfit, size


def _sums_around(node: Node, terms: Callable[..., list[Number]], count: int) -> list[Number]:
    """Of `terms(dj, di, dx, dy, rise)`, over the valid neighbours."""
    sums = [node.variable(0.0) for _ in range(count)]
    for dj in node.code.range(-PLANE_FIT_REACH, PLANE_FIT_REACH + 1):
        for di in node.code.range(-PLANE_FIT_REACH, PLANE_FIT_REACH + 1):
            rise = node[dj, di] - node[0, 0]
            with node.code.when(~np.isnan(rise) & ((dj != 0) | (di != 0))):
                own_terms = terms(dj, di, node.distance(0, di), node.distance(1, dj), rise)
                for total, term in zip(sums, own_terms, strict=True):
                    total.set(total.get() + term)
    return [total.get() for total in sums]
