"""One map that is small enough to draw, and the proportions to draw it in."""

from __future__ import annotations

import math
from dataclasses import dataclass

from affine import Affine
from matplotlib.transforms import Affine2D, Transform
from pyproj import CRS

from terrain.api.colour_limits import Kind
from terrain.attributes import ATTRIBUTES
from terrain.grid.crs import full_turn, unit_size
from terrain.grid.grid import Bounds, Grid
from terrain.kernels.planes import Floats, Plane
from terrain.model.quantity import ELEVATION

DERIVED = tuple(name for name in ATTRIBUTES if name != ELEVATION)
"""The names of the maps that are not heights."""


@dataclass(frozen=True)
class Layer:
    """One map in memory, with NaN in its voids."""

    grid: Grid
    values: Plane
    name: str
    """One of our attributes, or else the source's own word for what it holds."""
    units: str
    kind: Kind
    is_from_east: bool = False
    """Whether an aspect is measured anticlockwise from east."""

    @property
    def is_ground(self) -> bool:
        return self.kind in ("heights", "depths")

    @property
    def heights(self) -> Plane:
        """The values, with the sign that makes them rise with the ground."""
        return -self.values if self.kind == "depths" else self.values


def stretch_of(bounds: Bounds, crs: CRS | None) -> float:
    """How many times longer on the ground a unit of y is than a unit of x, in the middle of the bounds."""
    turn = full_turn(crs)
    if turn is None:
        return 1.0
    _, south, _, north = bounds
    middle_latitude = math.pi * (south + north) / turn
    return 1 / max(math.cos(middle_latitude), 0.01)


def metres_to_a_unit(crs: CRS | None) -> float:
    """The length of a unit of y, on the map or along a meridian."""
    if crs is None:
        return 1.0
    if crs.is_geographic and crs.ellipsoid is not None:
        return unit_size(crs) * crs.ellipsoid.semi_major_metre
    return unit_size(crs)


def true_sides(bounds: Bounds, crs: CRS | None) -> tuple[float, float]:
    """The width and the height of the bounds as they are drawn, both in units of x."""
    west, south, east, north = bounds
    return east - west, (north - south) * stretch_of(bounds, crs)


def picture_grid(bounds: Bounds, crs: CRS | None, side: int) -> Grid:
    """Pixels that are square on the ground, with `side` of them the longer way."""
    width, height = true_sides(bounds, crs)
    longer = max(width, height)
    rows = max(round(side * height / longer), 1)
    columns = max(round(side * width / longer), 1)
    return grid_over(bounds, (rows, columns), crs)


def to_picture(bounds: Bounds, size: Floats) -> Transform:
    """From the map to a picture of the bounds with this width and height, whose lower left corner is at 0."""
    west, south, east, north = bounds
    return Affine2D().translate(-west, -south).scale(size[0] / (east - west), size[1] / (north - south))


def grid_over(bounds: Bounds, shape: tuple[int, int], crs: CRS | None) -> Grid:
    """North-up pixels that fill the bounds."""
    west, south, east, north = bounds
    rows, columns = shape
    return Grid(shape, Affine((east - west) / columns, 0, west, 0, (south - north) / rows, north), crs)
