"""The guard's limits where its stencil does not fit: beside borders and voids, and on uneven grids.

The surface goes on for half a pixel past the last node. It may do so at a slope only as far as the ground nearby
keeps its slope from cell to cell. A plane does, and a step does not. Ground that bends smoothly needs no limit at all.
"""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.nodes import guard
from terrain.kernels.nodes.edges import fitted_plane
from terrain.kernels.nodes.guard import BEND_ROOM, QUADRANTS
from terrain.kernels.nodes.lines import (
    LINE_REACH,
    Cells,
    Lines,
    lines_around,
    misfit_of_lines,
    slopes_around,
    smoothness,
    widths_around,
)
from terrain.kernels.planes import Floats, NodeList, Plane

RIM_REACH = LINE_REACH

# A fitted plane explains a good part of any few heights, so what it leaves counts several times.
_PLANE_STRICTNESS = 8

_near_limit = helper(guard.near_limit)
_map_limit = helper(guard.map_limit)
_wall_limit = helper(guard.wall_limit)
_refinement_limit = helper(guard.refinement_limit)
_bend_limit = helper(guard.bend_limit)
_plane_limit = helper(guard.plane_limit)


@kernel
def guard_gradients(
    z: Plane, p: Plane, q: Plane, x: Floats, y: Floats, nodes: NodeList, for_surface: bool, is_even: bool
) -> None:
    """On an even grid, an axis on which the stencil fits has had its limits."""
    for k in range(len(nodes)):
        j = nodes[k, 0]
        i = nodes[k, 1]
        if not (is_even and _stencil_fits(z, j, i, 0)):
            p[j, i] = _guarded_slope(p[j, i], z, x, y, j, i, 0, widths_around(x, i), for_surface)
        if not (is_even and _stencil_fits(z, j, i, 1)):
            q[j, i] = _guarded_slope(q[j, i], z, x, y, j, i, 1, widths_around(y, j), for_surface)


@kernel
def guard_hessians(
    planes: tuple[Plane, ...], x: Floats, y: Floats, nodes: NodeList, for_surface: bool, is_even: bool
) -> None:
    z, _, _, r, s, t = planes
    for k in range(len(nodes)):
        j = nodes[k, 0]
        i = nodes[k, 1]
        twist = _within(s[j, i], _twist_limit(z, x, y, j, i, for_surface))
        if not (is_even and _stencil_fits(z, j, i, 0)):
            r[j, i], kept = _guarded_bend(r[j, i], z, x, y, j, i, 0, widths_around(x, i), for_surface)
            twist *= kept
        if not (is_even and _stencil_fits(z, j, i, 1)):
            t[j, i], kept = _guarded_bend(t[j, i], z, x, y, j, i, 1, widths_around(y, j), for_surface)
            twist *= kept
        s[j, i] = twist


@helper
def _stencil_fits(z: Plane, j: int, i: int, axis: int) -> bool:
    dj = axis
    di = 1 - axis
    before = z[j - 2 * dj, i - 2 * di] - z[j - dj, i - di]
    after = z[j + 2 * dj, i + 2 * di] - z[j + dj, i + di]
    return not np.isnan(before + after)


@helper
def _guarded_slope(
    free: float, z: Plane, x: Floats, y: Floats, j: int, i: int, axis: int, widths: Cells, for_surface: bool
) -> float:
    own = slopes_around(z, j, i, axis, widths)
    is_last = np.isnan(own[2] + own[3])
    is_near_rim = np.isnan(own[1] + own[4])
    slope = np.float64(free) if is_last else _near_parabola(free, own, widths, for_surface)
    a, b, c, d = _completed(own)
    slope = _within(slope, _near_limit(b, c))
    if for_surface:
        slope = _within(slope, _wall_limit(a, b, c, d))
    goes_past_rim = for_surface and is_last
    if not is_near_rim or (slope == free and not goes_past_rim):
        return slope
    lines = lines_around(z, j, i, axis, widths, own)
    if goes_past_rim:
        slope = _past_rim(slope, _unevenness(lines, z, x, y, j, i), z, j, i, axis, widths)
    return slope + smoothness(lines, widths) * (free - slope)


