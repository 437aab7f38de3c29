"""Derivatives where a stencil does not fit: beside borders and voids, and on uneven grids.

They come from the polynomial through the nearest valid nodes in a row or column. `rule` is (the number of nodes, that
number at the end of a run of valid nodes, 1 to average the choice of nodes with its mirror image).
"""

from __future__ import annotations

from itertools import accumulate

import numpy as np

from terrain.kernels.compiler.instructions import INT64
from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours, Region, find
from terrain.kernels.compiler.vector import Buffer, Code, VectorKernel
from terrain.kernels.nodes.lines import PLANE_FIT_REACH, Node, where_known
from terrain.kernels.planes import Floats, NodeList, Plane

Rule = tuple[int, int, int]


def find_gaps(region: Region, z: Plane, *results: Plane) -> NodeList:
    """The valid nodes at which one of the results is not finite."""
    return find(_lacks_result, _is_valid, region, (z, *results))


def _lacks_result(_: Neighbours, *results: Neighbours) -> Number:
    return ~(abs(sum(plane[0, 0] for plane in results)) < np.inf)


def _is_valid(z: Neighbours, *_: Neighbours) -> Number:
    return ~np.isnan(z[0, 0])


def mend_gradients(z: Plane, p: Plane, q: Plane, x: Floats, y: Floats, nodes: NodeList, rule: Rule) -> None:
    """Replace what is not finite in p and q at the listed nodes."""
    has_lone_nodes = np.zeros(1, np.int64)
    _mend_gradients(np.float64, z, (p, q), (x, y), nodes, has_lone_nodes, rule=rule)
    if has_lone_nodes[0]:
        _mend_lone_nodes(z, p, q, x, y, nodes)


def mend_hessians(planes: tuple[Plane, ...], x: Floats, y: Floats, nodes: NodeList, rule: Rule) -> None:
    """Replace what is not finite in r, s and t, the last of the six planes, at the listed nodes."""
    _mend_hessians(np.float64, planes, (x, y), nodes, rule=rule)


@VectorKernel
def _mend_gradients(
    code: Code,
    z: Buffer,
    gradient: tuple[Buffer, Buffer],
    axes: tuple[Buffer, Buffer],
    nodes: Buffer,
    has_lone_nodes: Buffer,
    *,
    rule: Rule,
) -> None:
    for k in code.range(0, nodes.shape[0]):
        node = Node(code, z, axes, nodes[k, 0], nodes[k, 1])
        for axis, plane in enumerate(gradient):
            with code.when(~(abs(plane[node.place]) < np.inf)):
                slope, _ = _along_line(node, axis, rule)
                plane[node.place] = slope
                with code.when(np.isnan(slope)):
                    has_lone_nodes[0] = 1


@VectorKernel
def _mend_hessians(
    code: Code, planes: tuple[Buffer, ...], axes: tuple[Buffer, Buffer], nodes: Buffer, *, rule: Rule
) -> None:
    z, p, q, r, s, t = planes
    inner_count, _, mirrors = rule
    for k in code.range(0, nodes.shape[0]):
        height, east, north = (Node(code, plane, axes, nodes[k, 0], nodes[k, 1]) for plane in (z, p, q))
        place = height.place
        for axis, pure in enumerate((r, t)):
            with code.when(~(abs(pure[place]) < np.inf)):
                _, pure[place] = _along_line(height, axis, rule)
        with code.when(~(abs(s[place]) < np.inf)):
            across, down = (
                _along_line(node, axis, (inner_count, 3, mirrors))[0] for axis, node in enumerate((north, east))
            )
            count = where_known(across, 1.0) + where_known(down, 1.0)
            s[place] = (where_known(across, across) + where_known(down, down)) / np.maximum(count, 1)


def _valid_run(node: Node, axis: int, direction: int, most: int) -> Number:
    """How many valid nodes follow a node in one direction, up to `most`."""
    are_valid = (~np.isnan(node.along(axis, direction * steps)) for steps in range(1, most + 1))
    return sum(is_unbroken.cast(INT64) for is_unbroken in accumulate(are_valid, np.bitwise_and))


