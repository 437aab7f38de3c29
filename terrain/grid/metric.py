"""The ground metric: how far east and north on the ground a step along each of a grid's axes goes."""

from __future__ import annotations

from dataclasses import field
from functools import cached_property, lru_cache

import numpy as np
from pyproj import CRS

from terrain.grid.axes import axes_of, directions
from terrain.grid.crs import same_plane
from terrain.grid.grid import Floats, Grid
from terrain.grid.jacobians import ground_jacobians, inverses, matrices
from terrain.grid.lattice import Lattice
from terrain.grid.projection import globe_of, operation_from
from terrain.grid.units import map_unit
from terrain.grid.window import Window
from terrain.kernels.blend import Blend
from terrain.records import record

_LATTICE_ERROR = 2e-7
_ROUNDING = float(np.finfo(np.float32).eps)
_NET = 17
_ALL_FIELDS = slice(None)
_DIAGONAL_FIELDS = slice(None, None, 3)


@record
class Metric:
    """Derivatives come along the axes of `frame`, and are wanted at points in `crs`, whose y is grid north."""

    frame: Grid
    crs: CRS | None = field(hash=False)
    on_ground: bool
    true_north: bool

    @property
    def is_uniform(self) -> bool:
        is_flat = globe_of(self.frame.crs) is None or not (self.on_ground or self.true_north)
        return is_flat and same_plane(self.frame.crs, self.crs)

    def at(self, x: Floats, y: Floats) -> Floats:
        """A stack of (east for x, east for y, north for x, north for y)."""
        if self.is_uniform:
            scale = 1.0
            if self.on_ground:
                scale = map_unit(self.frame.crs).metres or 1.0
            return np.multiply.outer(scale * directions(self.frame).ravel(), np.ones(np.shape(x)))
        with np.errstate(all="ignore"):
            along_axes = self._matrices(x, y) @ directions(self.frame)
        return along_axes.reshape(-1, 4).T.reshape(4, *np.shape(x))

    def _matrices(self, x: Floats, y: Floats) -> Floats:
        """What a unit of the frame's x and y comes to, in the wanted distances and directions."""
        own = self.frame.crs
        # Along a pole, x has no length at all. A row there is measured half a row away from it.
        from_pole = self.frame.resolution[1] / 2
        if self.crs is None or same_plane(own, self.crs):
            ground = target = ground_jacobians(own, x, y, from_pole)
        else:
            in_frame = operation_from(self.frame, self.crs).backward(x, y)
            ground = ground_jacobians(own, *in_frame, from_pole)
            target = ground_jacobians(self.crs, x, y, from_pole=1e-9)
        to_grid_north = _rotations_to_grid_north(target)
        if self.on_ground:
            return ground if self.true_north else to_grid_north @ ground
        on_map = inverses(target) @ ground
        return to_grid_north.swapaxes(-1, -2) @ on_map if self.true_north else on_map


def _rotations_to_grid_north(jacobians: Floats) -> Floats:
    east = jacobians[..., 0, 1]
    north = jacobians[..., 1, 1]
    return matrices(north, -east, east, north) / np.hypot(east, north)[..., None, None]


class MetricOnGrid:
    """A metric at the pixels of a grid."""

    def __init__(self, metric: Metric, grid: Grid) -> None:
        self._metric = metric
        self._grid = grid
        self._lattice: Lattice | None = None
        self._rows_alike = 0
        if metric.is_uniform:
            self._samples = metric.at(np.zeros(1), np.zeros(1))
        else:
            self._lattice = Lattice(self._exact, grid.shape, relative=_LATTICE_ERROR)
            self._samples = self._lattice.knots
            self._rows_alike = int(min(self._lattice.rows_alike(_ROUNDING), grid.shape[0]))
        self._fields = _DIAGONAL_FIELDS if _is_diagonal(self._samples) else _ALL_FIELDS

    def blend(self, window: Window, dtype: np.dtype[np.floating]) -> Blend:
        rows = window.shape[0]
        if self._lattice is None:
            row = 0
        elif rows <= self._rows_alike and dtype == np.float32:
            # Many tiles above one another can share one row, to within rounding.
            group = (window.top + rows // 2) // self._rows_alike
            middle = group * self._rows_alike + self._rows_alike // 2
            row = min(middle, self._grid.shape[0] - 1)
        else:
            return self._lattice.blend(*window.centres(), dtype, self._fields)
        fields = _one_row(self, Window(row, row + 1, window.left, window.right), dtype)
        return Blend(fields, np.zeros(rows, np.int64), (np.ones(rows, dtype),))

    def along_row(self, row: Window, dtype: np.dtype[np.floating]) -> tuple[Floats, ...]:
        if self._lattice is None:
            everywhere = np.asarray(self._samples, dtype)[self._fields]
            return tuple(np.repeat(everywhere, row.shape[1], axis=1)[:, None])
        return tuple(self._lattice.blend(*row.centres(), dtype, self._fields).planes())

    def _exact(self, columns: Floats, rows: Floats) -> Floats:
        return self._metric.at(*self._grid.to_map(columns, rows))


_one_row = lru_cache(maxsize=32)(MetricOnGrid.along_row)


def _is_diagonal(fields: Floats) -> bool:
    east_for_x, east_for_y, north_for_x, north_for_y = np.abs(fields)
    negligible = _LATTICE_ERROR * np.minimum(east_for_x, north_for_y)
    return bool((east_for_y + north_for_x <= negligible).all())


@lru_cache(maxsize=8)
def metric_on_grid(metric: Metric, grid: Grid) -> MetricOnGrid:
    """Maps of one grid are often made in turn, and so are the layers of a stack."""
    return MetricOnGrid(metric, grid)


class GroundScale:
    """How large a grid's own pixels are, in the unit of distance. Nothing is worked out until it is asked for."""

    def __init__(self, grid: Grid, metric: Metric, z_factor: float) -> None:
        self.z_factor = z_factor
        """Turns heights into that unit."""
        self._grid = grid
        self._metric = metric

    def steps(self, window: Window) -> Floats:
        """By east and north, by column and row, and by pixel: the way to the next pixel."""
        fields = self._on_grid.blend(window, np.dtype(np.float64)).planes()
        if len(fields) == 2:
            zeros = np.zeros(window.shape)
            fields = np.array([fields[0], zeros, zeros, fields[1]])
        pixel = [axis.step for axis in axes_of(self._grid)]
        return fields.reshape(2, 2, *window.shape) * np.reshape(pixel, (2, 1, 1))

    @cached_property
    def smallest_pixel(self) -> float:
        """The shortest side, on a net over the grid."""
        rows, columns = (np.linspace(0.5, length - 0.5, _NET) for length in self._grid.shape)
        fields = self._metric.at(*self._grid.to_map(*np.meshgrid(columns, rows))).reshape(2, 2, -1)
        return float(np.nanmin(np.hypot(*fields) * np.reshape(self._grid.resolution, (2, 1))))

    @cached_property
    def _on_grid(self) -> MetricOnGrid:
        return metric_on_grid(self._metric, self._grid)
