"""The plane in which points are triangulated."""

from __future__ import annotations

import numpy as np
from pyproj import CRS, Geod

from terrain.errors import InputError
from terrain.grid.crs import horizontal, is_angular
from terrain.grid.grid import Floats
from terrain.records import record


@record
class Frame:
    """Map coordinates as they are, or longitude and latitude stretched to metres at the points' middle latitude.

    A stretch keeps straight lines straight, so the surface covers the same outline in both.
    """

    scale: tuple[float, float] = (1.0, 1.0)
    geod: Geod | None = None
    turn: float = 360.0
    """A full circle in map units."""
    middle: float = 0.0
    """The longitude half a turn from the seam."""

    @classmethod
    def around(cls, x: Floats, y: Floats, crs: CRS | None) -> Frame:
        """The frame for these points."""
        if crs is None:
            return cls()
        crs = horizontal(crs)
        geod = crs.get_geod()
        if not is_angular(crs) or geod is None:
            return cls()
        radians = crs.axis_info[0].unit_conversion_factor
        turn = round(2 * np.pi / radians, 9)
        if np.abs(y).max() > turn / 4 or np.abs(x).max() > 2 * turn:
            raise InputError(
                f"The CRS is in longitude and latitude, but x reaches {x[np.abs(x).argmax()]:.8g} and y "
                f"{y[np.abs(y).argmax()]:.8g}; give longitude first, or the CRS that the points are in."
            )
        latitude = radians * (y.min() + y.max()) / 2
        squash = 1 - geod.es * np.sin(latitude) ** 2
        parallel_radius = geod.a * np.cos(latitude) / squash**0.5
        meridian_radius = geod.a * (1 - geod.es) / squash**1.5
        scale = float(parallel_radius * radians), float(meridian_radius * radians)
        return cls(scale, geod, turn, _middle_longitude(x, turn))

    def unwrap(self, x: Floats) -> Floats:
        """Longitudes in either convention, moved by whole turns to the points' side of the seam."""
        if self.geod is None:
            return x
        with np.errstate(invalid="ignore"):
            return x - self.turn * np.rint((x - self.middle) / self.turn)

    def place(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Map coordinates in this frame."""
        if self.geod is None:
            return x, y
        return self.unwrap(x) * self.scale[0], y * self.scale[1]

    def rounding(self, x: Floats, y: Floats) -> float:
        """How far rounding alone can move points that lie at about these places in the frame."""
        largest = max(np.abs(x).max(), np.abs(y).max())
        if self.geod is not None:
            largest = max(largest, self.turn * self.scale[0])
        return float(np.spacing(largest))

    def lengths(self, x0: Floats, y0: Floats, x1: Floats, y1: Floats) -> Floats:
        """Distances between places in the frame: in map units, or in metres on the ellipsoid."""
        if self.geod is None:
            return np.hypot(x1 - x0, y1 - y0)
        to_x, to_y = (360 / self.turn / scale for scale in self.scale)
        first_latitude = np.clip(y0 * to_y, -90, 90)
        last_latitude = np.clip(y1 * to_y, -90, 90)
        _, _, distances = self.geod.inv(x0 * to_x, first_latitude, x1 * to_x, last_latitude)
        return distances

    def per_map_unit(self, terms: int) -> Floats:
        """What turns (z, z_x, z_y, z_xx, z_xy, z_yy), or the first few, from this frame to map units."""
        sx, sy = self.scale
        return np.array([1, sx, sy, sx * sx, sx * sy, sy * sy])[:terms]


def _middle_longitude(x: Floats, turn: float) -> float:
    """The middle of the longitudes as given, unless they leave a wide gap that makes a better place for the seam."""
    if np.ptp(x) > turn / 2:
        circle = np.sort(x % turn)
        gaps = np.diff(circle, append=circle[0] + turn)
        widest = gaps.argmax()
        if gaps[widest] > max(turn / 4, (turn - np.ptp(x)) * (1 + 1e-9)):
            middle = circle[widest] + gaps[widest] / 2 + turn / 2
            return float((middle + turn / 4) % turn - turn / 4)
    return float(x.min() + x.max()) / 2
