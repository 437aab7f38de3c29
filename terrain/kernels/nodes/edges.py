"""Derivatives where a stencil does not fit: beside borders and voids, and on uneven grids.

They come from the polynomial through the nearest valid nodes in a row or column. `rule` is (the number of nodes, that
number at the end of a run of valid nodes, 1 to average the choice of nodes with its mirror image).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours, Region, find
from terrain.kernels.planes import Floats, Plane

Rule = tuple[int, int, int]
PLANE_FIT_REACH = 2


def find_gaps(region: Region, z: Plane, *results: Plane) -> NDArray[np.int32]:
    """The valid nodes at which one of the results is not finite."""
    return find(_lacks_result, _is_valid, region, (z, *results))


def _lacks_result(_: Neighbours, *results: Neighbours) -> Number:
    return ~(abs(sum(plane[0, 0] for plane in results)) < np.inf)


def _is_valid(z: Neighbours, *_: Neighbours) -> Number:
    return ~np.isnan(z[0, 0])


@kernel
def mend_gradients(z: Plane, p: Plane, q: Plane, x: Floats, y: Floats, nodes: NDArray[np.int32], rule: Rule) -> None:
    """Replace what is not finite in p and q at the listed nodes."""
    for k in range(len(nodes)):
        j, i = nodes[k, 0], nodes[k, 1]
        for axis in range(2):
            plane = q if axis else p
            if not np.isfinite(plane[j, i]):
                slope = _along_line(z, y if axis else x, j, i, axis, rule)[0]
                plane[j, i] = _fitted_plane(z, x, y, j, i)[axis] if np.isnan(slope) else slope


@kernel
def mend_hessians(planes: tuple[Plane, ...], x: Floats, y: Floats, nodes: NDArray[np.int32], rule: Rule) -> None:
    """Replace what is not finite in r, s and t, the last of the six planes, at the listed nodes."""
    for k in range(len(nodes)):
        j, i = nodes[k, 0], nodes[k, 1]
        mixed, count = 0.0, 0
        for axis in range(2):
            pure, along = planes[3 + 2 * axis], y if axis else x
            if not np.isfinite(pure[j, i]):
                pure[j, i] = _along_line(planes[0], along, j, i, axis, rule)[1]
            slope = _along_line(planes[2 - axis], along, j, i, axis, (rule[0], 3, rule[2]))[0]
            if not np.isnan(slope):
                mixed, count = mixed + slope, count + 1
        if not np.isfinite(planes[4][j, i]):
            planes[4][j, i] = mixed / max(count, 1)


@helper
def _along_line(z: Plane, along: Floats, j: Any, i: Any, axis: int, rule: Rule) -> tuple[float, float]:
    """First and second derivative along an axis. The first is NaN for a node with no neighbour on it."""
    dj, di, reach = axis, 1 - axis, max(rule[1] - 1, 2)
    before = after = 0
    while before < reach and not np.isnan(z[j - (before + 1) * dj, i - (before + 1) * di]):
        before += 1
    while after < reach and not np.isnan(z[j + (after + 1) * dj, i + (after + 1) * di]):
        after += 1
    count = min(rule[0] if before and after else rule[1], before + after + 1)
    if count == 1:
        return np.nan, 0.0
    start, mirrored = max(min(-1, after - count + 1), -before), max(min(2 - count, after - count + 1), -before)
    choices = 2 if rule[2] and mirrored != start else 1
    first = second = 0.0
    here = j if axis else i
    for choice in range(choices):
        # Newton's form, with the node itself as the first knot.
        x1 = x2 = f1 = f12 = f2 = 0.0
        knots = 0
        for offset in range(mirrored if choice else start, (mirrored if choice else start) + count):
            if offset == 0:
                continue
            x = along[here + offset] - along[here]
            f = (np.float64(z[j + offset * dj, i + offset * di]) - z[j, i]) / x
            if knots == 0:
                x1, f1 = x, f
                first += f1
            elif knots == 1:
                x2, f2, f12 = x, f, (f - f1) / (x - x1)
                first, second = first - f12 * x1, second + 2 * f12
            else:
                f123 = ((f - f2) / (x - x2) - f12) / (x - x1)
                first, second = first + f123 * x1 * x2, second - 2 * f123 * (x1 + x2)
            knots += 1
    return first / choices, second / choices


@helper
def _fitted_plane(z: Plane, x: Floats, y: Floats, j: Any, i: Any) -> tuple[float, float]:
    """The gradient of the plane through a node that best fits its valid neighbours; the least steep one if many do."""
    xx = xy = yy = xz = yz = 0.0
    for dj in range(-PLANE_FIT_REACH, PLANE_FIT_REACH + 1):
        for di in range(-PLANE_FIT_REACH, PLANE_FIT_REACH + 1):
            rise = np.float64(z[j + dj, i + di]) - z[j, i]
            if (dj or di) and not np.isnan(rise):
                dx, dy, weight = x[i + di] - x[i], y[j + dj] - y[j], 1 / (dj * dj + di * di)
                xx, xy, yy = xx + weight * dx * dx, xy + weight * dx * dy, yy + weight * dy * dy
                xz, yz = xz + weight * dx * rise, yz + weight * dy * rise
    determinant = xx * yy - xy * xy
    if determinant > 1e-9 * xx * yy:
        return (yy * xz - xy * yz) / determinant, (xx * yz - xy * xz) / determinant
    if xx + yy > 0:
        return xz / (xx + yy), yz / (xx + yy)
    return 0.0, 0.0
