"""Reads heights and derivatives from the surface on a grid, at positions in its pixel coordinates."""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

import numpy as np
from numpy.typing import NDArray

from terrain.grid.axes import Axis
from terrain.grid.window import Window
from terrain.gridded.area_support import means_over_pixels
from terrain.gridded.fitter import Fitter, Fused
from terrain.gridded.interpolants import CellMaker, Cells, trimmed
from terrain.gridded.positions import Positions, nodes_around, to_nodes
from terrain.kernels.cells.buckets import extremes, sort_into_buckets
from terrain.kernels.cells.evaluation import evaluate_lines, evaluate_points
from terrain.kernels.cells.voids import blank_lines, blank_points
from terrain.kernels.cells.whole_ratios import enlarge, suits_oblong_cells
from terrain.kernels.compiler.vector import MOST_LANES
from terrain.kernels.nodes.fused import NodePlanes
from terrain.kernels.planes import Floats, Plane, Planes, empty_planes, with_contiguous_rows
from terrain.model.field import PLANE_COUNTS
from terrain.model.step import Nodes

_BUCKET_SIDE = 256
_LARGEST_WINDOW = 2**21
WIDEST_WINDOW = 2**15
"""Points that lie more columns apart than this are read apart, without the nodes between them."""


class Sampler:
    """Serves one read, on one thread. Results go into the `given` planes first. See `CellMaker` for `for_maps`."""

    def __init__(self, fitter: Fitter, for_maps: bool = True) -> None:
        self.fitter = fitter
        self.saw_data = False
        self._for_maps = for_maps

    def lines(self, across: Positions, down: Positions, order: int, given: Planes = ()) -> list[Plane]:
        """Planes where these columns and rows cross."""
        # A C0 or C1 element has no Hessian of its own at a node, so only maps can take the nodes' values.
        if self._for_maps and across.centred and down.centred:
            return self.at_nodes(Window(*down.centred, *across.centred), order, given)
        out = self._empty((down.size, across.size), order, given)
        if across.is_outside or down.is_outside:
            return _fill_void(out)
        cells = self._cells(Window(*down.nodes, *across.nodes), order, in_rows=True)
        if cells is None:
            return _fill_void(out)
        inside = [plane[down.inside, across.inside] for plane in out]
        if inside[0].shape != out[0].shape:
            _fill_void(out)
        for patch, nodes, limits, finish, planes in cells.interpolants:
            if order == 0 and not limits and self._has_fixed_weights(across):
                self._enlarge(nodes, across, down, inside[0])
            else:
                evaluate_lines(patch, nodes, limits, across.steps, down.steps, inside[planes], finish)
        if cells.void is not None:
            _blank(cells.void, across, down, inside)
        return out

    def points(self, columns: Floats, rows: Floats, order: int, given: Planes = ()) -> list[Plane]:
        """Planes at planes of points, which may lie anywhere or be NaN."""
        out = self._empty(columns.shape, order, given)
        top, bottom, left, right, all_inside = extremes(columns, rows, self.fitter.grid.shape)
        if top > bottom:
            return _fill_void(out)
        window = _nodes_around(top, bottom, left, right)
        is_compact = window.size <= max(2 * _BUCKET_SIDE**2, min(6 * columns.size, _LARGEST_WINDOW))
        if is_compact and window.shape[1] <= WIDEST_WINDOW:
            self._in_one_window(window, all_inside, columns, rows, order, out)
        else:
            self._in_buckets(columns, rows, order, out)
        return out

    def at_nodes(self, window: Window, order: int, given: Planes = ()) -> list[Plane]:
        """Planes at the centres of a window's pixels."""
        confines_hessian = order == 2 and self.fitter.is_confined
        nodes = self.fitter.fit(window.grown(int(confines_hessian)), order)
        if nodes is not None and confines_hessian:
            self.fitter.confine(nodes)
        return self._as_stored(nodes, window, order, given)

    def derivatives_at_nodes(self, window: Window, order: int) -> NodePlanes:
        """For a fit that can be fused, and a kernel that reads a row at a time."""
        nodes = self.fitter.fuse(window, order, rim=0)
        if not isinstance(nodes, Fused):
            return self._as_stored(nodes, window, order, ())[1:]
        self.saw_data = True
        return nodes.nodes

    def _as_stored(self, nodes: Nodes | None, window: Window, order: int, given: Planes) -> list[Plane]:
        if nodes is None:
            return _fill_void(self._empty(window.shape, order, given))
        self.saw_data = True
        planes = [with_contiguous_rows(self.fitter.as_stored(trimmed(plane, window))) for plane in nodes.planes]
        for destination, plane in zip(given, planes, strict=False):
            destination[:] = plane
        return planes

    def pixel_means(self, window: Window) -> Plane:
        """The mean height over each of a window's pixels. Not for a confined surface."""
        cells = self._cells(window.grown(1), 0, in_rows=True)
        if cells is None:
            return np.full(window.shape, np.nan, self.fitter.dtype)
        nodes = cells.interpolants[0].nodes
        means = means_over_pixels(self.fitter.element, self.fitter.grid.resolution, nodes)
        means = self.fitter.as_stored(means)
        if cells.void is not None:
            np.copyto(means, np.nan, where=cells.void[1:-1, 1:-1])
        return means

    def reach_of_box(self, columns: Floats, rows: Floats, order: int, slack: float = 0) -> list[Window]:
        """The parts of the raster that any call may read whose positions lie within the range of these."""
        across = _range_on(self.fitter.axes[0], columns, slack)
        down = _range_on(self.fitter.axes[1], rows, slack)
        if across is None or down is None:
            return []
        left, right = across
        # A narrow call at the eastern end is widened.
        window = _nodes_around(*down, left, right + MOST_LANES)
        return CellMaker(self.fitter, order, self._for_maps).reach(window)

    def _has_fixed_weights(self, across: Positions) -> bool:
        element = self.fitter.element
        width, height = self.fitter.grid.resolution
        if not across.whole_ratio:
            return False
        return width == height or suits_oblong_cells(element.cell, PLANE_COUNTS[element.order])

    def _enlarge(self, nodes: NodePlanes, across: Positions, down: Positions, out: Plane) -> None:
        first_column, _ = across.among_finer()
        first_row, rows_fall = down.among_finer()
        rising = out[::-1] if rows_fall else out
        cell = self.fitter.grid.resolution
        enlarge(self.fitter.element.cell, across.whole_ratio, nodes, cell, (first_row, first_column), rising)

    def _in_one_window(
        self, window: Window, all_inside: bool, columns: Floats, rows: Floats, order: int, out: list[Plane]
    ) -> None:
        cells = self._cells(window, order)
        if cells is None:
            _fill_void(out)
            return
        x, y = self.fitter.axes
        placement = (*to_nodes(x, window.left, window.right), *to_nodes(y, window.top, window.bottom))
        sizes = self._cell_sizes(columns, rows)
        for patch, nodes, limits, finish, planes in cells.interpolants:
            stored = cast(Planes, nodes)
            evaluate_points(patch, stored, limits, sizes, (columns, rows), placement, out[planes], finish)
        extent = self.fitter.grid.window
        void = np.zeros(window.shape, bool) if cells.void is None else cells.void
        if not all_inside or void[window.clipped(extent).within(window)].any():
            for plane in out:
                blank_points(plane, void, (window.top, window.left), extent.shape, columns, rows)

    def _in_buckets(self, columns: Floats, rows: Floats, order: int, out: list[Plane]) -> None:
        """For points that lie so far apart that one window would be mostly wasted."""
        flat = np.full((len(out), columns.size), np.nan, self.fitter.dtype)
        for indices, own_columns, own_rows in self._buckets(columns, rows):
            for line, values in zip(flat, self.points(own_columns, own_rows, order), strict=True):
                line[indices] = values[0]
        for plane, line in zip(out, flat, strict=True):
            plane[:] = line.reshape(plane.shape)

    def _buckets(self, columns: Floats, rows: Floats) -> Iterator[tuple[NDArray[np.int64], Floats, Floats]]:
        starts, indices, points = sort_into_buckets(columns.ravel(), rows.ravel(), self.fitter.grid.shape, _BUCKET_SIDE)
        for bucket in np.flatnonzero(np.diff(starts)):
            own = slice(starts[bucket], starts[bucket + 1])
            yield indices[own], points[:1, own], points[1:, own]

    def _cells(self, window: Window, order: int, in_rows: bool = False) -> Cells | None:
        cells = CellMaker(self.fitter, order, self._for_maps).cells(window, in_rows)
        self.saw_data |= cells is not None
        return cells

    def _cell_sizes(self, columns: Floats, rows: Floats) -> tuple[float, float] | tuple[Plane, Plane]:
        if self.fitter.grid.is_even:
            return self.fitter.grid.resolution
        x, y = self.fitter.axes
        return _uneven_sizes(x, columns, self.fitter.dtype), _uneven_sizes(y, rows, self.fitter.dtype)

    def _empty(self, shape: tuple[int, ...], order: int, given: Planes) -> list[Plane]:
        return list(given) + empty_planes(PLANE_COUNTS[order] - len(given), shape, self.fitter.dtype)


