"""Evaluates any element's triangle patch at located points."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jets import derivatives
from terrain.kernels.compiler.jit import kernel
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import pointwise
from terrain.kernels.elements.element import Corner, Patch, SideProducts
from terrain.kernels.points.location import Locator, locate, visiting_order
from terrain.kernels.points.topology import NONE, Floats, Indices

# Points at a time: few enough for the cache, and not a power of two, which would put all planes in the same cache sets.
_BLOCK = 4040
_GEOMETRY = 6


def evaluate(
    mesh: Locator,
    nodes: Floats,
    sides: Floats | None,
    x: Floats,
    y: Floats,
    out: NDArray[Any],
    *,
    patch: Patch,
    scale: tuple[float, float],
    blend_hessians: bool = False,
) -> None:
    """Fill the 1, 3 or 6 rows of `out` with heights and their derivatives. NaN outside the triangles.

    `nodes` has a row of 1, 3 or 6 such terms for each point of the mesh. `sides` has a row for each triangle, if the
    patch takes data on its sides: each corner then ends with the number of the side that faces it.
    Derivatives come out multiplied by `scale` for x and for y. With `blend_hessians`, the second derivatives are
    interpolated linearly from the nodes.
    """
    terms, order = nodes.shape[1], len(out) // 3
    target, visits = out, visiting_order(mesh, x, y)
    if visits is not None:
        x, y, out = x.take(visits), y.take(visits), np.empty_like(out)
    found = np.empty(min(x.size, _BLOCK), np.int32)
    planes = np.empty((_GEOMETRY + 3 * terms + (0 if sides is None else 3), found.size))
    for start in range(0, x.size, _BLOCK):
        part, size = slice(start, start + _BLOCK), min(_BLOCK, x.size - start)
        locate(mesh, x[part], y[part], found[:size])
        _gather(mesh, nodes, x[part], y[part], found[:size], planes)
        if sides is not None:
            planes[-3:, :size] = sides[found[:size]].T
        inputs, outputs = list(planes[:, None, :size]), list(out[:, None, part])
        pointwise(_at_points, inputs, outputs, scale, patch=patch, terms=terms, order=order, blend=blend_hessians)
    if visits is not None:
        for row, values in zip(target, out, strict=True):
            row[visits] = values


@kernel
def _gather(mesh: Locator, nodes: Floats, x: Floats, y: Floats, found: Indices, planes: Floats) -> None:
    """For each point: its offset from the first corner, the two sides from there, and the terms of each corner."""
    terms = nodes.shape[1]
    for k in range(found.size):
        t = max(found[k], 0)
        a, b, c = mesh.triangles[t, 0], mesh.triangles[t, 1], mesh.triangles[t, 2]
        ax, ay = mesh.x[a], mesh.y[a]
        planes[0, k], planes[1, k] = np.nan if found[k] == NONE else x[k] - ax, y[k] - ay
        planes[2, k], planes[3, k] = mesh.x[b] - ax, mesh.y[b] - ay
        planes[4, k], planes[5, k] = mesh.x[c] - ax, mesh.y[c] - ay
        for term in range(terms):
            planes[_GEOMETRY + term, k] = nodes[a, term]
            planes[_GEOMETRY + terms + term, k] = nodes[b, term]
            planes[_GEOMETRY + 2 * terms + term, k] = nodes[c, term]


def _at_points(*values: Number, patch: Patch, terms: int, order: int, blend: bool) -> tuple[Number, ...]:
    dx, dy, ax, ay, bx, by, *data, x_scale, y_scale = values
    nodes, sides = [data[k * terms : (k + 1) * terms] for k in range(3)], data[3 * terms :]
    u, v, metric = patch_coordinates(dx, dy, ax, ay, bx, by)
    own = 3 if blend else terms
    corners = [[*along(node[:own], ax, ay, bx, by), *sides[k : k + 1]] for k, node in enumerate(nodes)]
    local = derivatives(partial(patch.height, patch.coefficients(corners, metric)), u, v, 1 if blend else order)
    per_area = 1 / (ax * by - ay * bx)
    results = list(along(local, by * per_area, -ay * per_area, -bx * per_area, ax * per_area))
    if blend:
        results += [a + (b - a) * u + (c - a) * v for a, b, c in zip(*(node[3:] for node in nodes), strict=True)]
    return tuple(np.where(np.isnan(dx), np.nan, term) for term in along(results, x_scale, 0.0, 0.0, y_scale))


def patch_coordinates(
    dx: Number, dy: Number, ax: Number, ay: Number, bx: Number, by: Number
) -> tuple[Number, Number, SideProducts]:
    """u and v such that d = u a + v b, and the metric of the sides a and b."""
    metric = ax * ax + ay * ay, ax * bx + ay * by, bx * bx + by * by
    v = (ax * dy - ay * dx) * (1 / (ax * by - ay * bx))
    # Taking u from what v leaves over keeps the position right even in a sliver.
    return ((dx - v * bx) * ax + (dy - v * by) * ay) / metric[0], v, metric


def along(terms: Sequence[Number] | Floats, ax: Number, ay: Number, bx: Number, by: Number) -> Corner:
    """A height and its derivatives in x and y, turned into derivatives along the vectors a and b."""
    turned = list(terms[:1])
    if len(terms) > 1:
        p, q = terms[1:3]
        turned += [p * ax + q * ay, p * bx + q * by]
    if len(terms) > 3:
        r, s, t = terms[3:]
        ra, ta = r * ax + s * ay, s * ax + t * ay
        turned += [ra * ax + ta * ay, ra * bx + ta * by, (r * bx + s * by) * bx + (s * bx + t * by) * by]
    return turned
