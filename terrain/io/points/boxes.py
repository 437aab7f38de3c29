"""The boxes that points lie in."""

from __future__ import annotations

import math

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

from terrain.grid.grid import Bounds, Floats, Grid

_THINNEST = 1e-7


def are_within(x: Floats, y: Floats, bounds: Bounds) -> NDArray[np.bool_]:
    """A point on the edge is."""
    west, south, east, north = bounds
    return (x >= west) & (x <= east) & (y >= south) & (y <= north)


def extent_of(bounds: Bounds, count: int, crs: CRS | None) -> Grid:
    """A grid that fills the bounds, with about one pixel for each of so many points."""
    west, south, east, north = bounds
    width = max(east - west, _THINNEST)
    height = max(north - south, _THINNEST)
    count = max(count, 1)
    columns = min(math.ceil(math.sqrt(count * width / height)), count)
    rows = math.ceil(count / columns)
    return Grid((rows, columns), Affine(width / columns, 0, west, 0, -height / rows, north), crs)


def box_of(x: Floats, y: Floats) -> Bounds:
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())
