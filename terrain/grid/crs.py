"""Coordinate reference systems as users give them."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar

from pyproj import CRS
from pyproj.exceptions import CRSError

from terrain.errors import OptionError

Given = TypeVar("Given", bound=CRS | None)
Fact = TypeVar("Fact")

_MOST_REMEMBERED = 128


def of_crs(function: Callable[[Given], Fact]) -> Callable[[Given], Fact]:
    """Remember what depends on a CRS alone. The key is its definition, since pyproj would write out WKT to hash it."""
    facts: dict[str | None, Fact] = {}

    @wraps(function)
    def remembered(crs: Given) -> Fact:
        key = None if crs is None else crs.srs
        try:
            return facts[key]
        except KeyError:
            if len(facts) >= _MOST_REMEMBERED:
                facts.clear()
        facts[key] = fact = function(crs)
        return fact

    return remembered


def parse_crs(value: object) -> CRS | None:
    """A CRS from an EPSG code, WKT, a PROJ string, or the CRS object of pyproj, rasterio or odc-geo."""
    if value is None or isinstance(value, CRS):
        return value
    try:
        return _parsed(value) if isinstance(value, str | int) else CRS.from_user_input(value)
    except (CRSError, TypeError) as error:
        shown = " ".join(str(value).split())[:60]
        raise OptionError(f"{shown!r} is not a known CRS; give a code such as EPSG:32633, or WKT.") from error


_parsed = lru_cache(maxsize=_MOST_REMEMBERED, typed=True)(CRS.from_user_input)


@of_crs
def horizontal(crs: CRS) -> CRS:
    """A CRS without its vertical part and its datum shift."""
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if crs.is_bound and crs.source_crs is not None:
        crs = crs.source_crs
    if len(crs.axis_info) > 2:
        return crs.to_2d()
    return crs


@of_crs
def with_datum_shift(crs: CRS) -> CRS:
    """A CRS without its vertical part, but with the shift to WGS 84 that it is bound to."""
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if len(crs.axis_info) > 2:
        return crs.to_2d()
    return crs


@of_crs
def is_angular(crs: CRS) -> bool:
    """Whether x and y are a longitude and a latitude. PROJ does not count planetocentric ones as geographic."""
    return crs.is_geographic or any("latitude" in axis.name.lower() for axis in crs.axis_info)


def same_plane(a: CRS | None, b: CRS | None) -> bool:
    """Whether x and y mean the same in both. A missing CRS is taken to be the other one."""
    if a is None or b is None or a.srs == b.srs:
        return True
    if not horizontal(a).equals(horizontal(b), ignore_axis_order=True):
        return False
    shift = _to_wgs84(a)
    other_shift = _to_wgs84(b)
    return shift is None or other_shift is None or shift == other_shift


@of_crs
def _to_wgs84(crs: CRS) -> list[float] | None:
    """The seven parameters of the shift that a CRS is bound to."""
    if not (crs.is_bound or crs.is_compound):
        return None
    plane = with_datum_shift(crs)
    if not plane.is_bound or plane.coordinate_operation is None:
        return None
    return [*plane.coordinate_operation.towgs84, *[0.0] * 7][:7]


@of_crs
def unit_size(crs: CRS) -> float:
    """One unit of x and y, in metres or in radians."""
    if not crs.axis_info:
        return 1.0
    return float(crs.axis_info[0].unit_conversion_factor)


@of_crs
def full_turn(crs: CRS | None) -> float | None:
    """360° in the units of a geographic CRS. None for any other."""
    if crs is None or not is_angular(crs):
        return None
    return round(math.tau / unit_size(crs), 9)
