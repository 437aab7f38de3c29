"""Readers for a coarser target: the mean height over each pixel, and the derivatives of those means.

`at_centre` carries the mean of a partly valid pixel to its centre, which keeps a plane's slope exact beside voids.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from terrain.grid.axes import axes_of
from terrain.grid.mapping import LineMapping, PointMapping
from terrain.grid.window import Window
from terrain.gridded.centres import POINTS_AT_ONCE, Centres, reach_of_warp
from terrain.gridded.fitter import Fitter
from terrain.gridded.footprints import (
    Samples,
    along_source_axis,
    along_target_axis,
    at_whole_pixels,
    covers_whole_pixels,
    is_barely_coarser,
    pattern,
)
from terrain.gridded.method import Method
from terrain.gridded.positions import Line
from terrain.gridded.sampler import Sampler
from terrain.kernels.averaging import MEAN_SUMS, PLANE_SUMS, Runs, accumulate, mean, mean_at_centre
from terrain.kernels.compiler.pointwise import pointwise
from terrain.kernels.planes import Floats, Plane, Planes

# Columns and rows of samples that are held at once, so that memory does not grow with the ratio.
_AT_ONCE = (5632, 384)
_WHOLE = 1 - 1e-9


def means_reader(mapping: LineMapping | PointMapping, method: Method, at_centre: bool) -> Means:
    if isinstance(mapping, PointMapping):
        return WarpedMeans(mapping, at_centre)
    # A bounded surface is clipped at its rims, which no stencil can do.
    reader = BlockMeans if covers_whole_pixels(mapping) and not method.is_bounded else LineMeans
    return reader(mapping, not method.keeps_means, at_centre)


@dataclass(frozen=True)
class LineMeans:
    """For a target whose rows and columns run along the source's."""

    mapping: LineMapping
    fades: bool
    at_centre: bool

    def read(self, fitter: Fitter, window: Window, order: int, given: Planes) -> list[Plane]:
        sampler, sums = Sampler(fitter, for_maps=True), _zero_sums(window, self.at_centre)
        across = _sampled_lines(self.mapping, 0, window.left, window.right, self.fades, fitter.dtype)
        down = _sampled_lines(self.mapping, 1, window.top, window.bottom, self.fades, fitter.dtype)
        for (rows, row_runs), (columns, column_runs) in itertools.product(down, across):
            accumulate(sampler.lines(columns, rows, 0)[0], column_runs, row_runs, sums)
        out = given[0] if given else np.empty(window.shape, fitter.dtype)
        return [_divided(sums, out, self.mapping, fitter, window)]

    def reach(self, fitter: Fitter, window: Window, order: int) -> list[Window]:
        columns, rows = np.array([window.left, window.right], float), np.array([window.top, window.bottom], float)
        sampler = Sampler(fitter, for_maps=True)
        return sampler.reach_of_box(self.mapping.along(0, columns), self.mapping.along(1, rows), 0)


@lru_cache(maxsize=32)
def _sampled_lines(
    mapping: LineMapping, axis: int, start: int, stop: int, fades: bool, dtype: np.dtype[Any]
) -> list[tuple[Line, Runs]]:
    pieces = along_source_axis(mapping, axis, start, stop, fades).pieces(_AT_ONCE[axis])
    return [(Line(positions, axes_of(mapping.source)[axis], dtype, axis == 0), runs) for positions, runs in pieces]


class BlockMeans(LineMeans):
    """For pixels that are blocks of whole source pixels. The mean over each of those is one exact stencil."""

    def read(self, fitter: Fitter, window: Window, order: int, given: Planes) -> list[Plane]:
        sampler, sums = Sampler(fitter, for_maps=True), _zero_sums(window, at_centre=False)
        across = _whole_pixels(self.mapping, 0, window.left, window.right)
        down = _whole_pixels(self.mapping, 1, window.top, window.bottom)
        for (rows, row_runs), (columns, column_runs) in itertools.product(down, across):
            accumulate(sampler.pixel_means(columns, rows), column_runs, row_runs, sums)
        out = given[0] if given else np.empty(window.shape, fitter.dtype)
        _divided(sums, out, self.mapping, fitter, window)
        if self.at_centre and (is_partial := (sums[0] < _WHOLE) & ~np.isnan(out)).any():
            out[is_partial] = super().read(fitter, window, 0, ())[0][is_partial]
        return [out]


@lru_cache(maxsize=32)
def _whole_pixels(mapping: LineMapping, axis: int, start: int, stop: int) -> list[tuple[Floats, Runs]]:
    return list(at_whole_pixels(mapping, axis, start, stop).pieces(_AT_ONCE[axis]))


