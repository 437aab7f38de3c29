"""Derivatives where a stencil does not fit: beside borders and voids, and on uneven grids.

They come from the polynomial through the nearest valid nodes in a row or column. `rule` is (the number of nodes, that
number at the end of a run of valid nodes, 1 to average the choice of nodes with its mirror image).
"""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours, Region, find
from terrain.kernels.planes import Floats, NodeList, Plane

Rule = tuple[int, int, int]
PLANE_FIT_REACH = 2


def find_gaps(region: Region, z: Plane, *results: Plane) -> NodeList:
    """The valid nodes at which one of the results is not finite."""
    return find(_lacks_result, _is_valid, region, (z, *results))


def _lacks_result(_: Neighbours, *results: Neighbours) -> Number:
    return ~(abs(sum(plane[0, 0] for plane in results)) < np.inf)


def _is_valid(z: Neighbours, *_: Neighbours) -> Number:
    return ~np.isnan(z[0, 0])


@kernel
def mend_gradients(z: Plane, p: Plane, q: Plane, x: Floats, y: Floats, nodes: NodeList, rule: Rule) -> None:
    """Replace what is not finite in p and q at the listed nodes."""
    for k in range(len(nodes)):
        j = nodes[k, 0]
        i = nodes[k, 1]
        for axis in range(2):
            plane = (p, q)[axis]
            if np.isfinite(plane[j, i]):
                continue
            slope, _ = _along_line(z, (x, y)[axis], j, i, axis, rule)
            if np.isnan(slope):
                slope = fitted_plane(z, x, y, j, i)[axis]
            plane[j, i] = slope


@kernel
def mend_hessians(planes: tuple[Plane, ...], x: Floats, y: Floats, nodes: NodeList, rule: Rule) -> None:
    """Replace what is not finite in r, s and t, the last of the six planes, at the listed nodes."""
    z, p, q, r, s, t = planes
    inner_count, _, mirrors = rule
    for k in range(len(nodes)):
        j = nodes[k, 0]
        i = nodes[k, 1]
        mixed = 0.0
        count = 0
        for axis in range(2):
            pure = (r, t)[axis]
            along = (x, y)[axis]
            if not np.isfinite(pure[j, i]):
                pure[j, i] = _along_line(z, along, j, i, axis, rule)[1]
            twist, _ = _along_line((q, p)[axis], along, j, i, axis, (inner_count, 3, mirrors))
            if not np.isnan(twist):
                mixed += twist
                count += 1
        if not np.isfinite(s[j, i]):
            s[j, i] = mixed / max(count, 1)


@helper
def valid_run(z: Plane, j: int, i: int, dj: int, di: int, most: int) -> int:
    """How many valid nodes follow a node in one direction, up to `most`."""
    count = 0
    while count < most and not np.isnan(z[j + (count + 1) * dj, i + (count + 1) * di]):
        count += 1
    return count


@helper
def _along_line(z: Plane, along: Floats, j: int, i: int, axis: int, rule: Rule) -> tuple[float, float]:
    """First and second derivative along an axis. The first is NaN for a node with no neighbour on it."""
    inner_count, end_count, mirrors = rule
    dj = axis
    di = 1 - axis
    reach = max(end_count - 1, 2)
    before = valid_run(z, j, i, -dj, -di, reach)
    after = valid_run(z, j, i, dj, di, reach)
    wanted = inner_count if before and after else end_count
    count = min(wanted, before + after + 1)
    if count == 1:
        return np.nan, 0.0
    last_start = after - count + 1
    start = max(min(-1, last_start), -before)
    mirrored = max(min(2 - count, last_start), -before)
    choices = 2 if mirrors and mirrored != start else 1
    here = (i, j)[axis]
    first = second = 0.0
    for choice in range(choices):
        # Newton's form, with the node itself as the first knot.
        x1 = x2 = f1 = f12 = f2 = 0.0
        knots = 0
        first_offset = (start, mirrored)[choice]
        for offset in range(first_offset, first_offset + count):
            if offset == 0:
                continue
            x = along[here + offset] - along[here]
            f = (np.float64(z[j + offset * dj, i + offset * di]) - z[j, i]) / x
            if knots == 0:
                x1 = x
                f1 = f
                first += f1
            elif knots == 1:
                x2 = x
                f2 = f
                f12 = (f - f1) / (x - x1)
                first -= f12 * x1
                second += 2 * f12
            else:
                f123 = ((f - f2) / (x - x2) - f12) / (x - x1)
                first += f123 * x1 * x2
                second -= 2 * f123 * (x1 + x2)
            knots += 1
    return first / choices, second / choices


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
