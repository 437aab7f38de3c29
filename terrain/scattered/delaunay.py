"""The Delaunay triangulation of distinct points, by the CDT library.

Many points are cut into boxes that fit in the cache and run on all cores. A triangle whose circumcircle stays inside
its box is final. One more triangulation, of the corners of the others, fills the seams between the final ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pythoncdt
from numpy.typing import NDArray

from terrain.grid.grid import Bounds
from terrain.kernels.points.topology import Floats, Indices, mark_circles_inside
from terrain.threads import for_each

_MOST_IN_A_BOX = 40_000
_EVERYWHERE = (-np.inf, -np.inf, np.inf, np.inf)
# CDT starts from a triangle that is only a few times the size of the data, and so misses flat triangles on the hull.
# Behind three points this many times further out, what it misses is thinner than rounding.
_FAR_POINTS = 1e17 * np.array([[-1.0, -1.0], [1.0, -1.0], [0.0, 1.0]])
_OUTER_POINTS = 3 + len(_FAR_POINTS)


def delaunay(x: Floats, y: Floats, threads: int | None = None) -> Indices:
    """Triangles that cover the convex hull. The number of threads has no effect on them."""
    if x.size <= _MOST_IN_A_BOX:
        triangles = _corners(_triangulate(x, y))
        return triangles[(triangles >= 0).all(axis=1)]

    parts: list[Any] = list(_boxes(x, y, np.arange(x.size, dtype=np.int32), _EVERYWHERE))

    def settle(k: int) -> None:
        parts[k] = _settle(x, y, *parts[k])

    for_each(settle, range(len(parts)), threads)
    final, outlines, rests = zip(*parts, strict=True)
    seam = np.unique(np.concatenate(rests))
    mesh = _triangulate(x[seam], y[seam])
    if (outline := np.concatenate(outlines)).size:
        mesh.insert_edges((np.searchsorted(seam, outline) + len(_FAR_POINTS)).astype(np.uint32))
    triangles = _corners(mesh)
    # Behind an odd number of outlines lies ground that final triangles cover.
    is_wanted = (triangles >= 0).all(axis=1) & (np.array(mesh.calculate_triangle_depths()) % 2 == 0)
    return np.concatenate([*final, seam[triangles[is_wanted]]])


def _triangulate(x: Floats, y: Floats) -> Any:
    mesh: Any = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    size = max(np.abs(x).max(), np.abs(y).max()) or 1
    mesh.insert_vertices(np.concatenate([_FAR_POINTS * size, np.column_stack([x, y])]))
    return mesh


def _corners(mesh: Any) -> Indices:
    """All triangles, with negative numbers for the outer points. Having CDT erase those takes several times as long."""
    return mesh.triangles_array(copy=False)["vertices"].view(np.int32) - _OUTER_POINTS


def _boxes(x: Floats, y: Floats, points: Indices, box: Bounds) -> Iterator[tuple[Indices, Bounds]]:
    """Halve a box across its points' longer extent until few are left in each part."""
    if points.size > _MOST_IN_A_BOX:
        sample = points[:: points.size // 1000 + 1]
        is_wide = np.ptp(x[sample]) >= np.ptp(y[sample])
        along = x if is_wide else y
        cut, (west, south, east, north) = float(np.median(along[sample])), box
        is_low = along.take(points) < cut
        if is_low.any():
            yield from _boxes(x, y, points[is_low], (west, south, cut, north) if is_wide else (west, south, east, cut))
            yield from _boxes(x, y, points[~is_low], (cut, south, east, north) if is_wide else (west, cut, east, north))
            return
    yield points, box


def _settle(x: Floats, y: Floats, points: Indices, box: Bounds) -> tuple[Indices, Indices, Indices]:
    """A box's final triangles, the edges around them, and the corners of its other triangles."""
    x, y = x.take(points), y.take(points)
    mesh = _triangulate(x, y)
    triangles = _corners(mesh)
    is_final: NDArray[np.bool_] = np.empty(len(triangles), bool)
    mark_circles_inside(x, y, triangles, box, is_final)
    rest = triangles[~is_final]
    # CDT's neighbour k lies across the edge from corner k to the next.
    across = mesh.triangles_array(copy=False)["neighbors"].view(np.int32)[~is_final]
    rows, sides = np.nonzero((across >= 0) & is_final[across])
    outline = np.column_stack([rest[rows, sides], rest[rows, (sides + 1) % 3]])
    return points.take(triangles.compress(is_final, axis=0)), points[outline], points[rest[rest >= 0]]