@helper
def _guarded_bend(
    free: float, z: Plane, x: Floats, y: Floats, j: int, i: int, axis: int, widths: Cells, for_surface: bool
) -> tuple[float, float]:
    """The second derivative along an axis, and the share of the mixed one that this axis leaves."""
    own = slopes_around(z, j, i, axis, widths)
    is_last = np.isnan(own[2] + own[3])
    is_near_rim = np.isnan(own[1] + own[4])
    size_before = (widths[1] + widths[2]) / 2
    size = (widths[2] + widths[3]) / 2
    size_after = (widths[3] + widths[4]) / 2
    before = (own[2] - own[1]) / size_before
    after = (own[4] - own[3]) / size_after
    bend = _within(free, _plane_limit(before, (own[3] - own[2]) / size, after))
    a, b, c, d = _completed(own)
    bend = _within(bend, _bend_limit(b, c) / size)
    if for_surface:
        bend = _within(bend, BEND_ROOM * _wall_limit(a, b, c, d) / min(size_before, size_after))
    goes_past_rim = for_surface and is_last
    if not is_near_rim or (bend == free and not goes_past_rim):
        return bend, 1.0
    lines = lines_around(z, j, i, axis, widths, own)
    steadiness = _steadiness(_unevenness(lines, z, x, y, j, i)) if goes_past_rim else 1.0
    bend *= steadiness
    smooth = smoothness(lines, widths)
    return bend + smooth * (free - bend), max(steadiness, smooth)


@helper
def _within(value: float, limit: float) -> float:
    """A limit that is NaN does not bind."""
    if abs(value) > limit:
        return np.copysign(limit, value)
    return np.float64(value)


@helper
def _near_parabola(slope: float, slopes: Cells, widths: Cells, for_surface: bool) -> float:
    """A slope, kept within `refinement_limit` of that of the parabola through three nodes."""
    _, a, b, c, d, _ = slopes
    span = widths[2] + widths[3]
    parabola = b + (c - b) * widths[2] / span
    before = after = 0.0
    if not np.isnan(a + d):
        before = (b - a) * span / (widths[1] + widths[2])
        after = (d - c) * span / (widths[3] + widths[4])
    refined = parabola + _within(slope - parabola, _refinement_limit(before, c - b, after))
    if for_surface:
        return refined
    return _within(refined, max(_map_limit(b, c), abs(parabola)))


@helper
def _completed(slopes: Cells) -> tuple[float, float, float, float]:
    """The four slopes nearest to the node. A missing one repeats the nearest that is there."""
    _, a, b, c, d, _ = slopes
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
def _past_rim(slope: float, unevenness: float, z: Plane, j: int, i: int, axis: int, widths: Cells) -> float:
    """The part of its slope that the last node of a line keeps."""
    likely = slope * (1 - unevenness) ** 2
    certain = slope * _steadiness(unevenness)
    if likely == certain:
        return certain
    for side, width in ((-1, widths[2]), (1, widths[3])):
        if np.isnan(z[j + side * axis, i + side * (1 - axis)]):
            # Over half a cell that uses half of the room, and leaves the rest to the other axis.
            room = _room_nearby(z, j, i, side * likely * width)
            likely = _within(likely, max(room / width, abs(certain)))
    return likely


@helper
def _room_nearby(z: Plane, j: int, i: int, rise: float) -> float:
    """How far the heights nearby go above a node, or below it for a fall. The search ends once the rise fits."""
    sign = np.copysign(1.0, rise)
    here = np.float64(z[j, i])
    room = 0.0
    for row in range(j - RIM_REACH, j + RIM_REACH + 1):
        for column in range(i - RIM_REACH, i + RIM_REACH + 1):
            beyond = sign * (z[row, column] - here)
            room = beyond if beyond > room else room
        if room >= abs(rise):
            break
    return room


@helper
def _steadiness(unevenness: float) -> float:
    """1 on a plane, and 0 once the slope changes by two thirds from cell to cell."""
    return max(1 - 8 * unevenness, 0.0) ** 2


@helper
def _unevenness(lines: Lines, z: Plane, x: Floats, y: Floats, j: int, i: int) -> float:
    """0 where the slopes agree from cell to cell, and 1 at a step."""
    _, a, b, c, d, _ = lines[1]
    if np.isnan(a - b) and np.isnan(c - d):
        misfit, size = _misfit_of_plane(z, x, y, j, i)
    else:
        misfit, size = misfit_of_lines(lines)
    if misfit >= size:
        return 1.0
    return misfit / size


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
