"""Where a target's pixels lie in the source, in pixel coordinates."""

from __future__ import annotations

import math

import numpy as np

from terrain.grid.axes import axes_of
from terrain.grid.crs import full_turn, same_plane
from terrain.grid.grid import Floats, Grid
from terrain.grid.lattice import Lattice
from terrain.grid.projection import operation_between, wrap_longitude
from terrain.kernels.blend import Blend
from terrain.kernels.cells.buckets import snapped
from terrain.kernels.planes import median

SAME_POSITION = 1e-6
"""Pixels. Grids that are meant to coincide differ by less, through the rounding of their coordinates."""

# A twentieth of the promised thousandth of a pixel, since only two places in each of the lattice's cells are checked.
_LATTICE_ERROR = 5e-5


def map_between(target: Grid, source: Grid) -> LineMapping | PointMapping:
    """The simplest mapping that is right for these grids."""
    if target is source:
        return LineMapping(target, source)
    if not same_plane(target.crs, source.crs):
        return PointMapping(target, source)
    to_source = ~source.transform @ target.transform
    rows, columns = target.shape
    drift = abs(to_source.b) * rows + abs(to_source.d) * columns
    if drift > SAME_POSITION:
        return PointMapping(target, source)
    turn = full_turn(source.crs)
    if turn is None or not source.is_rectilinear or axes_of(source)[0].period:
        return LineMapping(target, source)
    turns = _turns_to_overlap(target, source, turn)
    if len(turns) > 1:
        return PointMapping(target, source)
    if not turns:
        return LineMapping(target, source)
    return LineMapping(target, source, shift=turn * turns[0])


def _turns_to_overlap(target: Grid, source: Grid, turn: float) -> range:
    """The whole turns of longitude by which the target can be moved to overlap the source, unless it lies within it."""
    west, _, east, _ = target.bounds
    source_west, _, source_east, _ = source.bounds
    if source_west <= west + 1e-9 and east - 1e-9 <= source_east:
        return range(0)
    first = math.floor((source_west - east) / turn + 1e-9) + 1
    stop = math.ceil((source_east - west) / turn - 1e-9)
    return range(first, stop)


class LineMapping:
    """The target's rows and columns run along the source's."""

    def __init__(self, target: Grid, source: Grid, shift: float = 0.0) -> None:
        self.target = target
        self.source = source
        self._shift = shift
        self.ratios = self._ratio(axis=0), self._ratio(axis=1)

    def along(self, axis: int, pixels: Floats) -> Floats:
        """Source columns of target columns for axis 0, and rows of rows for axis 1."""
        if axis == 0:
            x, y = self.target.to_map(pixels, 0.0)
        else:
            x, y = self.target.to_map(0.0, pixels)
        in_source = self.source.to_pixels(x + self._shift, y)[axis]
        return snapped(in_source, SAME_POSITION)

    def at(self, columns: Floats, rows: Floats) -> Floats:
        """Planes of source columns and rows, where these target columns and rows cross."""
        return np.array(np.meshgrid(self.along(0, columns), self.along(1, rows)))

    def blend(self, columns: Floats, rows: Floats) -> Blend:
        """The same as `at`, for a kernel to work out as it goes."""
        tables = np.zeros((2, 2, columns.size))
        tables[0, 0] = self.along(0, columns)
        tables[1, 1] = 1
        return Blend(tuple(tables), np.zeros(rows.size, np.int64), (np.ones(rows.size), self.along(1, rows)))

    def whole_shift(self) -> tuple[int, int] | None:
        """If the target's pixels are the source's: the row and the column of its first."""
        if self.target is self.source:
            return 0, 0
        if not (self.target.is_even and self.source.is_even):
            return None
        shifts = []
        for axis, count in zip((1, 0), self.target.shape, strict=True):
            first, beyond = self.along(axis, np.array([0.5, count + 0.5])).tolist()
            if first % 1 != 0.5 or beyond - first != count:
                return None
            shifts.append(math.floor(first))
        return shifts[0], shifts[1]

    def _ratio(self, axis: int) -> float:
        """The most source pixels across one target pixel for axis 0, and down it for axis 1."""
        is_uneven = any((grid.uneven_x, grid.uneven_y)[axis] for grid in (self.target, self.source))
        if not is_uneven:
            return self.target.resolution[axis] / self.source.resolution[axis]
        edges = np.arange(self.target.shape[1 - axis] + 1.0)
        return float(np.abs(np.diff(self.along(axis, edges))).max())


class PointMapping:
    """Any other relation: a rotation, another CRS, or a target that meets the source on both sides of the globe."""

    BLOCKS = 32
    """Local ratios are taken once for each of about this many blocks along the target's longer side."""

    def __init__(self, target: Grid, source: Grid) -> None:
        self.target = target
        self.source = source
        self._operation = operation_between(source, target)
        self._lattice: Lattice | None = None
        if self._operation is not None:
            self._lattice = Lattice(self.exact, target.shape, absolute=_LATTICE_ERROR)
        self.block = math.ceil(max(target.shape) / self.BLOCKS)
        self.local_ratios = self._measure_ratios()
        self.ratios = median(self.local_ratios[0]), median(self.local_ratios[1])

    def source_coordinates(self, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
        """x and y in the source's CRS."""
        x, y = self.target.to_map(columns, rows)
        if self._operation is not None:
            x, y = self._operation.backward(x, y)
        return wrap_longitude(x, self.source), y

    def exact(self, columns: Floats, rows: Floats) -> Floats:
        """Source columns and rows of single points."""
        x, y = self.source_coordinates(columns, rows)
        return snapped(np.array(self.source.to_pixels(x, y)), SAME_POSITION)

    def at(self, columns: Floats, rows: Floats) -> Floats:
        """Planes of source columns and rows, where these rising target columns and rows cross."""
        if self._lattice is None:
            return self.exact(*np.meshgrid(columns, rows))
        return self._lattice.blend(columns, rows, np.float64).planes()

    def blend(self, columns: Floats, rows: Floats) -> Blend:
        """The same as `at`, for a kernel to work out as it goes."""
        if self._lattice is None:
            return Blend.of_planes(self.at(columns, rows))
        return self._lattice.blend(columns, rows, np.float64)

    def whole_shift(self) -> None:
        return None

    def is_smooth(self, columns: Floats, rows: Floats) -> bool:
        """Whether it is known that no seam or pole lies between these columns and rows."""
        if self._lattice is None:
            return full_turn(self.source.crs) is None
        return self._lattice.is_smooth(columns, rows)

    def _measure_ratios(self) -> Floats:
        """The length of a target pixel's two sides in source pixels, at the middle of each block."""
        height, width = self.target.shape
        columns = self._block_middles(width)
        rows = self._block_middles(height)
        here = self.at(columns, rows)
        ratios = []
        for across, down in ((0.25, 0), (0, 0.25)):
            ahead = np.hypot(*(self.at(columns + across, rows + down) - here))
            behind = np.hypot(*(self.at(columns - across, rows - down) - here))
            # Of the two sides, at most one crosses a seam.
            ratios.append(_with_gaps_filled(4 * np.fmin(ahead, behind)))
        return np.array(ratios)

    def _block_middles(self, size: int) -> Floats:
        half = self.block / 2
        return np.minimum(np.arange(half, size + half, self.block), size - 0.5)


def _with_gaps_filled(ratios: Floats) -> Floats:
    is_known = np.isfinite(ratios)
    if not is_known.any():
        return np.ones_like(ratios)
    return np.where(is_known, ratios, median(ratios[is_known]))
