"""A line through points, measured along the ground."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Geod

from terrain.errors import InputError
from terrain.grid.crs import full_turn, horizontal, unit_size
from terrain.grid.projection import globe_of, to_globe
from terrain.grid.units import map_unit
from terrain.kernels.planes import Floats

# A projection's scale changes along the way, so the line is measured in this many pieces, or at each vertex.
_PIECES = 4096


class _Columns(Protocol):
    @property
    def x(self) -> ArrayLike: ...

    @property
    def y(self) -> ArrayLike: ...


class _Geometry(Protocol):
    @property
    def __geo_interface__(self) -> Mapping[str, object]: ...


Vertices: TypeAlias = Iterable[Sequence[float]] | _Columns | _Geometry
"""Pairs of (x, y), a table with the columns x and y, or a LineString."""


class Route:
    """Legs are straight on a projected map, and take the shortest way between longitudes and latitudes.

    A place on it is a number that rises by one along each leg. Distances are in metres, or else in map units.
    """

    def __init__(self, points: Vertices, crs: CRS | None, on_ground: bool) -> None:
        self._x, self._y = _coordinates(points)
        self._crs = crs
        self._on_ground = on_ground
        legs = self._x.size - 1
        pieces_to_a_leg = max(_PIECES // legs, 1)
        self._places = np.arange(legs * pieces_to_a_leg + 1) / pieces_to_a_leg
        lengths = self._lengths(*self._at_places(self._places))
        self._distances = np.concatenate([[0], np.cumsum(lengths)])
        self.vertices: Floats = self._distances[::pieces_to_a_leg]
        """The distance to each point."""
        self.length = float(self._distances[-1])
        self.units = "m" if on_ground else map_unit(crs).name
        if np.isnan(self.length):
            raise InputError("The line has no place on the globe; give (x, y) in the DEM's CRS, or state crs=.")
        if self.length == 0:
            raise InputError("The line has no length; give two different points.")

    def at(self, distances: Floats) -> tuple[Floats, Floats]:
        """x and y at these distances from the start."""
        return self._at_places(np.interp(distances, self._distances, self._places))

    def _at_places(self, places: Floats) -> tuple[Floats, Floats]:
        last_leg = self._x.size - 2
        leg = np.minimum(places.astype(int), last_leg)
        share = places - leg
        start = np.array([self._x[leg], self._y[leg]])
        end = np.array([self._x[leg + 1], self._y[leg + 1]])
        turn = full_turn(self._crs)
        if self._on_ground and self._crs is not None and turn:
            between = _along_geodesics(start, end, share, _ellipsoid_of(self._crs), turn)
        else:
            between = start + share * (end - start)
        # The vertices stay exactly where they were given.
        x, y = np.select([share == 0, share == 1], [start, end], between)
        return x, y

    def _lengths(self, x: Floats, y: Floats) -> Floats:
        """From each point to the next."""
        on_map = np.hypot(np.diff(x), np.diff(y))
        if not self._on_ground:
            return on_map
        globe = globe_of(self._crs)
        if self._crs is None or globe is None:
            return on_map * (map_unit(self._crs).metres or 1)
        radians = np.multiply(to_globe(self._crs, x, y), unit_size(globe))
        longitudes, latitudes = np.degrees(radians)
        return np.asarray(_ellipsoid_of(self._crs).line_lengths(longitudes, latitudes))


def _ellipsoid_of(crs: CRS) -> Geod:
    return cast("Geod", horizontal(crs).get_geod())


def _along_geodesics(start: Floats, end: Floats, share: Floats, ellipsoid: Geod, turn: float) -> Floats:
    """Positions are rows of longitude and latitude, in a unit of which `turn` make 360°."""
    degrees_to_a_unit = 360 / turn
    from_longitude, from_latitude = start * degrees_to_a_unit
    to_longitude, to_latitude = end * degrees_to_a_unit
    bearing, _, length = ellipsoid.inv(from_longitude, from_latitude, to_longitude, to_latitude)
    longitude, latitude, _ = ellipsoid.fwd(from_longitude, from_latitude, bearing, share * length)
    x = longitude / degrees_to_a_unit
    whole_turns = np.round((x - start[0]) / turn)
    return np.array([x - turn * whole_turns, latitude / degrees_to_a_unit])


def _coordinates(points: Vertices) -> tuple[Floats, Floats]:
    try:
        rows = np.asarray(_rows(points), np.float64)
    except (TypeError, ValueError, NotImplementedError):
        rows = np.empty(0)
    is_a_line = rows.ndim == 2 and rows.shape[1] == 2 and len(rows) >= 2
    if not is_a_line or not np.isfinite(rows).all():
        raise InputError("A line needs two or more points of finite numbers, as in [(x0, y0), (x1, y1)].")
    return rows[:, 0], rows[:, 1]


def _rows(points: Vertices) -> object:
    if hasattr(points, "x") and hasattr(points, "y"):
        return np.column_stack([points.x, points.y])
    if hasattr(points, "__geo_interface__"):
        positions = cast("Sequence[Sequence[float]]", points.__geo_interface__.get("coordinates", ()))
        return [position[:2] for position in positions]
    if hasattr(points, "__len__"):
        return points
    return list(cast("Iterable[Sequence[float]]", points))
