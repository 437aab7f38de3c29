"""The quick way to a coarser pixel's mean, where a box along the source's grid can stand for the pixel."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import cast

import numpy as np

from terrain.grid.axes import axes_of
from terrain.grid.mapping import LineMapping, PointMapping
from terrain.grid.window import Window
from terrain.gridded.fitter import Fitter, Fused
from terrain.gridded.footprints import averaged_share
from terrain.gridded.positions import to_nodes
from terrain.gridded.sampler import Sampler
from terrain.kernels.blend import Blend
from terrain.kernels.means.aligned_boxes import BoxesAlong, aligned_box_means
from terrain.kernels.means.box_weights import NARROWEST
from terrain.kernels.means.boxes import Boxes, box_means
from terrain.kernels.means.partial_boxes import finish_boxes
from terrain.kernels.nodes.fused import planes_by_voids, void_of
from terrain.kernels.nodes.ghosts import GHOST_REACH
from terrain.kernels.planes import Floats, Integers, Plane, Planes
from terrain.model.step import Nodes
from terrain.records import unique_record

_WIDEST = 128
"""In source pixels. Beyond it one pixel's nodes would have to be read in pieces."""
_LEAST_WARPED_RATIO = 1.4
_MOST_SKEW = 0.04
"""With these two, the error is under a tenth of that of taking each pixel's centre."""
_MOST_CHANGE = 1.25
_LATTICE = 17


def boxes_for(mapping: LineMapping | PointMapping, fades: bool, at_centre: bool) -> BoxMeans | None:
    """If boxes serve. That is decided for the whole target, so that tiles do not show."""
    if not (mapping.source.is_even and mapping.target.is_even):
        return None
    lengths = _aligned_lengths(mapping) if isinstance(mapping, LineMapping) else _warped_lengths(mapping)
    if lengths is None or lengths.max() > _WIDEST:
        return None
    if fades:
        lengths = lengths * averaged_share(lengths)
    return BoxMeans(mapping, np.maximum(lengths, NARROWEST), at_centre)


def _aligned_lengths(mapping: LineMapping) -> Floats | None:
    """From these ratios on, a box is nearer to the surface's mean than samples are."""
    is_large = min(mapping.ratios) >= 1.5 or max(mapping.ratios) >= 2
    return np.multiply.outer(mapping.ratios, np.ones((2, 2))) if is_large else None


def _warped_lengths(mapping: PointMapping) -> Floats | None:
    """A box of these lengths has the spread of the pixel, also if that is turned."""
    rows, columns = mapping.target.shape
    some_columns = np.linspace(0, columns, _LATTICE)
    some_rows = np.linspace(0, rows, _LATTICE)
    if max(mapping.ratios) < _LEAST_WARPED_RATIO or not mapping.is_smooth(some_columns, some_rows):
        return None
    positions = mapping.at(some_columns, some_rows)
    across = np.gradient(positions, columns / (_LATTICE - 1), axis=2, edge_order=2)
    down = np.gradient(positions, rows / (_LATTICE - 1), axis=1, edge_order=2)
    lengths = np.hypot(across, down)
    is_steady = (lengths.max(axis=(1, 2)) <= _MOST_CHANGE * lengths.min(axis=(1, 2))).all()
    is_square_on = (_skew(across, down) <= _MOST_SKEW).all()
    return lengths if is_steady and is_square_on else None


def _skew(across: Floats, down: Floats) -> Floats:
    """The part of a footprint's spread that no box has. The arguments are the pixel's two sides, in the source."""
    sides = np.array([side * averaged_share(np.hypot(*side)) for side in (across, down)])
    covariance = (sides[:, 0] * sides[:, 1]).sum(axis=0)
    return np.abs(covariance) / np.maximum((sides**2).sum(axis=(0, 1)), 1e-12)


