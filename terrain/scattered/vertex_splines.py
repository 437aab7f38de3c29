"""The whole space of Chui and He: normal derivatives at the midpoints of edges, and the basis as a sparse matrix."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from terrain.grid.grid import Floats
from terrain.kernels.elements import powell_sabin
from terrain.kernels.elements.element import Element
from terrain.kernels.points.location import locate
from terrain.kernels.points.patches import along, patch_coordinates, side_products
from terrain.kernels.points.topology import NONE
from terrain.model.field import PLANE_COUNTS
from terrain.scattered.triangulation import Triangulation

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_POINTS_AT_A_TIME = 2**14


def leans(mesh: Triangulation, which: NDArray[np.integer] | slice, corners: Floats, normals: Floats) -> list[Floats]:
    """The leans that give some triangles these normal derivatives at the midpoints of their edges.

    `corners[k]` is (z, z_x, z_y) at corner k, and `normals[k]` belongs to the edge that faces it; both per map unit.
    """
    triangles = mesh.triangles[which]
    is_forward = mesh.edges.is_forward[which]
    x = mesh.samples.x[triangles].T
    y = mesh.samples.y[triangles].T
    ax, bx = x[1:] - x[0]
    ay, by = y[1:] - y[0]
    twice_area = ax * by - ay * bx
    in_patch = [along(corner, ax, ay, bx, by) for corner in corners]
    result = list(powell_sabin.reduced_leans(in_patch, side_products(ax, ay, bx, by)))
    for k, (i, j) in enumerate(((1, 2), (2, 0), (0, 1))):
        dx = x[j] - x[i]
        dy = y[j] - y[i]
        length = np.hypot(dx, dy)
        _, mean_dzdx, mean_dzdy = (corners[i] + corners[j]) / 2
        mean_inward = (mean_dzdy * dx - mean_dzdx * dy) / length
        inward = np.where(is_forward[:, k], normals[k], -normals[k])
        result[k] = result[k] + (inward - mean_inward) * twice_area / length
    return result


def basis(mesh: Triangulation, element: Element, x: Floats, y: Floats, with_edges: bool) -> csr_array:
    """A row for each place; a block of columns for each term at the nodes, and then one for the edges if asked."""
    from scipy.sparse import csr_array

    x, y = mesh.samples.frame.place(x, y)
    found = np.empty(x.size, np.int32)
    locate(mesh.locator, x, y, found)
    terms = PLANE_COUNTS[element.order]
    count = mesh.x.size
    width = terms * count
    inside = np.flatnonzero(found != NONE)
    nodes = mesh.node_of_point[mesh.triangles[found[inside]]]
    columns = (nodes[:, :, None] + count * np.arange(terms)).reshape(-1, 3 * terms)
    if with_edges:
        columns = np.hstack([columns, width + mesh.edges.of_side[found[inside]]])
        width += len(mesh.edges.nodes)
    values = np.empty(columns.shape)
    for start in range(0, inside.size, _POINTS_AT_A_TIME):
        part = inside[start : start + _POINTS_AT_A_TIME]
        values[start : start + part.size] = _responses(mesh, element, found[part], x[part], y[part], with_edges).T
    starts = np.append(0, np.cumsum(found != NONE)) * columns.shape[1]
    return csr_array((values.ravel(), columns.ravel(), starts), shape=(x.size, width)).sorted_indices()


def _responses(
    mesh: Triangulation, element: Element, found: NDArray[np.int32], x: Floats, y: Floats, with_edges: bool
) -> Floats:
    """The heights that each of a triangle's data gives alone. The patch is linear in them."""
    assert element.triangle is not None
    terms = PLANE_COUNTS[element.order]
    triangles = mesh.triangles[found]
    sides = mesh.sides(triangles)
    origins = triangles[:, 0]
    u, v, products = patch_coordinates(x - mesh.x[origins], y - mesh.y[origins], *sides)
    units = np.eye(3 * terms + 3 * with_edges)[:, :, None]
    on_map = units[: 3 * terms].reshape(3, terms, -1, 1)
    per_map_unit = mesh.samples.frame.per_map_unit(terms)[:, None, None]
    corners = [along(corner / per_map_unit, *sides) for corner in on_map]
    if with_edges:
        coefficients = powell_sabin.with_leans(corners, leans(mesh, found, on_map, units[-3:]))
    else:
        coefficients = element.triangle.coefficients(corners, products)
    return element.triangle.height(coefficients, u, v)
