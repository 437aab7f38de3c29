"""The Delaunay triangulation of distinct points, by the CDT library.

Many points are cut into boxes that fit in the cache and run on all cores. A triangle whose circumcircle stays inside
its box is final. One more triangulation, of the corners of the others, fills the seams between the final ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pythoncdt

from terrain.grid.grid import Bounds
from terrain.kernels.points.topology import Floats, Indices, mark_circles_inside
from terrain.threads import for_each

_MOST_IN_A_BOX = 40_000
_EVERYWHERE = (-np.inf, -np.inf, np.inf, np.inf)
# CDT starts from a triangle that is only a few times the size of the data, and so misses flat triangles on the hull.
# Behind three points this many times further out, what it misses is thinner than rounding.
_FAR_POINTS = 1e17 * np.array([[-1.0, -1.0], [1.0, -1.0], [0.0, 1.0]])
_OUTER_POINTS = 3 + len(_FAR_POINTS)


class _Settled(NamedTuple):
    """What one box contributes."""

    final: Indices
    outline: Indices
    """The edges around the final triangles."""
    loose: Indices
    """The corners of its other triangles."""


def delaunay(x: Floats, y: Floats, threads: int | None = None) -> Indices:
    """Triangles that cover the convex hull. The number of threads has no effect on them."""
    if x.size <= _MOST_IN_A_BOX:
        triangles = _corners(_triangulate(x, y))
        return triangles[(triangles >= 0).all(axis=1)]

    boxes = list(_boxes(x, y, np.arange(x.size, dtype=np.int32), _EVERYWHERE))
    settled: dict[int, _Settled] = {}

    def settle(k: int) -> None:
        settled[k] = _settle(x, y, *boxes[k])

    for_each(settle, range(len(boxes)), threads)
    parts = [settled[k] for k in range(len(boxes))]
    return np.concatenate([*(part.final for part in parts), _seams(x, y, parts)])


def _seams(x: Floats, y: Floats, parts: list[_Settled]) -> Indices:
    """The triangles between the final ones."""
    points = np.unique(np.concatenate([part.loose for part in parts]))
    outline = np.concatenate([part.outline for part in parts])
    mesh = _triangulate(x[points], y[points])
    if outline.size:
        edges = np.searchsorted(points, outline) + len(_FAR_POINTS)
        mesh.insert_edges(edges.astype(np.uint32))  # type: ignore[call-overload]
    triangles = _corners(mesh)
    # Behind an odd number of outlines lies ground that final triangles cover.
    is_uncovered = np.array(mesh.calculate_triangle_depths()) % 2 == 0
    is_real = (triangles >= 0).all(axis=1)
    return points[triangles[is_real & is_uncovered]]


def _triangulate(x: Floats, y: Floats) -> pythoncdt.Triangulation:
    mesh = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    size = max(np.abs(x).max(), np.abs(y).max()) or 1
    mesh.insert_vertices(np.concatenate([_FAR_POINTS * size, np.column_stack([x, y])]))  # type: ignore[call-overload]
    return mesh


def _column(mesh: pythoncdt.Triangulation, name: str) -> Indices:
    """The "vertices" or "neighbors" of every triangle, in CDT's own memory."""
    table: Floats = mesh.triangles_array(copy=False)
    return table[name].view(np.int32)


def _corners(mesh: pythoncdt.Triangulation) -> Indices:
    """All triangles, with negative numbers for the outer points. Having CDT erase those takes several times as long."""
    return _column(mesh, "vertices") - _OUTER_POINTS


def _boxes(x: Floats, y: Floats, points: Indices, box: Bounds) -> Iterator[tuple[Indices, Bounds]]:
    """Halve a box across its points' longer extent until few are left in each part."""
    if points.size <= _MOST_IN_A_BOX:
        yield points, box
        return
    sample = points[:: points.size // 1000 + 1]
    west, south, east, north = box
    if np.ptp(x[sample]) >= np.ptp(y[sample]):
        cut = float(np.median(x[sample]))
        is_low = x.take(points) < cut
        low_box = west, south, cut, north
        high_box = cut, south, east, north
    else:
        cut = float(np.median(y[sample]))
        is_low = y.take(points) < cut
        low_box = west, south, east, cut
        high_box = west, cut, east, north
    if is_low.any():
        yield from _boxes(x, y, points[is_low], low_box)
        yield from _boxes(x, y, points[~is_low], high_box)
    else:
        yield points, box


def _settle(x: Floats, y: Floats, points: Indices, box: Bounds) -> _Settled:
    x = x.take(points)
    y = y.take(points)
    mesh = _triangulate(x, y)
    triangles = _corners(mesh)
    is_final = np.empty(len(triangles), bool)
    mark_circles_inside(x, y, triangles, box, is_final)
    final = triangles.compress(is_final, axis=0)
    rest = triangles[~is_final]
    # CDT's neighbour k lies across the edge from corner k to the next.
    across = _column(mesh, "neighbors")[~is_final]
    rows, sides = np.nonzero((across >= 0) & is_final[across])
    outline = np.column_stack([rest[rows, sides], rest[rows, (sides + 1) % 3]])
    return _Settled(points.take(final), points[outline], points[rest[rest >= 0]])
