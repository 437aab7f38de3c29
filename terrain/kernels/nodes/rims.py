"""The guard's limits where its stencil does not fit: beside borders and voids, and on uneven grids.

The surface goes on for half a pixel past the last node. It may do so at a slope only as far as the ground nearby
keeps its slope from cell to cell. A plane does, and a step does not. Ground that bends smoothly needs no limit at all.
"""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.nodes import guard
from terrain.kernels.nodes.edges import fitted_plane
from terrain.kernels.nodes.guard import QUADRANTS
from terrain.kernels.planes import Floats, NodeList, Plane

RIM_REACH = 3

# A fitted plane explains a good part of any few heights, so what it leaves counts several times.
_PLANE_STRICTNESS = 8
# Ground is smooth where the squares of its first and second differences are this many times those of its third.
_SMOOTH = 8

_near_limit = helper(guard.near_limit)
_map_limit = helper(guard.map_limit)
_wall_limit = helper(guard.wall_limit)
_refinement_limit = helper(guard.refinement_limit)
_bend_limit = helper(guard.bend_limit)
_plane_limit = helper(guard.plane_limit)


@kernel
def guard_gradients(z: Plane, p: Plane, q: Plane, x: Floats, y: Floats, nodes: NodeList, for_surface: bool) -> None:
    for k in range(len(nodes)):
        j = nodes[k, 0]
        i = nodes[k, 1]
        for axis in range(2):
            plane = (p, q)[axis]
            a, b, c, d = _slopes(z, (x, y)[axis], j, i, axis)
            is_last = np.isnan(b) or np.isnan(c)
            is_near_rim = np.isnan(a + d)
            slope = _near_parabola(plane[j, i], a, b, c, d, (x, y)[axis], (i, j)[axis], for_surface)
            a, b, c, d = _completed(a, b, c, d)
            slope = _within(slope, _near_limit(b, c))
            if for_surface:
                slope = _within(slope, _wall_limit(a, b, c, d))
            if for_surface and is_last:
                slope = _past_rim(z, x, y, j, i, axis, slope)
            if slope != plane[j, i] and (is_last or is_near_rim):
                slope += _smoothness(z, (x, y)[axis], j, i, axis) * (plane[j, i] - slope)
            plane[j, i] = slope


@kernel
def guard_hessians(planes: tuple[Plane, ...], x: Floats, y: Floats, nodes: NodeList, for_surface: bool) -> None:
    z, _, _, r, s, t = planes
    for k in range(len(nodes)):
        j = nodes[k, 0]
        i = nodes[k, 1]
        s[j, i] = _within(s[j, i], _twist_limit(z, x, y, j, i, for_surface))
        for axis in range(2):
            pure = (r, t)[axis]
            along = (x, y)[axis]
            here = (i, j)[axis]
            a, b, c, d = _slopes(z, along, j, i, axis)
            is_last = np.isnan(b) or np.isnan(c)
            is_near_rim = np.isnan(a + d)
            size = (along[here + 1] - along[here - 1]) / 2
            before = 2 * (b - a) / (along[here] - along[here - 2])
            after = 2 * (d - c) / (along[here + 2] - along[here])
            bend = _within(pure[j, i], _plane_limit(before, (c - b) / size, after))
            a, b, c, d = _completed(a, b, c, d)
            bend = _within(bend, _bend_limit(b, c) / size)
            if for_surface:
                shortest = min(along[here + 2] - along[here], along[here] - along[here - 2]) / 2
                bend = _within(bend, _wall_limit(a, b, c, d) / shortest)
            smoothness = 0.0
            if is_last or is_near_rim:
                smoothness = _smoothness(z, along, j, i, axis)
            if for_surface and is_last:
                steadiness = _steadiness(_unevenness(z, x, y, j, i, axis))
                bend *= steadiness
                s[j, i] *= max(steadiness, smoothness)
            pure[j, i] = bend + smoothness * (pure[j, i] - bend)


