"""Probes for a coarser target: the mean height over each pixel.

`at_centre` carries the mean of a partly valid pixel to its centre, which keeps a plane's slope exact beside voids.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise, product

import numpy as np

from terrain.grid.axes import axes_of
from terrain.grid.mapping import LineMapping, PointMapping
from terrain.grid.window import Window
from terrain.gridded.box_means import boxes_for
from terrain.gridded.centres import POINTS_AT_ONCE, Probe, WarpedCentres, at_centres, reach_of_warp
from terrain.gridded.fitter import Fitter
from terrain.gridded.footprints import (
    Footprints,
    along_source_axis,
    along_target_axis,
    at_whole_pixels,
    covers_whole_pixels,
    is_barely_coarser,
    pattern,
)
from terrain.gridded.method import Method
from terrain.gridded.positions import Positions
from terrain.gridded.sampler import Sampler
from terrain.kernels.compiler.pointwise import pointwise
from terrain.kernels.means.samples import MEAN_SUMS, PLANE_SUMS, Runs, accumulate, mean, mean_at_centre
from terrain.kernels.planes import Floats, Plane, Planes, with_contiguous_rows
from terrain.model.step import Step
from terrain.records import record

# Columns and rows of samples that are held at once, so that memory does not grow with the ratio.
_AT_ONCE = (5632, 384)
_WHOLE = 1 - 1e-9


def as_means(mapping: LineMapping | PointMapping, method: Method, fitter: Fitter, at_centre: bool) -> Probe:
    is_confined = fitter.is_confined
    fades = isinstance(mapping, PointMapping) or not method.keeps_means
    boxes = None
    # A confined surface is clipped at its rims, which no weights can do. The classical estimators keep their numbers.
    if method.element.has_cubic_strips and fitter.is_guarded and not is_confined:
        boxes = boxes_for(mapping, fades, at_centre)
    if isinstance(mapping, PointMapping):
        return boxes or WarpedMeans(mapping, at_centre)
    sampled = AlignedMeans(mapping, fades, at_centre)
    if is_confined or not covers_whole_pixels(mapping):
        return boxes or sampled
    if method.keeps_means:
        return BlockMeans(sampled, steps_to_means=method.steps(mapping.source, apertures=(1, 1)))
    return BlockMeans(sampled)


@record
class AlignedMeans:
    """For a target whose rows and columns run along the source's."""

    mapping: LineMapping
    fades: bool
    at_centre: bool

    def read(self, sampler: Sampler, window: Window, order: int, given: Planes) -> list[Plane]:
        dtype = sampler.fitter.dtype
        sums = _zero_sums(window, self.at_centre)
        across = _sampled_axis(self.mapping, 0, window.left, window.right, self.fades, dtype)
        down = _sampled_axis(self.mapping, 1, window.top, window.bottom, self.fades, dtype)
        for (rows, row_runs), (columns, column_runs) in product(down, across):
            (heights,) = sampler.lines(columns, rows, 0)
            accumulate(heights, column_runs, row_runs, sums)
        out = _plane_for(window, dtype, given)
        _divide(sums, out, self.mapping, sampler, window)
        return [out]

    def reach(self, sampler: Sampler, window: Window, order: int) -> list[Window]:
        columns = self.mapping.along(0, np.array([window.left, window.right], float))
        rows = self.mapping.along(1, np.array([window.top, window.bottom], float))
        return sampler.reach_of_box(columns, rows, 0)


@lru_cache(maxsize=32)
def _sampled_axis(
    mapping: LineMapping, axis: int, start: int, stop: int, fades: bool, dtype: np.dtype
) -> list[tuple[Positions, Runs]]:
    source = axes_of(mapping.source)[axis]
    pieces = along_source_axis(mapping, axis, start, stop, fades).pieces(_AT_ONCE[axis])
    return [(Positions(positions, source, dtype, is_across=axis == 0), runs) for positions, runs in pieces]


@record
class BlockMeans:
    """For pixels that are blocks of whole source pixels. The mean over each of those is one exact stencil."""

    sampled: AlignedMeans
    steps_to_means: tuple[Step, ...] | None = None
    """Where the source's pixels are means already: the steps that leave them so."""

    def read(self, sampler: Sampler, window: Window, order: int, given: Planes) -> list[Plane]:
        mapping = self.sampled.mapping
        sums = _zero_sums(window, at_centre=False)
        across = _whole_pixels(mapping, 0, window.left, window.right)
        down = _whole_pixels(mapping, 1, window.top, window.bottom)
        for (rows, row_runs), (columns, column_runs) in product(down, across):
            accumulate(self._source_means(sampler, columns, rows), column_runs, row_runs, sums)
        out = _plane_for(window, sampler.fitter.dtype, given)
        _divide(sums, out, mapping, sampler, window)
        if self.sampled.at_centre:
            is_partial = (sums[0] < _WHOLE) & ~np.isnan(out)
            if is_partial.any():
                (centred,) = self.sampled.read(sampler, window, 0, ())
                out[is_partial] = centred[is_partial]
        return [out]

    def reach(self, sampler: Sampler, window: Window, order: int) -> list[Window]:
        return self.sampled.reach(sampler, window, order)

    def _source_means(self, sampler: Sampler, columns: Floats, rows: Floats) -> Plane:
        """Where these runs of pixel centres cross."""
        window = Window(*_pixels_of(rows), *_pixels_of(columns))
        if self.steps_to_means is None:
            means = sampler.pixel_means(window)
        else:
            unsolved = Sampler(Fitter(sampler.fitter.rasters, sampler.fitter.element, self.steps_to_means))
            (means,) = unsolved.at_nodes(window, 0)
            sampler.saw_data |= unsolved.saw_data
        if rows[0] > rows[-1]:
            means = means[::-1]
        if columns[0] > columns[-1]:
            means = means[:, ::-1]
        return with_contiguous_rows(means)


