"""The proportions to draw a map in, and its relief."""

from __future__ import annotations

import math

import numpy as np
from affine import Affine
from matplotlib.transforms import Affine2D, Transform
from pyproj import CRS

from terrain.colour.scales import Layer
from terrain.colour.shading import Light, shade_of, veil
from terrain.grid.crs import full_turn, unit_size
from terrain.grid.grid import Bounds, Grid
from terrain.kernels.planes import Floats, Plane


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


def relief_of(heights: Layer) -> Plane:
    """A `veil` for heights, lit from the north-west."""
    east, north = _gradient(heights)
    east = np.where(np.isnan(heights.values), np.nan, east)
    return veil(shade_of(east, north, Light()), Light())


def _gradient(layer: Layer) -> tuple[Plane, Plane]:
    """Eastward and northward, per unit of y."""
    grid = layer.grid
    across = _differences(layer.heights)
    down = _differences(layer.heights.T).T
    if grid.is_rectilinear:
        rows, columns = grid.shape
        x, y = grid.to_map(np.arange(columns + 1.0), np.arange(rows + 1.0))
        east = across / np.diff(x)
        north = down / np.diff(y)[:, None]
    else:
        to_pixels = ~grid.transform
        east = across * to_pixels.a + down * to_pixels.d
        north = across * to_pixels.b + down * to_pixels.e
    return east * stretch_of(grid.bounds, grid.crs), north


def _differences(values: Plane) -> Plane:
    """Along rows: central, or one-sided beside a void, or zero between two."""
    steps = np.diff(values, prepend=np.nan, append=np.nan)
    behind = steps[:, :-1]
    ahead = steps[:, 1:]
    differences = np.select([np.isnan(behind), np.isnan(ahead)], [ahead, behind], (behind + ahead) / 2)
    return np.nan_to_num(differences)
