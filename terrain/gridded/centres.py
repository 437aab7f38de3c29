"""Probes the surface at the centres of a window's pixels. `means` has the probes for coarser pixels."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import Protocol

import numpy as np

from terrain.grid.axes import axes_of
from terrain.grid.mapping import LineMapping, PointMapping
from terrain.grid.window import Window
from terrain.gridded.positions import Positions
from terrain.gridded.sampler import WIDEST_WINDOW, Sampler
from terrain.kernels.cells.buckets import extremes
from terrain.kernels.cells.whole_ratios import RATIOS
from terrain.kernels.planes import Floats, Plane, Planes
from terrain.records import record

POINTS_AT_ONCE = (288, 2176)
"""Rows and columns of reprojected samples that are held at once, so that memory does not grow with the ratio."""
_OUTLINE_SAMPLES = 17
_SAME_PLACE = 1e-7


class Probe(Protocol):
    """One way to get a target pixel's values from the surface."""

    def read(self, sampler: Sampler, window: Window, order: int, given: Planes) -> list[Plane]:
        """The height and its derivatives up to an order. Results go into the `given` planes first."""

    def reach(self, sampler: Sampler, window: Window, order: int) -> list[Window]:
        """The parts of the source raster that `read` may read, for this window or any part of it."""


def at_centres(mapping: LineMapping | PointMapping) -> Probe:
    if isinstance(mapping, LineMapping):
        return AlignedCentres(mapping)
    return WarpedCentres(mapping)


@record
class AlignedCentres:
    mapping: LineMapping

    def read(self, sampler: Sampler, window: Window, order: int, given: Planes) -> list[Plane]:
        if self.mapping.target is self.mapping.source:
            return sampler.at_nodes(window, order, given)
        across = _centres_along(self.mapping, 0, window.left, window.right, sampler.fitter.dtype)
        down = _centres_along(self.mapping, 1, window.top, window.bottom, sampler.fitter.dtype)
        return sampler.lines(across, down, order, given)

    def reach(self, sampler: Sampler, window: Window, order: int) -> list[Window]:
        columns, rows = window.centres()
        return sampler.reach_of_box(self.mapping.along(0, columns), self.mapping.along(1, rows), order)


@lru_cache(maxsize=64)
def _centres_along(mapping: LineMapping, axis: int, start: int, stop: int, dtype: np.dtype) -> Positions:
    positions = mapping.along(axis, np.arange(start, stop) + 0.5)
    return Positions(positions, axes_of(mapping.source)[axis], dtype, axis == 0, _whole_ratio(mapping))


@lru_cache(maxsize=8)
def _whole_ratio(mapping: LineMapping) -> int:
    """How many of the target's pixels divide each of the source's along both axes, if `enlarge` has that ratio."""
    ratio = round(1 / mapping.ratios[0])
    runs_backwards = mapping.target.transform.a * mapping.source.transform.a <= 0
    if ratio not in RATIOS or runs_backwards or not (mapping.source.is_even and mapping.target.is_even):
        return 0
    for axis, count in enumerate(mapping.target.shape[::-1]):
        first, last = mapping.along(axis, np.array([0.0, count])) * ratio
        if max(abs(first - round(first)), abs(abs(last - first) - count)) > _SAME_PLACE:
            return 0
    return 0 if axes_of(mapping.source)[0].is_reversed else ratio


@record
class WarpedCentres:
    mapping: PointMapping

    def read(self, sampler: Sampler, window: Window, order: int, given: Planes) -> list[Plane]:
        columns, rows = self.mapping.at(*window.centres())
        return sampler.points(columns, rows, order, given)

    def reach(self, sampler: Sampler, window: Window, order: int) -> list[Window]:
        return reach_of_warp(sampler, self.mapping, window, order, [window.centres()])


def reach_of_warp(
    sampler: Sampler, mapping: PointMapping, window: Window, order: int, samples: Iterable[tuple[Floats, Floats]]
) -> list[Window]:
    """From a few positions where the mapping is smooth. At a seam or a pole, from all columns and rows of `samples`."""
    few_columns = np.linspace(window.left, window.right, _OUTLINE_SAMPLES)
    few_rows = np.linspace(window.top, window.bottom, _OUTLINE_SAMPLES)
    if mapping.is_smooth(few_columns, few_rows):
        in_source = mapping.at(few_columns, few_rows)
        bulge = max(np.abs(np.diff(in_source, 2, axis=axis)).max() for axis in (1, 2))
        return sampler.reach_of_box(in_source[0], in_source[1], order, 1 + bulge)
    # On the two sides of a seam lie the source's western and eastern ends, and nothing between them is read.
    halves: tuple[list[Floats], list[Floats]] = ([], [])
    for columns, rows in samples:
        for piece in Window(0, rows.size, 0, columns.size).tiles(POINTS_AT_ONCE):
            x, y = mapping.at(columns[piece.left : piece.right], rows[piece.top : piece.bottom])
            is_west = x < mapping.source.shape[1] / 2
            for corners, is_in_half in zip(halves, (is_west, ~is_west), strict=True):
                top, bottom, left, right, _ = extremes(np.where(is_in_half, x, np.nan), y, mapping.source.shape)
                if top <= bottom:
                    corners.append(np.array([[left, right], [top, bottom]]))
    boxes = [np.hstack(corners) for corners in halves if corners]
    if len(boxes) == 2 and boxes[1][0].min() - boxes[0][0].max() <= WIDEST_WINDOW:
        boxes = [np.hstack(boxes)]
    return [part for columns, rows in boxes for part in sampler.reach_of_box(columns, rows, order)]
