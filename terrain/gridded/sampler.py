"""Reads heights and derivatives from the surface on a grid, at positions in its pixel coordinates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.grid.axes import Axis
from terrain.grid.grid import Floats
from terrain.grid.window import Window
from terrain.gridded.area_support import means_over_pixels
from terrain.gridded.differentiation import Differentiator, Nodes
from terrain.gridded.fitter import Fitter
from terrain.gridded.positions import Line, nodes_around, to_nodes
from terrain.kernels.buckets import extremes, sort_into_buckets
from terrain.kernels.cells import evaluate_lines, evaluate_points
from terrain.kernels.compiler.pointwise import pointwise, stencil
from terrain.kernels.compiler.vector import MOST_LANES
from terrain.kernels.nodes.ghosts import GHOST_REACH
from terrain.kernels.nodes.ranges import level_hessian, range_around
from terrain.kernels.planes import Plane, Planes, empty_planes, with_contiguous_rows
from terrain.kernels.voids import blank_lines, blank_points
from terrain.strategies.quadrature import QUADRATURE

PLANE_COUNTS = (1, 3, 6)
"""How many planes hold a height and its derivatives up to each order."""

_BUCKET_SIDE = 256
_LARGEST_WINDOW = 2**21


class _Field(NamedTuple):
    """Nodes for the element to interpolate, and the output planes that it fills."""

    nodes: list[Plane]
    limits: list[Plane]
    out: slice


class _Cells(NamedTuple):
    fields: list[_Field]
    void: NDArray[np.bool_]
    """In the raster's own order. It says nothing of what lies outside the raster."""


