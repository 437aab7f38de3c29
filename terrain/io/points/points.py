"""What a point file holds, and the box that its points lie in."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

from terrain.grid.grid import Bounds, Floats, Grid
from terrain.model.meaning import Meaning

_THINNEST = 1e-7


@dataclass(frozen=True, eq=False)
class Points:
    """Positions and heights as float64 arrays. It unpacks as `x, y, z`."""

    x: Floats
    y: Floats
    z: Floats
    crs: CRS | None = None
    z_unit: str | None = None
    """The unit of z, if the file states one apart from its CRS."""
    _meaning: Meaning = field(default_factory=Meaning)

    @classmethod
    def of(cls, x: Floats, y: Floats, z: Floats, crs: CRS | None, meaning: Meaning) -> Points:
        return cls(x, y, z, crs, meaning.unit, meaning)

    @property
    def meaning(self) -> Meaning:
        """All that the file says of z, for the surface that is fitted to the points."""
        return replace(self._meaning, unit=self.z_unit)

    def in_unit(self, z_unit: str | None) -> Points:
        """With the unit of z that the user gives, if any."""
        return self.of(self.x, self.y, self.z, self.crs, self.meaning.in_unit(z_unit))

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.x, self.y, self.z))

    def __repr__(self) -> str:
        return f"<{self.x.size:,} points; {self.crs.name if self.crs else 'no CRS'}>"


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
