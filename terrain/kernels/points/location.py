"""Finds the triangle that holds a point.

A short walk from a nearby triangle settles most points. A tree of boxes settles the rest: those beyond a hole or a
bay, on the outline, or outside. The answer for a point never depends on the points asked before it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.points.topology import NONE, Floats, Indices, corners_of, group

_LEAF = 8
_LONGEST_WALK = 48
_CLEAR_OF_EDGES = 1e-7
_FITS_IN_CACHE = 20_000
_DISTRICTS = 64
_SAMPLE = 1024


class Locator(NamedTuple):
    """Anticlockwise triangles, with what it takes to search them."""

    x: Floats
    y: Floats
    triangles: Indices
    across: Indices
    boxes: Floats
    """West, south, east and north of runs of triangles, as a binary heap. Row 1 holds them all."""
    seeds: Indices
    """For each cell of a grid over that box, a triangle near it."""
    tolerance: float
    """How far outside a triangle a point may lie and still count as on its edge."""


def build_locator(x: Floats, y: Floats, triangles: Indices, across: Indices, tolerance: float) -> Locator:
    """Index triangles that are in an order which keeps neighbours close."""
    leaves = 1 << ((len(triangles) - 1) // _LEAF).bit_length()
    boxes = np.tile([np.inf, np.inf, -np.inf, -np.inf], (2 * leaves, 1))
    _fill_boxes(x, y, triangles, tolerance, boxes)
    west, south, east, north = boxes[1]
    cells = len(triangles) // 2 + 1
    columns = int(np.clip(np.sqrt(cells * (east - west) / (north - south)), 1, cells))
    seeds = np.full((cells // columns, columns), NONE, np.int32)
    _fill_seeds(x, y, triangles, boxes, seeds)
    return Locator(x, y, triangles, across, boxes, seeds, tolerance)


@kernel
def _fill_boxes(x: Floats, y: Floats, triangles: Indices, tolerance: float, boxes: Floats) -> None:
    leaves = len(boxes) // 2
    for t in range(len(triangles)):
        box = leaves + t // _LEAF
        for k in range(3):
            for axis, value in enumerate((x[triangles[t, k]], y[triangles[t, k]])):
                boxes[box, axis] = min(boxes[box, axis], value - tolerance)
                boxes[box, axis + 2] = max(boxes[box, axis + 2], value + tolerance)
    for box in range(leaves - 1, 0, -1):
        for axis in range(2):
            boxes[box, axis] = min(boxes[2 * box, axis], boxes[2 * box + 1, axis])
            boxes[box, axis + 2] = max(boxes[2 * box, axis + 2], boxes[2 * box + 1, axis + 2])


@helper
def _cell(boxes: Floats, shape: tuple[int, ...], x: float, y: float) -> tuple[int, int]:
    rows, columns = shape
    west = boxes[1, 0]
    south = boxes[1, 1]
    row = int((y - south) * (rows / (boxes[1, 3] - south)))
    column = int((x - west) * (columns / (boxes[1, 2] - west)))
    return min(row, rows - 1), min(column, columns - 1)


@kernel
def _fill_seeds(x: Floats, y: Floats, triangles: Indices, boxes: Floats, seeds: Indices) -> None:
    for t in range(len(triangles)):
        a, b, c = corners_of(triangles, t)
        centre_x = (x[a] + x[b] + x[c]) / 3
        centre_y = (y[a] + y[b] + y[c]) / 3
        seeds[_cell(boxes, seeds.shape, centre_x, centre_y)] = t
    for row in range(seeds.shape[0]):
        last = seeds[row - 1, 0] if row else 0
        for column in range(seeds.shape[1]):
            if seeds[row, column] == NONE:
                seeds[row, column] = last
            last = seeds[row, column]


@helper
def _in_box(boxes: Floats, box: int, x: float, y: float) -> bool:
    return (boxes[box, 0] <= x) & (boxes[box, 1] <= y) & (x <= boxes[box, 2]) & (y <= boxes[box, 3])


@helper
def _twice_area(mesh: Locator, start: int, end: int, x: float, y: float) -> float:
    """Of the triangle that a point makes with an edge. Positive if the point is on its left."""
    return (mesh.x[start] - x) * (mesh.y[end] - y) - (mesh.y[start] - y) * (mesh.x[end] - x)


@helper
def _walk(mesh: Locator, t: int, x: float, y: float) -> tuple[int, bool]:
    """The triangle that a walk from `t` ends in, or NONE; and whether the point is clear of its edges."""
    for _ in range(_LONGEST_WALK):
        a, b, c = corners_of(mesh.triangles, t)
        facing_a = _twice_area(mesh, b, c, x, y)
        facing_b = _twice_area(mesh, c, a, x, y)
        facing_c = _twice_area(mesh, a, b, x, y)
        least = min(facing_a, min(facing_b, facing_c))
        if least >= 0:
            return t, least > _CLEAR_OF_EDGES * (facing_a + facing_b + facing_c)
        side_to_cross = (facing_a != least) * (1 + (facing_b != least))  # A branch here would be mispredicted.
        t = mesh.across[t, side_to_cross]
        if t == NONE:
            break
    return NONE, False


@helper
def _distance(mesh: Locator, t: int, x: float, y: float) -> float:
    """How far a point lies from a triangle. Zero inside it, and infinite if plainly beyond the tolerance."""
    nearest = np.inf
    is_inside = True
    for k in range(3):
        start = mesh.triangles[t, k]
        end = mesh.triangles[t, (k + 1) % 3]
        edge_x = mesh.x[end] - mesh.x[start]
        edge_y = mesh.y[end] - mesh.y[start]
        dx = x - mesh.x[start]
        dy = y - mesh.y[start]
        outward = edge_y * dx - edge_x * dy
        if outward > mesh.tolerance * (abs(edge_x) + abs(edge_y)):
            return np.inf
        if outward > 0:
            share = (edge_x * dx + edge_y * dy) / (edge_x * edge_x + edge_y * edge_y)
            share = min(max(share, 0.0), 1.0)
            nearest = min(nearest, abs(dx - share * edge_x) + abs(dy - share * edge_y))
            is_inside = False
    return 0.0 if is_inside else nearest


@helper
def _search(mesh: Locator, x: float, y: float) -> int:
    """The nearest triangle within the tolerance, or NONE."""
    leaves = len(mesh.boxes) // 2
    box = 1
    best = NONE
    least = mesh.tolerance
    while box:
        if _in_box(mesh.boxes, box, x, y):
            if box < leaves:
                box *= 2
                continue
            first = (box - leaves) * _LEAF
            for t in range(first, min(first + _LEAF, len(mesh.triangles))):
                distance = _distance(mesh, t, x, y)
                if distance == 0:
                    return t
                if distance < least:
                    best = t
                    least = distance
        # Climb out of every right child, then step to the sibling. Above the root, the search ends.
        while box & 1:
            box >>= 1
        box += box > 0
    return best


def visiting_order(mesh: Locator, x: Floats, y: Floats) -> Indices | None:
    """An order that keeps the search in the cache, or None if the points' own order does that well enough."""
    if len(mesh.triangles) < _FITS_IN_CACHE or x.size < _DISTRICTS**2:
        return None
    districts = np.empty(x.size, np.int32)
    sample = slice(x.size // 2, x.size // 2 + _SAMPLE)
    if _assign_districts(mesh.boxes, x[sample], y[sample], districts) < _SAMPLE / 4:
        return None
    _assign_districts(mesh.boxes, x, y, districts)
    return group(districts, _DISTRICTS**2)[1]


@kernel
def _assign_districts(boxes: Floats, x: Floats, y: Floats, districts: Indices) -> int:
    """Put the points in the cells of a coarse grid. Returns how many are not in or beside that of the one before."""
    jumps = last_row = last_column = 0
    for k in range(x.size):
        row = column = 0
        if _in_box(boxes, 1, x[k], y[k]):
            row, column = _cell(boxes, (_DISTRICTS, _DISTRICTS), x[k], y[k])
        districts[k] = row * _DISTRICTS + column
        jumps += abs(row - last_row) + abs(column - last_column) > 1
        last_row = row
        last_column = column
    return jumps


@kernel
def locate(mesh: Locator, x: Floats, y: Floats, found: Indices) -> None:
    """Set `found` to the triangle of each point, or NONE."""
    last = NONE
    last_row = last_column = 0
    for k in range(found.size):
        t = NONE
        if _in_box(mesh.boxes, 1, x[k], y[k]):
            row, column = _cell(mesh.boxes, mesh.seeds.shape, x[k], y[k])
            is_clear = False
            if last != NONE and abs(row - last_row) + abs(column - last_column) <= 1:
                t, is_clear = _walk(mesh, last, x[k], y[k])
            # On an edge, either triangle would do, so start again from a place that depends on the point alone.
            if not is_clear:
                t, _ = _walk(mesh, mesh.seeds[row, column], x[k], y[k])
            if t == NONE:
                t = _search(mesh, x[k], y[k])
            last_row = row
            last_column = column
        found[k] = last = t