def _blank(void: NDArray[np.bool_], across: Positions, down: Positions, planes: Planes) -> None:
    is_broken = np.asarray(void[:, across.span].any(axis=1))
    if is_broken[down.span].any():
        rows = down.pixels()
        runs = across.runs()
        for plane in planes:
            blank_lines(plane, void, is_broken, rows, *runs)


def _nodes_around(top: float, bottom: float, left: float, right: float) -> Window:
    return Window(*nodes_around(top, bottom, is_across=False), *nodes_around(left, right, is_across=True))


def _range_on(axis: Axis, positions: Floats, slack: float) -> tuple[float, float] | None:
    """The part of the positions' range that lies on the axis, if any does."""
    low = positions.min() - slack
    high = positions.max() + slack
    if axis.period:
        return low, high
    if high < 0 or low > axis.size:
        return None
    return max(low, 0), min(high, axis.size)


def _uneven_sizes(axis: Axis, positions: Floats, dtype: np.dtype) -> Plane:
    """The size of the cell that the kernel takes for each position: at a node, the next one on the map."""
    from_first_node = np.nan_to_num(positions).clip(0, axis.size) - 0.5
    cell = np.ceil(from_first_node) - 1 if axis.is_reversed else np.floor(from_first_node)
    start = cell + 0.5
    return np.abs(axis.distance(start + 1) - axis.distance(start)).astype(dtype)


def _fill_void(planes: list[Plane]) -> list[Plane]:
    for plane in planes:
        plane.fill(np.nan)
    return planes
