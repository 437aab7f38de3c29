"""Evaluates any element's triangle patch at located points."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from terrain.kernels.compiler.jets import derivatives
from terrain.kernels.compiler.jit import kernel
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import pointwise
from terrain.kernels.elements.element import Corner, Patch, SideProducts
from terrain.kernels.points.location import Locator, locate, visiting_order
from terrain.kernels.points.topology import NONE, Floats, Indices, corners_of

# Points at a time: few enough for the cache, and not a power of two, which would put all planes in the same cache sets.
_BLOCK = 4040
_GEOMETRY = 6


class Patchwork(NamedTuple):
    """A patch on every triangle of a mesh."""

    mesh: Locator
    patch: Patch
    nodes: Floats
    """A row of 1, 3 or 6 terms for each point: the height and its derivatives."""
    sides: Floats | None
    """A row for each triangle, if the patch takes data on its sides. Each corner ends with its far side's."""
    scale: tuple[float, float]
    """Derivatives come out multiplied by these, for x and for y."""
    blends_hessians: bool = False
    """Whether second derivatives are interpolated linearly from the nodes."""


def evaluate(patchwork: Patchwork, x: Floats, y: Floats, out: Floats) -> None:
    """Fill the 1, 3 or 6 rows of `out` with heights and their derivatives. NaN outside the triangles."""
    visits = visiting_order(patchwork.mesh, x, y)
    if visits is None:
        _evaluate_in_order(patchwork, x, y, out)
        return
    visited = np.empty_like(out)
    _evaluate_in_order(patchwork, x.take(visits), y.take(visits), visited)
    for row, values in zip(out, visited, strict=True):
        row[visits] = values


def _evaluate_in_order(patchwork: Patchwork, x: Floats, y: Floats, out: Floats) -> None:
    mesh, patch, nodes, sides, scale, blend = patchwork
    terms = nodes.shape[1]
    order = len(out) // 3
    side_terms = 0 if sides is None else sides.shape[1]
    found = np.empty(min(x.size, _BLOCK), np.int32)
    planes = np.empty((_GEOMETRY + 3 * terms + side_terms, found.size))
    for start in range(0, x.size, _BLOCK):
        size = min(_BLOCK, x.size - start)
        part = slice(start, start + size)
        locate(mesh, x[part], y[part], found[:size])
        _gather(mesh, nodes, x[part], y[part], found[:size], planes)
        if sides is not None:
            planes[-side_terms:, :size] = sides[found[:size]].T
        inputs = list(planes[:, None, :size])
        outputs = list(out[:, None, part])
        pointwise(_at_points, inputs, outputs, scale, patch=patch, terms=terms, order=order, blend=blend)


@kernel
def _gather(mesh: Locator, nodes: Floats, x: Floats, y: Floats, found: Indices, planes: Floats) -> None:
    """For each point: its offset from the first corner, the two sides from there, and the terms of each corner."""
    terms = nodes.shape[1]
    for k in range(found.size):
        a, b, c = corners_of(mesh.triangles, max(found[k], 0))
        origin_x = mesh.x[a]
        origin_y = mesh.y[a]
        planes[0, k] = np.nan if found[k] == NONE else x[k] - origin_x
        planes[1, k] = y[k] - origin_y
        planes[2, k] = mesh.x[b] - origin_x
        planes[3, k] = mesh.y[b] - origin_y
        planes[4, k] = mesh.x[c] - origin_x
        planes[5, k] = mesh.y[c] - origin_y
        for term in range(terms):
            planes[_GEOMETRY + term, k] = nodes[a, term]
            planes[_GEOMETRY + terms + term, k] = nodes[b, term]
            planes[_GEOMETRY + 2 * terms + term, k] = nodes[c, term]


def _at_points(*values: Number, patch: Patch, terms: int, order: int, blend: bool) -> tuple[Number, ...]:
    dx, dy, ax, ay, bx, by, *data, x_scale, y_scale = values
    nodes = [data[k * terms : (k + 1) * terms] for k in range(3)]
    sides = data[3 * terms :]
    if blend:
        terms = 3
        order = 1
    u, v, products = patch_coordinates(dx, dy, ax, ay, bx, by)
    corners = [[*along(node[:terms], ax, ay, bx, by), *sides[k : k + 1]] for k, node in enumerate(nodes)]
    height = partial(patch.height, patch.coefficients(corners, products))
    in_patch = derivatives(height, u, v, order)
    per_area = 1 / (ax * by - ay * bx)
    in_frame = list(along(in_patch, by * per_area, -ay * per_area, -bx * per_area, ax * per_area))
    if blend:
        hessians = [node[3:] for node in nodes]
        in_frame += [a + (b - a) * u + (c - a) * v for a, b, c in zip(*hessians, strict=True)]
    on_map = along(in_frame, x_scale, 0.0, 0.0, y_scale)
    return tuple(np.where(np.isnan(dx), np.nan, term) for term in on_map)


def patch_coordinates(
    dx: Number, dy: Number, ax: Number, ay: Number, bx: Number, by: Number
) -> tuple[Number, Number, SideProducts]:
    """u and v such that d = u a + v b, and the products of the sides a and b."""
    products = side_products(ax, ay, bx, by)
    v = (ax * dy - ay * dx) * (1 / (ax * by - ay * bx))
    # Taking u from what v leaves over keeps the position right even in a sliver.
    u = ((dx - v * bx) * ax + (dy - v * by) * ay) / products[0]
    return u, v, products


def side_products(ax: Number, ay: Number, bx: Number, by: Number) -> SideProducts:
    """The dot products of the sides a and b."""
    return ax * ax + ay * ay, ax * bx + ay * by, bx * bx + by * by


def along(terms: Sequence[Number] | Floats, ax: Number, ay: Number, bx: Number, by: Number) -> Corner:
    """A height and its derivatives in x and y, turned into derivatives along the vectors a and b."""
    turned = list(terms[:1])
    if len(terms) > 1:
        p, q = terms[1:3]
        turned += [p * ax + q * ay, p * bx + q * by]
    if len(terms) > 3:
        r, s, t = terms[3:]
        p_along_a = r * ax + s * ay
        q_along_a = s * ax + t * ay
        p_along_b = r * bx + s * by
        q_along_b = s * bx + t * by
        turned += [p_along_a * ax + q_along_a * ay, p_along_a * bx + q_along_a * by, p_along_b * bx + q_along_b * by]
    return turned