def _along_line(node: Node, axis: int, rule: Rule) -> tuple[Number, Number]:
    """First and second derivative along an axis. The first is NaN for a node with no neighbour on it."""
    inner_count, end_count, mirrors = rule
    reach = max(end_count - 1, 2)
    before, after = (_valid_run(node, axis, direction, reach) for direction in (-1, 1))
    is_inner = (before > 0) & (after > 0)
    count = np.minimum(end_count + is_inner.cast(INT64) * (inner_count - end_count), before + after + 1)
    last_start = after - count + 1
    start = np.maximum(np.minimum(-1, last_start), -before)
    most = max(inner_count, end_count)
    first, second = map(node.variable, _through(node, axis, start, count, most))
    if mirrors:
        mirrored = np.maximum(np.minimum(2 - count, last_start), -before)
        with node.code.when(mirrored != start):
            for variable, other in zip((first, second), _through(node, axis, mirrored, count, most), strict=True):
                variable.set((variable.get() + other) / 2)
    return np.where(count > 1, first.get(), np.nan), second.get()


def _through(node: Node, axis: int, start: Number, count: Number, most: int) -> tuple[Number, Number]:
    """The two derivatives of the polynomial through a run of nodes, in Newton's form with the node as first knot."""
    distances = []
    differences: list[Number] = []
    first: Number = 0.0
    second: Number = 0.0
    for knot in range(most - 1):
        is_used = count > knot + 1
        steps = np.where(is_used, start + knot + (start + knot >= 0).cast(INT64), 0)
        distances.append(node.distance(axis, steps))
        # Each divided difference ends at this knot, and the last is of the highest order.
        ending_here = [(node.along(axis, steps) - node[0, 0]) / distances[-1]]
        for earlier, distance in zip(differences, reversed(distances[:-1]), strict=True):
            ending_here.append((ending_here[-1] - earlier) / (distances[-1] - distance))
        differences = ending_here
        term = np.where(is_used, differences[-1], 0)
        if knot == 0:
            first = term
        elif knot == 1:
            first = first - term * distances[0]
            second = 2 * term
        else:
            first = first + term * distances[0] * distances[1]
            second = second - 2 * term * (distances[0] + distances[1])
    return first, second


@kernel
def _mend_lone_nodes(z: Plane, p: Plane, q: Plane, x: Floats, y: Floats, nodes: NodeList) -> None:
    """Those with no valid neighbour along an axis."""
    for k in range(len(nodes)):
        j = nodes[k, 0]
        i = nodes[k, 1]
        if np.isnan(p[j, i]) or np.isnan(q[j, i]):
            across, down = fitted_plane(z, x, y, j, i)
            p[j, i] = across if np.isnan(p[j, i]) else p[j, i]
            q[j, i] = down if np.isnan(q[j, i]) else q[j, i]


@helper
def fitted_plane(z: Plane, x: Floats, y: Floats, j: int, i: int) -> tuple[float, float]:
    """The gradient of the plane through a node that best fits its valid neighbours; the least steep one if many do."""
    xx = xy = yy = xz = yz = 0.0
    for dj in range(-PLANE_FIT_REACH, PLANE_FIT_REACH + 1):
        for di in range(-PLANE_FIT_REACH, PLANE_FIT_REACH + 1):
            rise = np.float64(z[j + dj, i + di]) - z[j, i]
            if dj == di == 0 or np.isnan(rise):
                continue
            dx = x[i + di] - x[i]
            dy = y[j + dj] - y[j]
            weight = 1 / (dj * dj + di * di)
            xx += weight * dx * dx
            xy += weight * dx * dy
            yy += weight * dy * dy
            xz += weight * dx * rise
            yz += weight * dy * rise
    return best_gradient(xx, xy, yy, xz, yz, 1e-9)


@helper
def best_gradient(xx: float, xy: float, yy: float, xz: float, yz: float, thinnest: float) -> tuple[float, float]:
    """From weighted sums of products. If the points lie on one line, to within `thinnest`, the least steep plane."""
    determinant = xx * yy - xy * xy
    if determinant > thinnest * xx * yy:
        return (yy * xz - xy * yz) / determinant, (xx * yz - xy * xz) / determinant
    if xx + yy > 0:
        return xz / (xx + yy), yz / (xx + yy)
    return 0.0, 0.0