@helper
def _within(value: float, limit: float) -> float:
    """A limit that is NaN does not bind."""
    if abs(value) > limit:
        return np.copysign(limit, value)
    return np.float64(value)


@helper
def _near_parabola(
    slope: float, a: float, b: float, c: float, d: float, along: Floats, here: int, for_surface: bool
) -> float:
    """A slope, kept within `refinement_limit` of that of the parabola through three nodes."""
    if np.isnan(b + c):
        return np.float64(slope)
    width = along[here + 1] - along[here - 1]
    parabola = b + (c - b) * (along[here] - along[here - 1]) / width
    before = (b - a) * width / (along[here] - along[here - 2])
    after = (d - c) * width / (along[here + 2] - along[here])
    if np.isnan(before + after):
        before = after = 0.0
    refined = parabola + _within(slope - parabola, _refinement_limit(before, c - b, after))
    if for_surface:
        return refined
    return _within(refined, max(_map_limit(b, c), abs(parabola)))


@helper
def _slope(z: Plane, along: Floats, j: int, i: int, axis: int, offset: int) -> float:
    """Across the cell that starts so many nodes further along an axis."""
    row = j + offset * axis
    column = i + offset * (1 - axis)
    start = (column, row)[axis]
    rise = np.float64(z[row + axis, column + 1 - axis]) - z[row, column]
    return rise / (along[start + 1] - along[start])


@helper
def _bend(z: Plane, along: Floats, j: int, i: int, axis: int, offset: int) -> float:
    """The second derivative so many nodes further along an axis."""
    node = (i, j)[axis] + offset
    change = _slope(z, along, j, i, axis, offset) - _slope(z, along, j, i, axis, offset - 1)
    return 2 * change / (along[node + 1] - along[node - 1])


@helper
def _slopes(z: Plane, along: Floats, j: int, i: int, axis: int) -> tuple[float, float, float, float]:
    """Across the two cells before a node and the two after it. NaN where an end is void."""
    return (
        _slope(z, along, j, i, axis, -2),
        _slope(z, along, j, i, axis, -1),
        _slope(z, along, j, i, axis, 0),
        _slope(z, along, j, i, axis, 1),
    )


@helper
def _completed(a: float, b: float, c: float, d: float) -> tuple[float, float, float, float]:
    """A missing slope repeats the nearest one that is there."""
    if np.isnan(b):
        b = c
        a = c
    if np.isnan(c):
        c = b
        d = b
    if np.isnan(a):
        a = b
    if np.isnan(d):
        d = c
    return a, b, c, d


@helper
def _past_rim(z: Plane, x: Floats, y: Floats, j: int, i: int, axis: int, slope: float) -> float:
    """The part of its slope that the last node of a line keeps."""
    unevenness = _unevenness(z, x, y, j, i, axis)
    likely = slope * (1 - unevenness) ** 2
    certain = slope * _steadiness(unevenness)
    if likely == certain:
        return certain
    lowest, highest = _range_nearby(z, j, i)
    along = (x, y)[axis]
    here = (i, j)[axis]
    for side in (-1, 1):
        if np.isnan(z[j + side * axis, i + side * (1 - axis)]):
            step = along[here + side] - along[here]
            room = highest - z[j, i] if slope * step > 0 else z[j, i] - lowest
            # Over half a cell that uses half of the room, and leaves the rest to the other axis.
            likely = _within(likely, max(room / abs(step), abs(certain)))
    return likely


@helper
def _range_nearby(z: Plane, j: int, i: int) -> tuple[float, float]:
    lowest = highest = np.float64(z[j, i])
    for row in range(j - RIM_REACH, j + RIM_REACH + 1):
        for column in range(i - RIM_REACH, i + RIM_REACH + 1):
            if z[row, column] < lowest:
                lowest = z[row, column]
            if z[row, column] > highest:
                highest = z[row, column]
    return lowest, highest


@helper
def _steadiness(unevenness: float) -> float:
    """1 on a plane, and 0 once the slope changes by two thirds from cell to cell."""
    return max(1 - 8 * unevenness, 0.0) ** 2


