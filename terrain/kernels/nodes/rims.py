"""The guard's limits where its stencil does not fit: beside borders and voids, and on uneven grids.

The surface goes on for half a pixel past the last node. It may do so at a slope only as far as the ground nearby
keeps its slope from cell to cell. A plane does, and a step does not. Ground that bends smoothly needs no limit at all.

These are vector kernels that take one node at a time, because numba would need seconds to compile so many helpers.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.vector import Buffer, Code, VectorKernel
from terrain.kernels.nodes import guard
from terrain.kernels.nodes.lines import LINE_REACH, Lines, Node, misfit_of_lines, misfit_of_plane, smoothness
from terrain.kernels.planes import Floats, NodeList, Plane

RIM_REACH = LINE_REACH

# A fitted plane explains a good part of any few heights, so what it leaves counts several times.
_PLANE_STRICTNESS = 8


def guard_gradients(
    z: Plane, p: Plane, q: Plane, x: Floats, y: Floats, nodes: NodeList, for_surface: bool, is_even: bool
) -> None:
    """On an even grid, an axis on which the stencil fits has had its limits."""
    _guard_gradients(np.float64, z, (p, q), (x, y), nodes, for_surface=for_surface, is_even=is_even)


def guard_hessians(
    planes: tuple[Plane, ...], x: Floats, y: Floats, nodes: NodeList, for_surface: bool, is_even: bool
) -> None:
    z, _, _, r, s, t = planes
    _guard_hessians(np.float64, z, (r, t), s, (x, y), nodes, for_surface=for_surface, is_even=is_even)


@VectorKernel
def _guard_gradients(
    code: Code,
    z: Buffer,
    gradient: tuple[Buffer, Buffer],
    axes: tuple[Buffer, Buffer],
    nodes: Buffer,
    *,
    for_surface: bool,
    is_even: bool,
) -> None:
    for k in code.range(0, nodes.shape[0]):
        node = Node(code, z, axes, nodes[k, 0], nodes[k, 1])
        for line in _lines_to_limit(node, for_surface, is_even):
            plane = gradient[line.axis]
            plane[node.place] = line.slope(plane[node.place].cast(code.working_type))


@VectorKernel
def _guard_hessians(
    code: Code,
    z: Buffer,
    pure: tuple[Buffer, Buffer],
    mixed: Buffer,
    axes: tuple[Buffer, Buffer],
    nodes: Buffer,
    *,
    for_surface: bool,
    is_even: bool,
) -> None:
    for k in code.range(0, nodes.shape[0]):
        node = Node(code, z, axes, nodes[k, 0], nodes[k, 1])
        twist = node.variable(_within(mixed[node.place].cast(code.working_type), _twist_limit(node, for_surface)))
        for line in _lines_to_limit(node, for_surface, is_even):
            plane = pure[line.axis]
            plane[node.place], kept = line.bend(plane[node.place].cast(code.working_type))
            twist.set(twist.get() * kept)
        mixed[node.place] = twist.get()


def _lines_to_limit(node: Node, for_surface: bool, is_even: bool) -> Iterator[_Line]:
    for axis in (0, 1):
        if not is_even:
            yield _Line(node, axis, for_surface)
            continue
        in_stencil = sum(node.along(axis, steps) for steps in (-2, -1, 1, 2))
        with node.code.when(np.isnan(in_stencil)):
            yield _Line(node, axis, for_surface)


class _Line:
    """The ground along one axis through a node."""

    def __init__(self, node: Node, axis: int, for_surface: bool) -> None:
        self.axis = axis
        self._node = node
        self._for_surface = for_surface
        self._widths = node.widths(axis)
        self._slopes = node.slopes(axis, self._widths)
        _, a, b, c, d, _ = self._slopes
        self._is_last = np.isnan(b + c)
        self._is_near_rim = np.isnan(a + d)

    def slope(self, free: Number) -> Number:
        node = self._node
        a, b, c, d = self._completed()
        limited = _within(np.where(self._is_last, free, self._near_parabola(free)), guard.near_limit(b, c))
        if self._for_surface:
            limited = _within(limited, guard.wall_limit(a, b, c, d))
        slope = node.variable(limited)
        with node.code.when(self._needs_neighbours(limited != free)):
            lines = node.lines(self.axis, self._widths, self._slopes)
            if self._for_surface:
                with node.code.when(self._is_last):
                    slope.set(self._past_rim(limited, _unevenness(lines, node)))
            slope.set(slope.get() + smoothness(lines, self._widths) * (free - slope.get()))
        return slope.get()

    def bend(self, free: Number) -> tuple[Number, Number]:
        """The second derivative, and the share of the mixed one that this axis leaves."""
        node = self._node
        sizes = [(self._widths[k] + self._widths[k + 1]) / 2 for k in (1, 2, 3)]
        bends = [(self._slopes[k + 1] - self._slopes[k]) / size for k, size in enumerate(sizes, 1)]
        a, b, c, d = self._completed()
        limited = np.where(self._is_near_rim, free, _within(free, guard.plane_limit(*bends)))
        limited = _within(limited, guard.bend_limit(b, c) / sizes[1])
        if self._for_surface:
            limited = _within(limited, guard.BEND_ROOM * guard.wall_limit(a, b, c, d) / np.minimum(sizes[0], sizes[2]))
        bend = node.variable(limited)
        kept = node.variable(1.0)
        with node.code.when(self._needs_neighbours(limited != free)):
            lines = node.lines(self.axis, self._widths, self._slopes)
            if self._for_surface:
                with node.code.when(self._is_last):
                    kept.set(_steadiness(_unevenness(lines, node)))
            steady = limited * kept.get()
            smooth = smoothness(lines, self._widths)
            bend.set(steady + smooth * (free - steady))
            kept.set(np.maximum(kept.get(), smooth))
        return bend.get(), kept.get()

    def _needs_neighbours(self, was_limited: Number) -> Number:
        if self._for_surface:
            return self._is_near_rim & (was_limited | self._is_last)
        return self._is_near_rim & was_limited

    def _near_parabola(self, slope: Number) -> Number:
        """A slope, kept within `refinement_limit` of that of the parabola through three nodes."""
        _, a, b, c, d, _ = self._slopes
        widths = self._widths
        span = widths[2] + widths[3]
        parabola = b + (c - b) * widths[2] / span
        before = np.where(self._is_near_rim, 0, (b - a) * span / (widths[1] + widths[2]))
        after = np.where(self._is_near_rim, 0, (d - c) * span / (widths[3] + widths[4]))
        refined = parabola + _within(slope - parabola, guard.refinement_limit(before, c - b, after))
        if self._for_surface:
            return refined
        return _within(refined, np.maximum(guard.map_limit(b, c), abs(parabola)))

    def _completed(self) -> guard.Rises:
        """The four slopes nearest to the node. A missing one repeats the nearest that is there."""
        _, far_before, before, after, far_after, _ = self._slopes
        b = np.where(np.isnan(before), after, before)
        c = np.where(np.isnan(after), before, after)
        a = np.where(np.isnan(before + far_before), b, far_before)
        d = np.where(np.isnan(after + far_after), c, far_after)
        return a, b, c, d

    def _past_rim(self, slope: Number, unevenness: Number) -> Number:
        """The part of its slope that the last node of a line keeps."""
        node = self._node
        certain = slope * _steadiness(unevenness)
        likely = node.variable(slope * (1 - unevenness) ** 2)
        for side, width in ((-1, self._widths[2]), (1, self._widths[3])):
            with node.code.when(np.isnan(node.along(self.axis, side)) & (likely.get() != certain)):
                # Over half a cell that uses half of the room, and leaves the rest to the other axis.
                room = _room_nearby(node, side * likely.get() * width)
                likely.set(_within(likely.get(), np.maximum(room / width, abs(certain))))
        return likely.get()


def _within(value: Number, limit: Number) -> Number:
    """A limit that is NaN does not bind."""
    return np.where(abs(value) > limit, np.copysign(limit, value), value)


def _room_nearby(node: Node, rise: Number) -> Number:
    """How far the heights nearby go above a node, or below it for a fall. The search ends once the rise fits."""
    sign = np.copysign(1.0, rise)
    room = node.variable(0.0)
    for dj in node.code.range(-RIM_REACH, RIM_REACH + 1):
        with node.code.when(room.get() < abs(rise)):
            for di in range(-RIM_REACH, RIM_REACH + 1):
                room.set(np.maximum(sign * (node[dj, di] - node[0, 0]), room.get()))
    return room.get()


def _steadiness(unevenness: Number) -> Number:
    """1 on a plane, and 0 once the slope changes by two thirds from cell to cell."""
    return np.maximum(1 - 8 * unevenness, 0.0) ** 2


def _unevenness(lines: Lines, node: Node) -> Number:
    """0 where the slopes agree from cell to cell, and 1 at a step."""
    misfit, size = map(node.variable, misfit_of_lines(lines))
    _, a, b, c, d, _ = lines[1]
    is_too_narrow_for_lines = np.isnan(a - b) & np.isnan(c - d)
    with node.code.when(is_too_narrow_for_lines):
        of_plane, of_rises = misfit_of_plane(node)
        misfit.set(_PLANE_STRICTNESS * of_plane)
        size.set(of_rises)
    return np.where(misfit.get() >= size.get(), 1, misfit.get() / size.get())


def _twist_limit(node: Node, for_surface: bool) -> Number:
    """From the cells around a node that have no void corner. NaN if there is none."""
    twists = []
    reliefs = []
    for dj, di in guard.QUADRANTS:
        area = abs(node.distance(0, di) * node.distance(1, dj))
        near = node[0, di] - node[0, 0]
        far = node[dj, di] - node[dj, 0]
        twists.append(abs(far - near) / area)
        reliefs.append((abs(near) + abs(far) + abs(node[dj, 0] - node[0, 0])) / area)
    # The second of two is taken if the first is NaN.
    most_twist = reduce(lambda most, twist: np.maximum(twist, most), twists, -np.inf)
    least_relief = reduce(lambda least, relief: np.minimum(relief, least), reliefs, np.inf)
    limit = 1.5 * most_twist
    if for_surface:
        limit = np.minimum(limit, 3 * least_relief)
    return np.where(most_twist < 0, np.nan, limit)
