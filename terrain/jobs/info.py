"""How a DEM or a set of points is understood, and the options that suit it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from affine import Affine

from terrain.engine.runner import MOST_STREAMING_THREADS, Progress, Runner, Seen, Workers, counting
from terrain.errors import InputError, warn
from terrain.grid.cropping import round_size
from terrain.grid.crs import full_turn, parse_crs
from terrain.grid.grid import Grid
from terrain.grid.metric import Metric
from terrain.grid.window import Window
from terrain.io.file_kinds import POINTS, RASTERS
from terrain.io.listing import is_paths, list_files
from terrain.io.points.points import Points
from terrain.jobs.rasters import open_dem
from terrain.jobs.sources import as_raster_or_points, idle_options
from terrain.model.band import Statistics
from terrain.model.quantity import Quantity
from terrain.model.raster import Raster
from terrain.model.surface import FittedSurface
from terrain.options.groups import Options
from terrain.options.keywords import Ground, Input, PointInput, Running
from terrain.records import record
from terrain.threads import thread_count

_TILE = (512, 2048)
_WIDEST_FOR_UTM = 1_000_000
"""In metres. A zone serves little more than its own width."""
_VISIBLE_TERRACE = math.tan(math.radians(0.5))
"""A step of this grade over one pixel shows in a map of slope."""


class Advice(NamedTuple):
    option: str
    reason: str


@record
class Summary:
    grid: Grid
    """For points, one over their bounds with about as many pixels."""
    dtype: np.dtype
    quantity: Quantity
    statistics: Statistics
    has_whole_numbers: bool
    is_of_points: bool = False

    @property
    def voids(self) -> int:
        return self.grid.window.size - self.statistics.valid

    @cached_property
    def ground_size(self) -> tuple[float, float] | None:
        """A pixel's width and height in metres, at the centre. None if that is off the globe."""
        return _ground_size(self.grid)

    def advice(self) -> Iterator[Advice]:
        if self.grid.crs is None:
            yield Advice("--src-crs CRS", "there is no CRS, so x and y count as metres")
        if not self.quantity.is_ground:
            return
        if not self.quantity.is_unit_known:
            yield Advice("--z-unit UNIT", "nothing states the unit of the heights, so they count as metres")
        if self.ground_size is None:
            return
        side = math.sqrt(math.prod(self.ground_size))
        fits_a_zone = self.ground_size[0] * self.grid.shape[1] < _WIDEST_FOR_UTM
        in_utm = None
        if full_turn(self.grid.crs) and fits_a_zone:
            in_utm = f"--crs utm --res {round_size(side, None):g}"
        if self.is_of_points:
            on_own_map = f"--res {round_size(math.sqrt(math.prod(self.grid.resolution)), None):g}"
            yield Advice(in_utm or on_own_map, "for terrain grid; about one pixel for each point")
            return
        yield from self._repairs(side)
        if in_utm:
            yield Advice(in_utm, "for square pixels; slope is true without it")

    def _repairs(self, side: float) -> Iterator[Advice]:
        if self.voids and self.statistics.valid:
            yield Advice("--fill 100", "to close voids up to 100 pixels across")
        has_relief = self.statistics.minimum < self.statistics.maximum
        if self.has_whole_numbers and has_relief and (self.quantity.unit.metres or 1) > _VISIBLE_TERRACE * side:
            yield Advice("--rounded-to 1", "whole numbers leave terraces in the slope and curvature of gentle ground")


def summarise(source: object, options: Options, progress: Progress | None = None) -> tuple[list[str], Summary]:
    """With the names of its files. It reads every pixel, in bounded memory."""
    if isinstance(source, FittedSurface):
        raise InputError("This surface is fitted already; give info the DEM or the points that it came from.")
    opened: Raster | Points = as_raster_or_points(source, partial(_as_raster, options), partial(_as_points, options))
    z_unit = options[Ground].z_unit
    if isinstance(opened, Points):
        summary = _of_points(opened, z_unit)
    else:
        with closing(opened):
            summary = _of_raster(opened, z_unit, options[Running].threads, progress)
    for name in idle_options(options, summary.is_of_points):
        warn(f"{name} does nothing for {'points' if summary.is_of_points else 'a raster'}; leave it out.")
    for doubt in summary.quantity.doubts:
        warn(doubt)
    names = list_files(source, POINTS if summary.is_of_points else RASTERS) if is_paths(source) else []
    return names, summary


def _as_raster(options: Options, source: object) -> Raster | Points:
    return open_dem(source, options)


def _as_points(options: Options, source: object) -> Raster | Points:
    from terrain.jobs.points import open_points

    return open_points(source, options[PointInput], parse_crs(options[Input].src_crs), options[Input].src_nodata)


class _Pixels:
    """Work for the runner: the statistics of each tile of a raster."""

    def __init__(self, raster: Raster) -> None:
        self.sources = [raster]
        self.has_fractions = False

    def prepared(self) -> _Pixels:
        return self

    def look_at(self, tile: Window) -> tuple[Statistics, Seen]:
        heights = self.sources[0].read(tile)
        if not self.has_fractions and _has_fractions(heights):
            self.has_fractions = True
        return Statistics.of(heights), Seen(has_data=True)


def _of_raster(raster: Raster, z_unit: str | None, threads: int | None, progress: Progress | None) -> Summary:
    grid = raster.grid
    quantity = raster.meaning.in_unit(z_unit).under(grid.crs)
    tiles = list(grid.window.tiles(_TILE))
    advance = counting(len(tiles), progress)
    pixels = _Pixels(raster)
    statistics = Statistics()
    with Runner(pixels, Workers(thread_count(threads)).at_most(MOST_STREAMING_THREADS)) as runner:
        for found in runner.map(_Pixels.look_at, tiles):
            statistics = Statistics.joined([statistics, found])
            advance(1)
    return Summary(grid, raster.dtype, quantity, statistics, statistics.valid > 0 and not pixels.has_fractions)


def _of_points(points: Points, z_unit: str | None) -> Summary:
    quantity = points.meaning.in_unit(z_unit).under(points.crs)
    statistics = Statistics.of(points.z[np.newaxis])
    has_whole_numbers = not _has_fractions(points.z)
    return Summary(_grid_over(points), points.z.dtype, quantity, statistics, has_whole_numbers, is_of_points=True)


def _has_fractions(heights: np.ndarray) -> bool:
    return bool((np.floor(heights) < heights).any())


def _grid_over(points: Points) -> Grid:
    width = float(np.ptp(points.x))
    height = float(np.ptp(points.y))
    if width == 0 or height == 0:
        raise InputError("The points lie on one line, so they describe no surface; check which columns are x and y.")
    spacing = math.sqrt(width * height / points.x.size)
    rows = max(round(height / spacing), 1)
    columns = max(round(width / spacing), 1)
    transform = Affine(width / columns, 0, float(points.x.min()), 0, -height / rows, float(points.y.max()))
    return Grid((rows, columns), transform, points.crs)


def _ground_size(grid: Grid) -> tuple[float, float] | None:
    rows, columns = grid.shape
    x, y = grid.to_map(np.array([columns / 2]), np.array([rows / 2]))
    steps = Metric(grid, grid.crs, on_ground=True, true_north=False).at(x, y)
    east_for_x, east_for_y, north_for_x, north_for_y = steps.ravel().tolist()
    width = grid.resolution[0] * math.hypot(east_for_x, north_for_x)
    height = grid.resolution[1] * math.hypot(east_for_y, north_for_y)
    return (width, height) if 0 < width * height < math.inf else None