class Sampler:
    """With `for_maps`, an element that is not C2 gives the interpolated Hessians of its nodes instead of its own."""

    def __init__(self, fitter: Fitter, for_maps: bool) -> None:
        self.fitter, self._for_maps = fitter, for_maps
        self._element = fitter.method.element
        self._of_hessians = Differentiator(QUADRATURE, fitter.grid.is_even)

    def lines(self, across: Line, down: Line, order: int, given: Planes = ()) -> list[Plane]:
        """Planes where these columns and rows cross. Results go into the `given` planes first."""
        # A C0 or C1 element has no Hessian of its own at a node, so only maps can take the nodes' values.
        if self._for_maps and across.centred and down.centred:
            return self.at_nodes(Window(*down.centred, *across.centred), order, given)
        out = self._empty((down.size, across.size), order, given)
        if across.is_outside or down.is_outside:
            return _fill_void(out)
        cells = self._cells(Window(*down.nodes, *across.nodes), order)
        if cells is None:
            return _fill_void(out)
        inside = [plane[down.inside, across.inside] for plane in out]
        if inside[0].shape != out[0].shape:
            _fill_void(out)
        for field in cells.fields:
            evaluate_lines(self._element.cell, field.nodes, field.limits, across.steps, down.steps, inside[field.out])
        if cells.void[down.span, across.span].any():
            rows, runs = down.pixels(), across.runs()
            for plane in inside:
                blank_lines(plane, cells.void, rows, *runs)
        return out

    def points(self, columns: Floats, rows: Floats, order: int, given: Planes = ()) -> list[Plane]:
        """Planes at planes of points, which may lie anywhere or be NaN."""
        out = self._empty(columns.shape, order, given)
        window, all_inside = self._window_of_points(columns, rows)
        if window is None:
            _fill_void(out)
        elif self._is_compact(window, columns.size):
            self._at_points(window, all_inside, columns, rows, order, out)
        else:
            flat = np.full((len(out), columns.size), np.nan, self.fitter.dtype)
            for indices, points in self._buckets(columns, rows):
                for line, values in zip(flat, self.points(*points, order), strict=True):
                    line[indices] = values[0]
            for plane, line in zip(out, flat, strict=True):
                plane[:] = line.reshape(plane.shape)
        return out

    def pixel_means(self, columns: Floats, rows: Floats) -> Plane:
        """The mean height over each pixel where these runs of pixel centres cross. Not for a bounded surface."""
        window = Window(*(edge for at in (rows, columns) for edge in (math.floor(at.min()), math.ceil(at.max()))))
        means = self._given_means(window) if self.fitter.method.keeps_means else self._means_over(window)
        return with_contiguous_rows(
            means[:: 1 if rows[0] <= rows[-1] else -1, :: 1 if columns[0] <= columns[-1] else -1]
        )

    def reach_of_box(self, columns: Floats, rows: Floats, order: int, slack: float = 0) -> list[Window]:
        """The parts of the raster that any call may read whose positions lie within the range of these."""
        limits = []
        for positions, axis in zip((rows, columns), self.fitter.axes[::-1], strict=True):
            low, high = positions.min() - slack, positions.max() + slack
            if not axis.period and (high < 0 or low > axis.size):
                return []
            limits += [low, high] if axis.period else [max(low, 0), min(high, axis.size)]
        # A narrow call at the eastern end is widened.
        top, bottom, left, right = limits
        window = _around(top, bottom, left, right + MOST_LANES).grown(self._rim(order))
        return self.fitter.reach(window, max(self._node_order(order), order))

    def extent_of(self, columns: Floats, rows: Floats) -> tuple[float, float, float, float] | None:
        """The least and greatest row and column of those points that lie inside the raster, if any do."""
        limits = extremes(columns, rows, self.fitter.grid.shape)[:4]
        return limits if limits[0] <= limits[1] else None

    def at_nodes(self, window: Window, order: int, given: Planes = ()) -> list[Plane]:
        """Planes at the centres of a window's pixels."""
        rim = int(order == 2 and self.fitter.method.is_bounded)
        nodes = self.fitter.fit(window.grown(rim), order)
        if nodes is None:
            return _fill_void(self._empty(window.shape, order, given))
        if rim:
            self._limits(nodes)
        planes = [with_contiguous_rows(self.fitter.as_stored(_trim(plane, window))) for plane in nodes.planes]
        for destination, plane in zip(given, planes, strict=False):
            destination[:] = plane
        return planes

    def _given_means(self, window: Window) -> Plane:
        unsolved = Sampler(Fitter(self.fitter.rasters, self.fitter.method, apertures=(1, 1)), for_maps=True)
        (means,) = unsolved.at_nodes(window, 0, ())
        self.fitter.saw_data |= unsolved.fitter.saw_data
        return means

    def _means_over(self, window: Window) -> Plane:
        cells = self._cells(window.grown(1), 0)
        if cells is None:
            return np.full(window.shape, np.nan, self.fitter.dtype)
        means = means_over_pixels(self._element, self.fitter.grid.resolution, cells.fields[0].nodes)
        means = self.fitter.as_stored(means)
        if (void := cells.void[1:-1, 1:-1]).any():
            np.copyto(means, np.nan, where=void)
        return means

    def _at_points(
        self, window: Window, all_inside: bool, columns: Floats, rows: Floats, order: int, out: list[Plane]
    ) -> None:
        cells = self._cells(window, order)
        if cells is None:
            _fill_void(out)
            return
        x, y = self.fitter.axes
        placement = (*to_nodes(x, window.left, window.right), *to_nodes(y, window.top, window.bottom))
        sizes: Any = self.fitter.grid.resolution
        if not self.fitter.grid.is_even:
            sizes = [_cell_sizes(axis, at, self.fitter.dtype) for axis, at in ((x, columns), (y, rows))]
        for field in cells.fields:
            evaluate_points(self._element.cell, *field[:2], sizes, (columns, rows), placement, out[field.out])
        extent = self.fitter.grid.window
        if not all_inside or cells.void[window.clipped(extent).within(window)].any():
            for plane in out:
                blank_points(plane, cells.void, (window.top, window.left), extent.shape, columns, rows)

    def _cells(self, window: Window, order: int) -> _Cells | None:
        nodes = self.fitter.fit(window.grown(self._rim(order)), self._node_order(order))
        if nodes is None:
            return None
        heights = self.fitter.as_stored(_trim(nodes.planes[0], window))
        void = np.zeros(window.shape, bool) if nodes.solid.size else np.isnan(heights, order="C")
        limits = [_trim(plane, window) for plane in self._limits(nodes)] if self.fitter.method.is_bounded else []
        fields = [(nodes, limits, slice(None))]
        if self._interpolates_hessians(order):
            # These come first, because ghosts hide the voids.
            hessians = [self._of_hessians.differentiate(nodes.with_planes(plane), 1) for plane in nodes.planes[3:]]
            fields = [(nodes.with_planes(*nodes.planes[:3]), limits, slice(3))]
            fields += [(hessian, [], slice(k, k + 1)) for k, hessian in enumerate(hessians, 3)]
        count, ready = PLANE_COUNTS[self._element.order], []
        for field, own_limits, out in fields:
            ready.append(
                _Field([_trim(plane, window) for plane in field.with_ghosts().planes[:count]], own_limits, out)
            )
        return _Cells(ready, void)

    def _limits(self, nodes: Nodes) -> list[Plane]:
        """The range that `bounded` allows in each pixel. Where there is none, the ground has no curvature either."""
        limits = empty_planes(2, nodes.planes[0].shape, self.fitter.dtype)
        stencil(range_around, 1, nodes.planes[:1], limits)
        if hessian := nodes.planes[3:]:
            pointwise(level_hessian, [*limits, *hessian], hessian)
        return limits

    def _interpolates_hessians(self, order: int) -> bool:
        return order == 2 and self._for_maps and self._element.continuity < 2

    def _node_order(self, order: int) -> int:
        return 2 if self._interpolates_hessians(order) else max(self._element.order, 1)

    def _rim(self, order: int) -> int:
        return GHOST_REACH + (self._of_hessians.halo(1) if self._interpolates_hessians(order) else 0)

    def _empty(self, shape: tuple[int, ...], order: int, given: Planes) -> list[Plane]:
        return list(given) + empty_planes(PLANE_COUNTS[order] - len(given), shape, self.fitter.dtype)

    def _window_of_points(self, columns: Floats, rows: Floats) -> tuple[Window | None, bool]:
        top, bottom, left, right, all_inside = extremes(columns, rows, self.fitter.grid.shape)
        return _around(top, bottom, left, right) if top <= bottom else None, all_inside

    @staticmethod
    def _is_compact(window: Window, points: int) -> bool:
        return window.size <= max(2 * _BUCKET_SIDE**2, min(6 * points, _LARGEST_WINDOW))

    def _buckets(self, columns: Floats, rows: Floats) -> Iterator[tuple[NDArray[np.int64], tuple[Floats, Floats]]]:
        starts, indices, points = sort_into_buckets(columns.ravel(), rows.ravel(), self.fitter.grid.shape, _BUCKET_SIDE)
        for bucket in np.flatnonzero(np.diff(starts)):
            own = slice(starts[bucket], starts[bucket + 1])
            yield indices[own], (points[:1, own], points[1:, own])


def _around(top: float, bottom: float, left: float, right: float) -> Window:
    return Window(*nodes_around(top, bottom, is_across=False), *nodes_around(left, right, is_across=True))


def _cell_sizes(axis: Axis, positions: Floats, dtype: np.dtype[Any]) -> Plane:
    """The size of the cell that the kernel takes for each position: at a node, the next one on the map."""
    positions = np.nan_to_num(positions).clip(0, axis.size) - 0.5
    first = (np.ceil(positions) - 1 if axis.is_reversed else np.floor(positions)) + 0.5
    return np.abs(axis.distance(first + 1) - axis.distance(first)).astype(dtype)


def _trim(plane: Plane, window: Window) -> Plane:
    edge = (plane.shape[0] - window.shape[0]) // 2
    return plane[edge : plane.shape[0] - edge, edge : plane.shape[1] - edge]


def _fill_void(planes: list[Plane]) -> list[Plane]:
    for plane in planes:
        plane.fill(np.nan)
    return planes