@helper
def _unevenness(z: Plane, x: Floats, y: Floats, j: int, i: int, axis: int) -> float:
    """0 where the slopes along an axis agree from cell to cell, in a node's line and the two beside it. 1 at a step."""
    along = (x, y)[axis]
    a, b, c, d = _slopes(z, along, j, i, axis)
    if np.isnan(a - b) and np.isnan(c - d):
        misfit, size = _misfit_of_plane(z, x, y, j, i)
    else:
        misfit, size = _misfit_of_lines(z, along, j, i, axis)
    if misfit >= size:
        return 1.0
    return misfit / size


@helper
def _smoothness(z: Plane, along: Floats, j: int, i: int, axis: int) -> float:
    """1 where a node's line and the two beside it are like parabolas, and 0 on rough ground."""
    here = (i, j)[axis]
    misfit = size = 0.0
    has_own_line = False
    for line in range(-1, 2):
        row = j + line * (1 - axis)
        column = i + line * axis
        bend = np.nan
        for offset in range(1 - RIM_REACH, RIM_REACH):
            next_bend = _bend(z, along, row, column, axis, offset)
            if not np.isnan(next_bend - bend):
                width = along[here + offset + 1] - along[here + offset - 1]
                misfit += (next_bend - bend) ** 2
                size += abs(next_bend * bend) + (_slope(z, along, row, column, axis, offset - 1) / width) ** 2
                has_own_line |= line == 0
            # A roof two pixels wide is a parabola too, but the line beside it is not the same one.
            sideways = next_bend - _bend(z, along, j, i, axis, offset)
            if not np.isnan(sideways):
                misfit += sideways**2 / 4
            bend = next_bend
    if not has_own_line:
        return 0.0
    if _SMOOTH * misfit >= size:
        return 0.0
    return 1 - (_SMOOTH * misfit / size) ** 4


@helper
def _misfit_of_lines(z: Plane, along: Floats, j: int, i: int, axis: int) -> tuple[float, float]:
    """The squares of the changes in slope, and those of the slopes."""
    misfit = size = 0.0
    for line in range(-1, 2):
        slopes = _slopes(z, along, j + line * (1 - axis), i + line * axis, axis)
        for k in range(3):
            change = slopes[k + 1] - slopes[k]
            if not np.isnan(change):
                misfit += change * change
                size += slopes[k] ** 2 + slopes[k + 1] ** 2
    return misfit, size


@helper
def _misfit_of_plane(z: Plane, x: Floats, y: Floats, j: int, i: int) -> tuple[float, float]:
    """For ground too narrow to have two cells in a line: how much of the rises around a node no plane explains."""
    p, q = fitted_plane(z, x, y, j, i)
    misfit = size = 0.0
    for dj in range(-2, 3):
        for di in range(-2, 3):
            rise = np.float64(z[j + dj, i + di]) - z[j, i]
            if not np.isnan(rise):
                on_plane = p * (x[i + di] - x[i]) + q * (y[j + dj] - y[j])
                misfit += (rise - on_plane) ** 2
                size += rise * rise
    return _PLANE_STRICTNESS * misfit, size


@helper
def _twist_limit(z: Plane, x: Floats, y: Floats, j: int, i: int, for_surface: bool) -> float:
    """From the cells around a node that have no void corner."""
    most_twist = -np.inf
    least_relief = np.inf
    here = np.float64(z[j, i])
    for dj, di in QUADRANTS:
        area = abs((x[i + di] - x[i]) * (y[j + dj] - y[j]))
        near = z[j, i + di] - here
        far = np.float64(z[j + dj, i + di]) - z[j + dj, i]
        if not np.isnan(far - near):
            most_twist = max(most_twist, abs(far - near) / area)
            least_relief = min(least_relief, (abs(near) + abs(far) + abs(z[j + dj, i] - here)) / area)
    if most_twist < 0:
        return np.nan
    if for_surface:
        return min(1.5 * most_twist, 3 * least_relief)
    return 1.5 * most_twist
