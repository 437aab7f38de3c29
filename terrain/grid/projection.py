"""Carries points from one CRS to another. A point that has no place in either becomes NaN."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from terrain.errors import OptionError
from terrain.grid.crs import full_turn, horizontal, unit_size, with_datum_shift
from terrain.grid.grid import Coordinates, Floats, Grid

# A point outside a projection's domain comes back from a round trip much further off than this many metres.
_ROUND_TRIP_ERROR = 1000.0


@lru_cache(maxsize=32)
def transformer(origin: CRS, destination: CRS) -> Transformer:
    """Between the horizontal parts of two CRSs, in x, y order."""
    origin = with_datum_shift(origin)
    destination = with_datum_shift(destination)
    try:
        return Transformer.from_crs(origin, destination, always_xy=True)
    except ProjError as error:
        raise OptionError(f"There is no way to transform from {origin.name} to {destination.name}.") from error


def globe_of(crs: CRS | None) -> CRS | None:
    """The longitude and latitude that a CRS is based on. None for a local one."""
    if crs is None:
        return None
    return horizontal(crs).geodetic_crs


def to_globe(crs: CRS, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude in the units of `globe_of(crs)`."""
    if crs.is_geographic:
        return x, y
    return _finite(*transformer(crs, globe_of(crs)).transform(x, y))


def project(origin: CRS | None, destination: CRS | None, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Transform arrays of points. A missing CRS is taken to be the other one."""
    if origin is None or destination is None:
        return x, y
    x = np.where(_is_in_domain(origin, x, y), x, np.nan)
    return _finite(*transformer(origin, destination).transform(x, y))


def wrap_longitude(x: Coordinates, grid: Grid) -> Floats:
    """Move longitudes that lie outside a geographic grid by whole turns, to as near to it as they get."""
    x = np.asarray(x)
    turn = full_turn(grid.crs)
    if turn is None:
        return x
    west, _, east, _ = grid.bounds
    middle = (west + east) / 2
    with np.errstate(invalid="ignore"):
        nearest = x - turn * np.round((x - middle) / turn)
        return np.where((x < west) | (x > east), nearest, x)


def _finite(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    is_finite = np.isfinite(x) & np.isfinite(y)
    return np.where(is_finite, x, np.nan), np.where(is_finite, y, np.nan)


def _is_in_domain(crs: CRS, x: Floats, y: Floats) -> NDArray[np.bool_] | bool:
    if (turn := full_turn(crs)) is not None:
        return np.abs(y) <= turn / 4 * (1 + 1e-12)
    if (globe := globe_of(crs)) is None:
        return True
    # Many inverse projections answer for any point, so only a round trip tells.
    to_map = transformer(globe, crs)
    back_x, back_y = _finite(*to_map.transform(*to_globe(crs, x, y)))
    tolerance = _ROUND_TRIP_ERROR / unit_size(crs)
    returns_in_y = np.abs(back_y - y) < tolerance
    if _is_cylinder(to_map):  # It goes on past the antimeridian, so there x may come back a whole turn away.
        return returns_in_y
    return returns_in_y & (np.abs(back_x - x) < tolerance)


def _is_cylinder(to_map: Transformer) -> bool:
    """Whether a projection's meridians are upright."""
    x, _ = to_map.transform(np.array([20.0, 20, 70, 70]), np.array([0.0, 50, 0, 50]))
    at_equator = x[::2]
    further_north = x[1::2]
    return bool(np.isfinite(x).all() and np.allclose(at_equator, further_north, rtol=1e-9))
