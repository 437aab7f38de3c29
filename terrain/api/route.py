"""A line through points, measured along the ground."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyproj import CRS

from terrain.errors import InputError
from terrain.grid.crs import full_turn, horizontal, unit_size
from terrain.grid.grid import Floats
from terrain.grid.projection import globe_of, to_globe
from terrain.grid.units import map_unit

# A projection's scale changes along the way, so the line is measured in this many pieces, or at each vertex.
_PIECES = 4096


class Route:
    """Legs are straight on a projected map, and take the shortest way between longitudes and latitudes.

    A place on it is a number that rises by one along each leg. Distances are in metres, or else in map units.
    """

    def __init__(self, points: Any, crs: CRS | None, on_ground: bool) -> None:
        self._x, self._y = _vertices(points)
        self._crs, self._on_ground = crs, on_ground
        legs = self._x.size - 1
        pieces = max(_PIECES // legs, 1)
        self._places = np.arange(legs * pieces + 1) / pieces
        self._distances = np.concatenate([[0], np.cumsum(self._steps(*self._at(self._places)))])
        self.vertices: Floats = self._distances[::pieces]
        """The distance to each point."""
        self.length = float(self._distances[-1])
        self.units = "m" if on_ground else map_unit(crs).name
        if np.isnan(self.length):
            raise InputError("The line has no place on the globe; give (x, y) in the DEM's CRS, or state crs=.")
        if self.length == 0:
            raise InputError("The line has no length; give two different points.")

    def at(self, distances: Floats) -> tuple[Floats, Floats]:
        """x and y at these distances from the start."""
        return self._at(np.interp(distances, self._distances, self._places))

    def _at(self, places: Floats) -> tuple[Floats, Floats]:
        leg = np.minimum(places.astype(int), self._x.size - 2)
        share, x0, y0, x1, y1 = places - leg, self._x[leg], self._y[leg], self._x[leg + 1], self._y[leg + 1]
        x, y = x0 + share * (x1 - x0), y0 + share * (y1 - y0)
        if self._on_ground and self._crs is not None and (turn := full_turn(self._crs)):
            geod, degrees = self._geod(self._crs), 360 / turn
            bearing, _, length = geod.inv(x0 * degrees, y0 * degrees, x1 * degrees, y1 * degrees)
            x, y = (angle / degrees for angle in geod.fwd(x0 * degrees, y0 * degrees, bearing, share * length)[:2])
            x -= turn * np.round((x - x0) / turn)
        return np.select([share == 0, share == 1], [x0, x1], x), np.select([share == 0, share == 1], [y0, y1], y)

    def _steps(self, x: Floats, y: Floats) -> Floats:
        globe = globe_of(self._crs)
        if self._on_ground and self._crs is not None and globe is not None:
            longitudes, latitudes = np.degrees(np.multiply(to_globe(self._crs, x, y), unit_size(globe)))
            return np.asarray(self._geod(self._crs).line_lengths(longitudes, latitudes))
        return np.hypot(np.diff(x), np.diff(y)) * ((map_unit(self._crs).metres or 1) if self._on_ground else 1)

    @staticmethod
    def _geod(crs: CRS) -> Any:
        return horizontal(crs).get_geod()


def _vertices(points: Any) -> tuple[Floats, Floats]:
    try:
        rows = np.asarray(np.column_stack([points.x, points.y]) if _has_columns(points) else _rows(points), np.float64)
    except (TypeError, ValueError, NotImplementedError):
        rows = np.empty(0)
    if rows.ndim != 2 or rows.shape[1] != 2 or len(rows) < 2 or not np.isfinite(rows).all():
        raise InputError("A line needs two or more points of finite numbers, as in [(x0, y0), (x1, y1)].")
    return rows[:, 0], rows[:, 1]


def _has_columns(points: Any) -> bool:
    return hasattr(points, "x") and hasattr(points, "y")


def _rows(points: Any) -> Any:
    if hasattr(points, "__geo_interface__"):
        return [position[:2] for position in points.__geo_interface__.get("coordinates", ())]
    return points if hasattr(points, "__len__") else list(points)
