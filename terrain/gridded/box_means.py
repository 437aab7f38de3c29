"""The quick way to a coarser pixel's mean, where a box along the source's grid can stand for the pixel."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from terrain.grid.mapping import LineMapping, PointMapping
from terrain.grid.window import Window
from terrain.gridded.positions import to_nodes
from terrain.gridded.sampler import Sampler
from terrain.kernels.boxes import NARROWEST, Boxes, averaged_share, box_means
from terrain.kernels.nodes.ghosts import GHOST_REACH
from terrain.kernels.partial_boxes import finish_boxes
from terrain.kernels.planes import Floats, Plane, Planes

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
    if lengths is None or max(lengths) > _WIDEST:
        return None
    if fades:
        lengths = [length * float(averaged_share(length)) for length in lengths]
    across, down = (math.ceil(max(length, NARROWEST) * 1.01) + 2 for length in lengths)
    return BoxMeans(mapping, (across, down), fades, at_centre)


def _aligned_lengths(mapping: LineMapping) -> list[float] | None:
    """From these ratios on, a box is nearer to the surface's mean than samples are."""
    is_large = min(mapping.ratios) >= 1.5 or max(mapping.ratios) >= 2
    return list(mapping.ratios) if is_large else None


def _warped_lengths(mapping: PointMapping) -> list[float] | None:
    """The longest that a pixel gets along each of the source's axes."""
    rows, columns = mapping.target.shape
    some_columns = np.linspace(0, columns, _LATTICE)
    some_rows = np.linspace(0, rows, _LATTICE)
    if max(mapping.ratios) < _LEAST_WARPED_RATIO or not mapping.is_smooth(some_columns, some_rows):
        return None
    positions = mapping.at(some_columns, some_rows)
    across = np.gradient(positions, some_columns, axis=2)
    down = np.gradient(positions, some_rows, axis=1)
    lengths = np.hypot(across, down)
    longest = lengths.max(axis=(1, 2))
    is_steady = (longest <= _MOST_CHANGE * lengths.min(axis=(1, 2))).all()
    is_square_on = (_skew(across, down) <= _MOST_SKEW).all()
    return longest.tolist() if is_steady and is_square_on else None


def _skew(across: Floats, down: Floats) -> Floats:
    """The part of a footprint's spread that no box has. The arguments are the pixel's two sides, in the source."""
    sides = np.array([side * averaged_share(np.hypot(*side)) for side in (across, down)])
    covariance = (sides[:, 0] * sides[:, 1]).sum(axis=0)
    return np.abs(covariance) / np.maximum((sides**2).sum(axis=(0, 1)), 1e-12)


@dataclass(frozen=True)
class BoxMeans:
    mapping: LineMapping | PointMapping
    span: tuple[int, int]
    fades: bool
    at_centre: bool

    def read(self, sampler: Sampler, window: Window, order: int, given: Planes) -> list[Plane]:
        fitter = sampler.fitter
        out = given[0] if given else np.empty(window.shape, fitter.dtype)
        columns, rows = self._corners(window)
        around = self._nodes_around(sampler, columns, rows)
        nodes = fitter.fit(around.grown(GHOST_REACH), 1) if around.size else None
        if nodes is None:
            out.fill(np.nan)
            return [out]
        sampler.saw_data = True
        loaded = around.grown(GHOST_REACH + nodes.margin)
        x, y = fitter.axes
        placement = (*to_nodes(x, loaded.left, loaded.right), *to_nodes(y, loaded.top, loaded.bottom))
        boxes = Boxes(columns, rows, placement, self.span, self.fades)
        cell = fitter.grid.resolution
        places, ends = box_means(nodes.planes, GHOST_REACH + nodes.margin, cell, boxes, out)
        if len(places):
            void = np.isnan(nodes.heights)
            z, p, q = nodes.with_ghosts().planes
            finish_boxes((z, p, q), void, cell, places, ends, self.at_centre, out)
        return [out]

    def reach(self, sampler: Sampler, window: Window, order: int) -> list[Window]:
        few_columns = np.linspace(window.left, window.right, _LATTICE)
        few_rows = np.linspace(window.top, window.bottom, _LATTICE)
        columns, rows = self._positions(few_columns, few_rows)
        bulge = max(np.abs(np.diff(plane, 2, axis=axis)).max() for plane in (columns, rows) for axis in (0, 1))
        around = self._nodes_around(sampler, columns, rows, slack=1 + bulge)
        return sampler.fitter.reach(around.grown(GHOST_REACH), 1) if around.size else []

    def _corners(self, window: Window) -> Floats:
        return self._positions(np.arange(window.left, window.right + 1.0), np.arange(window.top, window.bottom + 1.0))

    def _positions(self, columns: Floats, rows: Floats) -> Floats:
        """In the source, where these target columns and rows cross."""
        if isinstance(self.mapping, PointMapping):
            return self.mapping.at(columns, rows)
        return np.array(np.meshgrid(self.mapping.along(0, columns), self.mapping.along(1, rows)))

    def _nodes_around(self, sampler: Sampler, columns: Floats, rows: Floats, slack: float = 0) -> Window:
        """All that serve these boxes, but for those of boxes that lie wholly outside the raster."""
        limits = []
        for positions, axis, span in zip((columns, rows), sampler.fitter.axes, self.span, strict=True):
            outline = np.concatenate([positions[0], positions[-1], positions[:, 0], positions[:, -1]])
            spare = 4 + span // 3  # The shortest box leaves this much of its span unused.
            start = math.floor(outline.min() - slack) - spare
            stop = math.ceil(outline.max() + slack) + spare
            if not axis.period:
                start = max(start, -span)
                stop = min(stop, axis.size + span)
            limits.append((start, stop))
        return Window(*limits[1], *limits[0])
