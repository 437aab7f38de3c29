"""A raster's shape, transform and CRS as one small immutable value."""

from __future__ import annotations

import math
from dataclasses import field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import CRS

from terrain.grid.window import Window
from terrain.kernels.planes import Floats
from terrain.records import record

Bounds = tuple[float, float, float, float]
"""West, south, east, north."""
Coordinates: TypeAlias = Floats | float
"""One position along an axis, or many."""


class Spacing(NamedTuple):
    """Where the pixels lie along one axis."""

    edge: float
    """The outer edge of the first pixel."""
    step: float
    """Signed. On an uneven axis it is the mean."""
    uneven: tuple[float, ...] | None = None
    """The centres, if they are not evenly spaced."""

    @classmethod
    def of_centres(cls, positions: ArrayLike) -> Spacing:
        """Even, unless the centres differ from that by more than float64 rounding."""
        centres = np.asarray(positions, np.float64)
        step = (centres[-1] - centres[0]) / (centres.size - 1)
        even = centres[0] + step * np.arange(centres.size)
        rounding = 1e-9 * abs(step) + 4 * np.spacing(np.abs(centres).max())
        if np.abs(centres - even).max() <= rounding:
            return cls(float(centres[0] - step / 2), float(step))
        first_edge = 1.5 * centres[0] - 0.5 * centres[1]
        last_edge = 1.5 * centres[-1] - 0.5 * centres[-2]
        mean_step = (last_edge - first_edge) / centres.size
        return cls(float(first_edge), float(mean_step), tuple(centres.tolist()))

    def to_map(self, pixel: Coordinates) -> Floats:
        if self.uneven is None:
            return np.multiply(self.step, pixel) + self.edge
        return piecewise_linear(pixel, np.arange(len(self.uneven)) + 0.5, np.array(self.uneven))

    def to_pixels(self, position: Coordinates) -> Floats:
        if self.uneven is None:
            return np.subtract(position, self.edge) / self.step
        return piecewise_linear(position, np.array(self.uneven), np.arange(len(self.uneven)) + 0.5)


@record
class Grid:
    """Where the pixels lie. A sample sits at pixel coordinates (column + ½, row + ½).

    An unevenly spaced axis lists its centres in `uneven_x` or `uneven_y`. Its pixels then meet half-way between
    centres, and `transform` gives the same extent with the mean spacing.
    """

    shape: tuple[int, int]
    transform: Affine
    crs: CRS | None = field(default=None, hash=False)
    uneven_x: tuple[float, ...] | None = None
    uneven_y: tuple[float, ...] | None = None

    @classmethod
    def from_centres(cls, x: ArrayLike, y: ArrayLike, crs: CRS | None = None) -> Grid:
        """The grid with exactly these strictly monotone centres, at least two on each axis."""
        return cls.from_spacings((np.size(y), np.size(x)), Spacing.of_centres(x), Spacing.of_centres(y), crs)

    @classmethod
    def from_spacings(cls, shape: tuple[int, int], x: Spacing, y: Spacing, crs: CRS | None = None) -> Grid:
        """A rectilinear grid."""
        return cls(shape, Affine(x.step, 0, x.edge, 0, y.step, y.edge), crs, x.uneven, y.uneven)

    @property
    def window(self) -> Window:
        return Window.of(self.shape)

    @property
    def is_even(self) -> bool:
        return self.uneven_x is None and self.uneven_y is None

    @property
    def is_rectilinear(self) -> bool:
        """Whether rows run along x and columns along y."""
        return bool(self.transform.b == 0 and self.transform.d == 0)

    @cached_property
    def resolution(self) -> tuple[float, float]:
        """A pixel's width and height in map units, both positive."""
        t = self.transform
        return math.hypot(t.a, t.d), math.hypot(t.b, t.e)

    @property
    def bounds(self) -> Bounds:
        rows, columns = self.shape
        x, y = self.to_map(np.array([0, columns, 0, columns]), np.array([0, 0, rows, rows]))
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    def centres(self) -> tuple[Floats, Floats]:
        """The x of each column and the y of each row of a rectilinear grid."""
        return self.to_map(*self.window.centres())

    def to_map(self, column: Coordinates, row: Coordinates) -> tuple[Floats, Floats]:
        """Map coordinates of pixel coordinates. On a rectilinear grid the two may differ in shape."""
        if self.is_rectilinear:
            along_x, along_y = self._spacings()
            return along_x.to_map(column), along_y.to_map(row)
        t = self.transform
        x = np.multiply(t.a, column) + t.b * row + t.c
        y = np.multiply(t.d, column) + t.e * row + t.f
        return x, y

    def to_pixels(self, x: Coordinates, y: Coordinates) -> tuple[Floats, Floats]:
        """Pixel coordinates (column, row) of map coordinates: the inverse of `to_map`."""
        if self.is_rectilinear:
            along_x, along_y = self._spacings()
            return along_x.to_pixels(x), along_y.to_pixels(y)
        t = self.transform
        scaled_x = np.subtract(x, t.c) / t.determinant
        scaled_y = np.subtract(y, t.f) / t.determinant
        column = t.e * scaled_x - t.b * scaled_y
        row = t.a * scaled_y - t.d * scaled_x
        return column, row

    def _spacings(self) -> tuple[Spacing, Spacing]:
        t = self.transform
        return Spacing(t.c, t.a, self.uneven_x), Spacing(t.f, t.e, self.uneven_y)


def piecewise_linear(at: Coordinates, knots: Floats, values: Floats) -> Floats:
    """Linear interpolation that goes on straight beyond both ends."""
    if knots[0] > knots[-1]:
        return piecewise_linear(at, knots[::-1], values[::-1])
    before = np.clip(np.searchsorted(knots, at, side="right") - 1, 0, knots.size - 2)
    after = before + 1
    share = (at - knots[before]) / (knots[after] - knots[before])
    return values[before] + share * (values[after] - values[before])
