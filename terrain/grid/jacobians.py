"""How many metres east and north a unit of x and of y spans, as 2 × 2 matrices in an array's last two axes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from pyproj import CRS

from terrain.grid.crs import full_turn, of_crs, unit_size
from terrain.grid.globe import globe_of, is_true_longitude_and_latitude, to_globe
from terrain.grid.grid import Floats

# Half of a finite difference, in metres: long against the rounding of a projection, short against the Earth.
_STEP = 50.0
_LONGEST_STEP = 1e-5  # In radii, for moons and asteroids.
# A point, its two neighbours along x, and its two along y.
_STEPS_IN_X = np.array([0, 1, -1, 0, 0])
_STEPS_IN_Y = np.array([0, 0, 0, 1, -1])


class _Ellipsoid(NamedTuple):
    radius: float
    squashing: float
    """The square of the eccentricity."""

    def across(self, latitude: Floats) -> Floats:
        """The radius of curvature at right angles to the meridian."""
        return self.radius / np.sqrt(1 - self.squashing * np.sin(latitude) ** 2)

    def in_space(self, longitude: Floats, latitude: Floats) -> list[Floats]:
        """Geocentric x, y and z."""
        across = self.across(latitude)
        from_axis = across * np.cos(latitude)
        above_equator = across * (1 - self.squashing) * np.sin(latitude)
        return [from_axis * np.cos(longitude), from_axis * np.sin(longitude), above_equator]


def ground_jacobians(crs: CRS | None, x: Floats, y: Floats, from_pole: float) -> Floats:
    """Rows are east and north, and columns x and y. A latitude is taken no nearer to a pole than `from_pole`."""
    assert crs is not None, "A local CRS has a uniform metric."
    ellipsoid, radians = _globe_under(crs)
    radius = ellipsoid.radius
    turn = full_turn(crs)
    step = min(_STEP, _LONGEST_STEP * radius) / unit_size(crs)
    if turn is None:
        return _by_differences(crs, ellipsoid, radians, x, y, step)
    y = np.clip(y, from_pole - turn / 4, turn / 4 - from_pole)
    if not is_true_longitude_and_latitude(crs):
        return _by_differences(crs, ellipsoid, radians, x, y, step / radius)
    latitude = y * radians
    across = ellipsoid.across(latitude)
    east = across * np.cos(latitude)
    north = across**3 * (1 - ellipsoid.squashing) / radius**2
    return matrices(east, 0 * east, 0 * east, north) * radians


@of_crs
def _globe_under(crs: CRS) -> tuple[_Ellipsoid, float]:
    """Its shape, and the radians in a unit of its longitude."""
    globe = globe_of(crs)
    assert globe is not None and globe.ellipsoid is not None, "A local CRS has a uniform metric."
    radius = globe.ellipsoid.semi_major_metre
    return _Ellipsoid(radius, 1 - (globe.ellipsoid.semi_minor_metre / radius) ** 2), unit_size(globe)


def _by_differences(crs: CRS, ellipsoid: _Ellipsoid, radians: float, x: Floats, y: Floats, step: float) -> Floats:
    """Differences in space stay smooth at the poles and the antimeridian, where those of longitude do not."""
    angles = to_globe(crs, np.add.outer(step * _STEPS_IN_X, x), np.add.outer(step * _STEPS_IN_Y, y))
    longitudes, latitudes = (angle * radians for angle in angles)
    places = np.array(ellipsoid.in_space(longitudes, latitudes))
    along_axes = _difference(places[:, 2::2], places[:, :1], places[:, 1::2]) / step
    east, north = _east_and_north(along_axes, longitudes[0], latitudes[0])
    return matrices(*east, *north)


def _difference(behind: Floats, here: Floats, ahead: Floats) -> Floats:
    """Central, or one-sided at the edge of a projection."""
    central = (ahead - behind) / 2
    if not np.isnan(central).any():
        return central
    one_sided = np.where(np.isnan(ahead), here - behind, ahead - here)
    return np.where(np.isnan(central), one_sided, central)


def _east_and_north(vector: Floats, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """The level parts of a geocentric vector at a place."""
    x, y, z = vector
    cosine = np.cos(longitude)
    sine = np.sin(longitude)
    outward = x * cosine + y * sine
    east = y * cosine - x * sine
    north = z * np.cos(latitude) - outward * np.sin(latitude)
    return east, north


def matrices(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """[[a, b], [c, d]] at each point."""
    return np.array([a, b, c, d]).reshape(4, -1).T.reshape(*np.shape(a), 2, 2)


def inverses(stack: Floats) -> Floats:
    (a, b), (c, d) = np.moveaxis(stack, (-2, -1), (0, 1))
    determinant = a * d - b * c
    return matrices(d, -b, -c, a) / determinant[..., None, None]