@unique_record
class BoxMeans:
    mapping: LineMapping | PointMapping
    lengths: Floats
    """Of the boxes, across and down, on an even lattice from corner to corner of the target."""
    at_centre: bool

    def read(self, sampler: Sampler, window: Window, order: int, given: Planes) -> list[Plane]:
        fitter = sampler.fitter
        out = given[0] if given else np.empty(window.shape, fitter.dtype)
        columns, rows = window.centres()
        middles = self.mapping.blend(columns, rows)
        around = self._nodes_around(sampler, middles.outline())
        nodes: Fused | Nodes | None = None
        if around.size and self._runs_east:
            nodes = fitter.fuse(around, 1, GHOST_REACH)
        elif around.size:
            nodes = fitter.fit(around.grown(GHOST_REACH), 1)
        if nodes is None:
            out.fill(np.nan)
            return [out]
        sampler.saw_data = True
        if isinstance(nodes, Fused):
            self._of_fused(fitter, nodes, around, window, out)
            return [out]
        margin = GHOST_REACH + nodes.margin
        loaded = around.grown(margin)
        x, y = fitter.axes
        placement = (*to_nodes(x, loaded.left, loaded.right), *to_nodes(y, loaded.top, loaded.bottom))
        boxes = Boxes(middles, self._lengths_at(columns, rows, fitter.dtype), placement, self.span)
        cell = fitter.grid.resolution
        places, ends = box_means(nodes.planes, margin, cell, boxes, out)
        if len(places):
            void = np.isnan(nodes.heights)
            z, p, q = nodes.with_ghosts().planes
            finish_boxes((z, p, q), void, cell, places, ends, self.at_centre, out)
        return [out]

    def reach(self, sampler: Sampler, window: Window, order: int) -> list[Window]:
        few_columns = np.linspace(window.left, window.right, _LATTICE)
        few_rows = np.linspace(window.top, window.bottom, _LATTICE)
        positions = self.mapping.at(few_columns, few_rows)
        bulge = max(np.abs(np.diff(positions, 2, axis=axis)).max() for axis in (1, 2))
        around = self._nodes_around(sampler, positions, slack=1 + bulge)
        return sampler.fitter.reach(around.grown(GHOST_REACH), 1) if around.size else []

    def _of_fused(self, fitter: Fitter, fused: Fused, around: Window, window: Window, out: Plane) -> None:
        columns, across = _along(self, 0, (window.left, window.right), (around.left, around.right), fitter.dtype)
        rows, down = _along(self, 1, (window.top, window.bottom), (around.top, around.bottom), fitter.dtype)
        inside = out[rows, columns]
        if inside.shape != out.shape:
            out.fill(np.nan)
        if not inside.size:
            return
        places, ends = aligned_box_means(fused.nodes, across, down, inside)
        if len(places):
            void = void_of(fused.nodes)
            fused.sheet.with_ghosts()
            z, p, q = planes_by_voids(fused.nodes, self.span[::-1])
            finish_boxes((z, p, q), void, fitter.grid.resolution, places, ends, self.at_centre, inside)

    @property
    def _runs_east(self) -> bool:
        """Whether the boxes lie in straight rows, which run the way of the nodes."""
        target = self.mapping.target
        return isinstance(self.mapping, LineMapping) and target.is_rectilinear and target.transform.a > 0

    @cached_property
    def span(self) -> tuple[int, int]:
        across, down = (math.ceil(longest) + 2 for longest in self.lengths.max(axis=(1, 2)))
        return across, down

    def _lengths_at(self, columns: Floats, rows: Floats, dtype: np.dtype) -> Blend:
        knots = self.lengths.shape[1]
        height, width = self.mapping.target.shape
        left, across = _between_knots(columns / width, knots)
        top, down = _between_knots(rows / height, knots)
        near = self.lengths[:, top[0] : top[-1] + 2]
        tables = near.take(left, axis=2) * (1 - across) + near.take(left + 1, axis=2) * across
        down = down.astype(dtype)
        return Blend(tuple(tables.astype(dtype, order="C")), top - top[0], (1 - down, down))

    def _nodes_around(self, sampler: Sampler, middles: Floats, slack: float = 0) -> Window:
        """All that serve the boxes within the range of these, but for boxes that lie wholly outside the raster."""
        limits = []
        for positions, axis, span in zip(middles, sampler.fitter.axes, self.span, strict=True):
            # From the middle of the shortest box to the end of its span, to whichever side that runs.
            spare = 2 + math.ceil(0.75 * span)
            start = math.floor(positions.min() - slack) - spare
            stop = math.ceil(positions.max() + slack) + spare
            if not axis.period:
                start = max(start, -span)
                stop = min(stop, axis.size + span)
            limits.append((start, stop))
        return Window(*limits[1], *limits[0])


@lru_cache(maxsize=16)
def _along(
    means: BoxMeans, axis: int, pixels: tuple[int, int], nodes: tuple[int, int], dtype: np.dtype
) -> tuple[slice, BoxesAlong]:
    """Those of a run of pixels whose boxes lie among a run of nodes, in the order of those, and their boxes."""
    mapping = cast(LineMapping, means.mapping)
    factor, shift = to_nodes(axes_of(mapping.source)[axis], *nodes)
    middles = mapping.along(axis, np.arange(*pixels) + 0.5) * factor + shift
    length = float(means.lengths[axis, 0, 0])
    span = means.span[axis]
    starts = np.floor(middles - length / 2)
    fitting = np.flatnonzero((starts >= 0) & (starts + span <= nodes[1] - nodes[0])).tolist()
    if not fitting:
        part = slice(0)
    elif middles[0] <= middles[-1]:
        part = slice(fitting[0], fitting[-1] + 1)
    else:
        part = slice(fitting[-1], fitting[0] - 1 if fitting[0] else None, -1)
    return part, BoxesAlong.of(middles[part], length, span, mapping.source.resolution[axis], dtype)


def _between_knots(shares: Floats, knots: int) -> tuple[Integers, Floats]:
    """The knot before each share of the way, and how far it is on to the next."""
    positions = shares * (knots - 1)
    before = np.minimum(positions.astype(np.int64), knots - 2)
    return before, positions - before
