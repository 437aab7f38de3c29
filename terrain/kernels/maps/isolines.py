"""Moves the vertices of traced lines from straight mesh edges onto the surface.

A vertex only slides along its own edge, and a higher level always ends nearer the edge's high end. So lines that did
not cross before do not cross after.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.planes import Floats, Integers, Plane

SAMPLES_TO_AN_EDGE = 3
"""With the next node they make four, which fix a cubic."""
FREE_END = -1
"""In place of an edge's number, for an end at a void."""
CLOSED = -2

_HALVINGS = 5
# In edges. Lines keep off the nodes so that they never touch, and two vertices that straddle a node count as one.
_CLEARANCE = 1e-6
_SAME_VERTEX = 1e-4


class Block(NamedTuple):
    """A rectangle of the mesh. Its first node is at `top` and `left` of the whole, which is `width` nodes wide."""

    along_rows: Plane
    along_columns: Plane
    top: int
    left: int
    width: int


class Traced(NamedTuple):
    """Line n is at `levels[n]`, and has the vertices (column, row) from `offsets[n]` up to `offsets[n + 1]`."""

    vertices: Floats
    offsets: Integers
    levels: Floats


@kernel
def settle(block: Block, lines: Traced, ends: Integers, sizes: Floats) -> None:
    """Rewrite the lines in place, counted from the first node of the whole mesh.

    `ends` gets the edges where each line enters and leaves the block. `sizes` gets the integral of column over row
    along it, and its length as a rook moves. Both can be summed over the pieces of a longer line.
    """
    vertices = lines.vertices
    first = 0
    kept = 0
    for line in range(lines.levels.size):
        last = lines.offsets[line + 1] - 1
        if vertices[first, 0] == vertices[last, 0] and vertices[first, 1] == vertices[last, 1]:
            ends[line, 0] = ends[line, 1] = CLOSED
        else:
            ends[line, 0] = _border_edge(block, vertices[first, 0], vertices[first, 1])
            ends[line, 1] = _border_edge(block, vertices[last, 0], vertices[last, 1])
        for vertex in range(first, last + 1):
            _slide(block, lines.levels[line], vertices, vertex)
        start = kept
        kept = _without_repeats(vertices, first, last, start)
        sizes[line, 0], sizes[line, 1] = _area_and_length(vertices, start, kept)
        lines.offsets[line + 1] = kept
        first = last + 1


@helper
def _edge_of(column: float, row: float) -> tuple[int, int, bool]:
    """The column and row of the edge's first node, and whether the edge runs along a row."""
    nearest_column = int(column + 0.5)
    nearest_row = int(row + 0.5)
    if abs(row - nearest_row) < abs(column - nearest_column):
        return int(column), nearest_row, True
    return nearest_column, int(row), False


@helper
def _border_edge(block: Block, column: float, row: float) -> int:
    """A number for the edge that the next block gives it too."""
    i, j, is_along_row = _edge_of(column, row)
    number = 2 * ((block.top + j) * block.width + block.left + i)
    if is_along_row and (j == 0 or j == block.along_rows.shape[0] - 1):
        return number
    if not is_along_row and (i == 0 or i == block.along_columns.shape[1] - 1):
        return number + 1
    return FREE_END


@helper
def _slide(block: Block, level: float, vertices: Floats, vertex: int) -> None:
    column = vertices[vertex, 0]
    row = vertices[vertex, 1]
    i, j, is_along_row = _edge_of(column, row)
    across = block.along_rows
    n = SAMPLES_TO_AN_EDGE * i
    if is_along_row:
        column = i + _crossing(across[j, n], across[j, n + 1], across[j, n + 2], across[j, n + 3], level)
        row = j
    elif j + 1 < across.shape[0]:
        down = block.along_columns
        m = SAMPLES_TO_AN_EDGE * j
        column = i
        row = j + _crossing(across[j, n], down[m + 1, i], down[m + 2, i], across[j + 1, n], level)
    vertices[vertex, 0] = block.left + column
    vertices[vertex, 1] = block.top + row


@helper
def _crossing(z0: float, z1: float, z2: float, z3: float, level: float) -> float:
    """How far along an edge the cubic through four even samples meets a level.

    The cubic may meet it three times. Halving keeps the levels in order even then, which Newton's method would not.
    """
    upward = math.copysign(1.0, z3 - z0)
    start = upward * (z0 - level)
    rise1 = upward * (z1 - level) - start
    rise2 = upward * (z2 - level) - start
    rise3 = upward * (z3 - level) - start
    if np.isnan(rise1 + rise2):  # The edge cuts the corner of a void.
        rise1 = rise3 / 3
        rise2 = 2 * rise1
    linear = 9 * rise1 - 4.5 * rise2 + rise3
    square = 18 * rise2 - 22.5 * rise1 - 4.5 * rise3
    cube = rise3 - linear - square
    low = 0.0
    width = 1.0
    for _ in range(_HALVINGS):
        width /= 2
        middle = low + width
        low += width * (start + middle * (linear + middle * (square + middle * cube)) <= 0)
    high = low + width
    below = start + low * (linear + low * (square + low * cube))
    above = start + high * (linear + high * (square + high * cube))
    if above <= 0:
        return 1 - _CLEARANCE
    if below >= 0:
        return max(low, _CLEARANCE)
    return min(max(low + width * below / (below - above), _CLEARANCE), 1 - _CLEARANCE)


@helper
def _without_repeats(vertices: Floats, first: int, last: int, start: int) -> int:
    """Move a line down to `start`, and return where it ends. Both of its ends are kept."""
    kept = start
    for vertex in range(first, last + 1):
        column = vertices[vertex, 0]
        row = vertices[vertex, 1]
        if kept > start and abs(column - vertices[kept - 1, 0]) + abs(row - vertices[kept - 1, 1]) < _SAME_VERTEX:
            if vertex < last:
                continue
            kept = max(kept - 1, start + 1)
        vertices[kept, 0] = column
        vertices[kept, 1] = row
        kept += 1
    return kept


@helper
def _area_and_length(vertices: Floats, start: int, stop: int) -> tuple[float, float]:
    area = 0.0
    length = 0.0
    for vertex in range(start + 1, stop):
        down = vertices[vertex, 1] - vertices[vertex - 1, 1]
        area += (vertices[vertex, 0] + vertices[vertex - 1, 0]) * down
        length += abs(vertices[vertex, 0] - vertices[vertex - 1, 0]) + abs(down)
    return area / 2, length
