"""The body that a CRS lies on, with longitudes east and geodetic latitudes, and PROJ's way between two CRSs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from terrain.errors import OptionError
from terrain.grid.crs import full_turn, horizontal, is_angular, of_crs, unit_size, with_datum_shift
from terrain.grid.grid import Floats

# A point outside a projection's domain comes back from a round trip much further off than this many metres.
_ROUND_TRIP_ERROR = 1000.0


def transformer(origin: CRS, destination: CRS) -> Transformer:
    """Between the horizontal parts of two CRSs, in x, y order. It may change its operation from point to point."""
    return _transformers_from(origin)(destination)


@of_crs
def _transformers_from(origin: CRS) -> Callable[[CRS], Transformer]:
    return of_crs(partial(_new_transformer, origin))


def _new_transformer(origin: CRS, destination: CRS) -> Transformer:
    origin = _longitude_first(with_datum_shift(origin))
    destination = _longitude_first(with_datum_shift(destination))
    try:
        return Transformer.from_crs(origin, destination, always_xy=True)
    except ProjError as error:
        raise OptionError(f"There is no way to transform from {origin.name} to {destination.name}.") from error


@of_crs
def globe_of(crs: CRS | None) -> CRS | None:
    """The true longitude and latitude that a CRS is based on. None for a local one."""
    if crs is None:
        return None
    own = horizontal(crs).geodetic_crs
    if own is None or own.is_geocentric or is_true_longitude_and_latitude(own):
        return own
    return _plain_globe(own)


@of_crs
def is_true_longitude_and_latitude(crs: CRS) -> bool:
    """Not so for a rotated pole, a planetocentric latitude, or a longitude that grows westward."""
    flat = horizontal(crs)
    return flat.is_geographic and not flat.is_derived and all(axis.direction != "west" for axis in flat.axis_info)


def to_globe(crs: CRS, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude in the units of `globe_of(crs)`."""
    if is_true_longitude_and_latitude(crs):
        return x, y
    return finite(*transformer(horizontal(crs), cast(CRS, globe_of(crs))).transform(x, y))


def finite(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """With NaN for both wherever PROJ failed."""
    is_finite = np.isfinite(x) & np.isfinite(y)
    return np.where(is_finite, x, np.nan), np.where(is_finite, y, np.nan)


def is_in_domain(crs: CRS, x: Floats, y: Floats) -> NDArray[np.bool_] | bool:
    """Whether points have a place on the globe."""
    if (turn := full_turn(crs)) is not None:
        return np.abs(y) <= turn / 4 * (1 + 1e-12)
    trip = _round_trip(crs)
    if trip is None:
        return True
    on_globe = finite(*trip.to_globe.transform(x, y))
    back_x, back_y = finite(*trip.to_map.transform(*on_globe))
    returns_in_y = np.abs(back_y - y) < trip.tolerance
    if trip.is_cylinder:  # It goes on past the antimeridian, so there x may come back a whole turn away.
        return returns_in_y
    return returns_in_y & (np.abs(back_x - x) < trip.tolerance)


class _RoundTrip(NamedTuple):
    """Many inverse projections answer for any point, so only the way there and back tells."""

    to_globe: Transformer
    to_map: Transformer
    tolerance: float
    is_cylinder: bool


@of_crs
def _round_trip(crs: CRS) -> _RoundTrip | None:
    globe = globe_of(crs)
    if globe is None:
        return None
    flat = horizontal(crs)
    to_map = transformer(globe, flat)
    return _RoundTrip(transformer(flat, globe), to_map, _ROUND_TRIP_ERROR / unit_size(crs), _is_cylinder(to_map))


def _is_cylinder(to_map: Transformer) -> bool:
    """Whether a projection's meridians are upright."""
    x, _ = to_map.transform(np.array([20.0, 20, 70, 70]), np.array([0.0, 50, 0, 50]))
    at_equator = x[::2]
    further_north = x[1::2]
    return bool(np.isfinite(x).all() and np.allclose(at_equator, further_north, rtol=1e-9))


def _plain_globe(geodetic: CRS) -> CRS:
    description = geodetic.to_json_dict()
    base = description.get("base_crs", description)
    datum = {key: base[key] for key in ("datum", "datum_ensemble") if key in base}
    axes = CRS("OGC:CRS84").to_json_dict()["coordinate_system"]
    return CRS({"type": "GeographicCRS", "name": base["name"], **datum, "coordinate_system": axes})


def _longitude_first(crs: CRS) -> CRS:
    """PROJ's `always_xy` overlooks the planets' kinds of longitude and latitude."""
    if crs.is_bound or not is_angular(crs) or is_true_longitude_and_latitude(crs):
        return crs
    description = crs.to_json_dict()
    description.pop("id", None)
    description["coordinate_system"]["axis"].sort(key=lambda axis: axis["direction"] == "north")
    return CRS(description)