@dataclass(frozen=True)
class WarpedMeans:
    """For a rotated or reprojected target."""

    mapping: PointMapping
    at_centre: bool

    def read(self, fitter: Fitter, window: Window, order: int, given: Planes) -> list[Plane]:
        sampler = Sampler(fitter, for_maps=True)
        out = given[0] if given else np.empty(window.shape, fitter.dtype)
        for part, across, down in self._parts(window):
            if (down.owners.size, across.owners.size) == part.shape:
                Centres(self.mapping).read(fitter, part, 0, [out[part.within(window)]])
                continue
            sums = _zero_sums(part, self.at_centre)
            pieces = itertools.product(down.pieces(POINTS_AT_ONCE[0]), across.pieces(POINTS_AT_ONCE[1]))
            for (rows, row_runs), (columns, column_runs) in pieces:
                x, y = self.mapping.at(columns, rows)
                accumulate(sampler.points(x, y, 0)[0], column_runs, row_runs, sums)
            _divided(sums, out[part.within(window)], self.mapping, fitter, part)
        return [out]

    def reach(self, fitter: Fitter, window: Window, order: int) -> list[Window]:
        samples = ((across.positions, down.positions) for _, across, down in self._parts(window))
        return reach_of_warp(Sampler(fitter, for_maps=True), self.mapping, window, 0, samples)

    def _parts(self, window: Window) -> Iterator[tuple[Window, Samples, Samples]]:
        """Parts of a window, each with its samples across and down."""
        mapping, side = self.mapping, self.mapping.block
        blocks = Window(window.top // side, -(-window.bottom // side), window.left // side, -(-window.right // side))
        patterns = np.concatenate([pattern(mapping.local_ratios[k][blocks.slices], mapping.ratios[k]) for k in (0, 1)])
        parts = [(window, patterns[:, 0, 0])]
        if (patterns != patterns[:, :1, :1]).any():
            tiles = Window(*(side * edge for edge in blocks)).tiles((side, side))
            parts = list(zip((tile.clipped(window) for tile in tiles), patterns.reshape(4, -1).T, strict=True))
        for part, (x_share, x_pairs, y_share, y_pairs) in parts:
            across = along_target_axis(part.left, part.right, x_share, int(x_pairs))
            yield part, across, along_target_axis(part.top, part.bottom, y_share, int(y_pairs))


Means = LineMeans | WarpedMeans


def _zero_sums(window: Window, at_centre: bool) -> Floats:
    return np.zeros((PLANE_SUMS if at_centre else MEAN_SUMS, *window.shape))


def _divided(sums: Floats, out: Plane, mapping: LineMapping | PointMapping, fitter: Fitter, window: Window) -> Plane:
    pointwise(mean if len(sums) == MEAN_SUMS else mean_at_centre, list(sums), [out])
    if is_barely_coarser(mapping) and (is_partial := (sums[0] > 0) & (sums[0] < _WHOLE)).any():
        # Slopes are read at the centres here, and every valid height must have one.
        (centres,) = Centres(mapping).read(fitter, window, 0, ())
        np.copyto(out, centres, where=is_partial & (np.isnan(out) != np.isnan(centres)))
    return out


@dataclass(frozen=True)
class OfMeans:
    """Derivatives of the averaged heights. Those lie on the target's grid, with a margin for the estimator's halo."""

    means: Means
    margin: int

    def read(self, fitter: Fitter, window: Window, order: int, given: Planes) -> list[Plane]:
        sampler = Sampler(self._second_fit(fitter), for_maps=True)
        return sampler.at_nodes(window.shifted(self.margin, self.margin), order, given)

    def reach(self, fitter: Fitter, window: Window, order: int) -> list[Window]:
        parts = self._second_fit(fitter).reach(window.shifted(self.margin, self.margin).grown(1), order)
        return [reached for part in parts for reached in self.means.reach(fitter, part, 0)]

    def _second_fit(self, fitter: Fitter) -> Fitter:
        adjuster = fitter.method.adjuster if fitter.method.is_local else None
        method = replace(fitter.method, adjuster=adjuster, keeps_means=False, smooth=0)
        return Fitter((_Averaged(self.means, fitter),), method)


class _Averaged:
    z_unit = None

    def __init__(self, means: Means, fitter: Fitter) -> None:
        self._means, self._fitter = means, fitter
        self.grid, self.dtype = means.mapping.target, fitter.dtype

    def read(self, window: Window) -> Plane:
        return self._means.read(self._fitter, window, 0, ())[0]