def _pixels_of(centres: Floats) -> tuple[int, int]:
    return math.floor(centres.min()), math.ceil(centres.max())


@lru_cache(maxsize=32)
def _whole_pixels(mapping: LineMapping, axis: int, start: int, stop: int) -> list[tuple[Floats, Runs]]:
    return list(at_whole_pixels(mapping, axis, start, stop).pieces(_AT_ONCE[axis]))


@record
class WarpedMeans:
    """For a rotated or reprojected target."""

    mapping: PointMapping
    at_centre: bool

    def read(self, sampler: Sampler, window: Window, order: int, given: Planes) -> list[Plane]:
        out = _plane_for(window, sampler.fitter.dtype, given)
        for part, across, down in self._parts(window):
            own = out[part.within(window)]
            has_one_sample_each = (down.owners.size, across.owners.size) == part.shape
            if has_one_sample_each:
                WarpedCentres(self.mapping).read(sampler, part, 0, [own])
                continue
            sums = _zero_sums(part, self.at_centre)
            pieces = product(down.pieces(POINTS_AT_ONCE[0]), across.pieces(POINTS_AT_ONCE[1]))
            for (rows, row_runs), (columns, column_runs) in pieces:
                source_columns, source_rows = self.mapping.at(columns, rows)
                (heights,) = sampler.points(source_columns, source_rows, 0)
                accumulate(heights, column_runs, row_runs, sums)
            _divide(sums, own, self.mapping, sampler, part)
        return [out]

    def reach(self, sampler: Sampler, window: Window, order: int) -> list[Window]:
        samples = ((across.positions, down.positions) for _, across, down in self._parts(window))
        return reach_of_warp(sampler, self.mapping, window, 0, samples)

    def _parts(self, window: Window) -> Iterator[tuple[Window, Footprints, Footprints]]:
        """Parts of a window, each with its samples across and down."""
        mapping = self.mapping
        side = mapping.block
        blocks = Window(
            window.top // side, math.ceil(window.bottom / side), window.left // side, math.ceil(window.right / side)
        )
        patterns = np.concatenate([pattern(mapping.local_ratios[k][blocks.slices], mapping.ratios[k]) for k in (0, 1)])
        parts = (
            (Window(*(side * edge for edge in alike.shifted(blocks.top, blocks.left))).clipped(window), own)
            for alike, own in _alike(patterns, Window.of(blocks.shape))
        )
        for part, (x_share, x_pairs, y_share, y_pairs) in parts:
            across = along_target_axis(part.left, part.right, x_share, int(x_pairs))
            down = along_target_axis(part.top, part.bottom, y_share, int(y_pairs))
            yield part, across, down


def _alike(patterns: Floats, blocks: Window) -> Iterator[tuple[Window, Floats]]:
    """Few rectangles of blocks that each have one pattern throughout, with that pattern."""
    own = patterns[:, *blocks.slices]
    changes_down = np.flatnonzero(np.diff(own, axis=1).any(axis=(0, 2))) + 1
    changes_across = np.flatnonzero(np.diff(own, axis=2).any(axis=(0, 1))) + 1
    if changes_down.size:
        edges = [blocks.top, *(blocks.top + changes_down).tolist(), blocks.bottom]
        for top, bottom in pairwise(edges):
            yield from _alike(patterns, blocks._replace(top=top, bottom=bottom))
        return
    for left, right in pairwise([0, *changes_across.tolist(), blocks.shape[1]]):
        yield blocks._replace(left=blocks.left + left, right=blocks.left + right), own[:, 0, left]


def _plane_for(window: Window, dtype: np.dtype, given: Planes) -> Plane:
    return given[0] if given else np.empty(window.shape, dtype)


def _zero_sums(window: Window, at_centre: bool) -> Floats:
    return np.zeros((PLANE_SUMS if at_centre else MEAN_SUMS, *window.shape))


def _divide(sums: Floats, out: Plane, mapping: LineMapping | PointMapping, sampler: Sampler, window: Window) -> None:
    formula = mean if len(sums) == MEAN_SUMS else mean_at_centre
    pointwise(formula, list(sums), [out])
    if not is_barely_coarser(mapping):
        return
    is_partial = (sums[0] > 0) & (sums[0] < _WHOLE)
    if is_partial.any():
        # Slopes are read at the centres here, and every valid height must have one.
        (centres,) = at_centres(mapping).read(sampler, window, 0, ())
        np.copyto(out, centres, where=is_partial & (np.isnan(out) != np.isnan(centres)))
