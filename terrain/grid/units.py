"""Units of height and of distance."""

from __future__ import annotations

import math
import re
from functools import cache
from typing import NamedTuple

from pyproj import CRS
from pyproj.database import get_units_map

from terrain.errors import choose
from terrain.grid.crs import horizontal, is_angular, of_crs, unit_size


class Unit(NamedTuple):
    name: str
    metres: float | None
    """None if it is not a length that we know."""


METRE = Unit("m", 1.0)
_LENGTHS = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937, "km": 1e3, "dm": 0.1, "cm": 0.01, "mm": 1e-3}
_LENGTHS |= {"in": 0.0254, "yd": 0.9144, "fathom": 1.8288}
_SPELLINGS = {
    "m": "metre meter masl mamsl mnn mnap gpm",
    "ft": "foot feet internationalfoot internationalfeet intlfoot intlfeet footintl",
    "us-ft": "usft ftus usfoot usfeet footus feetus ussurveyfoot ussurveyfeet ussurveyft surveyfoot surveyfeet "
    "footussurvey feetussurvey ftussurvey",
    "km": "kilometre kilometer",
    "dm": "decimetre decimeter",
    "cm": "centimetre centimeter",
    "mm": "millimetre millimeter",
    "in": "inch inches",
    "yd": "yard",
    "fathom": "fath",
}
_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in (name, *spellings.split())}
_NAMES |= {f"{spelling}s": name for spelling, name in _NAMES.items() if len(spelling) > 3}
_UNSTATED = ("", "unknown", "unspecified", "none", "n/a")
# What follows a unit to name a datum, as in "m above sea level" or "feet (NAVD88)".
_DATUM = re.compile(
    r"[\s_,]+(?:above|below|over|relative|wrt|a?msl|asl|a\.s\.l|nap|ahd|odn|navd|ngvd|egm|wgs|mllw).*|\s*\((?!us).*\)"
)
_MULTIPLE = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?)[\s*]+(\D+)")


def height_unit(chosen: str | None, crs: CRS | None, of_band: str | None) -> Unit:
    """The user's choice, else the vertical CRS's unit, else the band's, else a projected CRS's, else metres."""
    if chosen is not None:
        return chosen_unit(chosen)
    if stated := vertical_unit(crs) or stated_unit(of_band):
        return stated
    if crs is None or is_angular(crs):
        return METRE
    of_map = map_unit(crs)
    if crs.is_engineering and of_map.name not in ("ft", "us-ft"):  # Nobody gives a site's heights in kilometres.
        return METRE
    return of_map


def chosen_unit(z_unit: str) -> Unit:
    """Any length that a source could state, or else a refusal."""
    unit = stated_unit(str(z_unit))
    if unit is not None and unit.metres is not None:
        return unit
    return Unit(z_unit, choose("z_unit", z_unit, _LENGTHS))


def stated_unit(spelling: str | None) -> Unit | None:
    """A unit as files spell it. None if that says nothing."""
    if spelling is None or spelling.strip().lower() in _UNSTATED:
        return None
    bare = _DATUM.sub("", spelling.strip().lower())
    factor = 1.0
    if multiple := _MULTIPLE.fullmatch(bare):
        factor = float(multiple[1])
        bare = multiple[2]
    if re.search(r"[\d/^²³]", bare):  # Such as m2, m/m or 1/m.
        return Unit(spelling, None)
    letters = _letters(bare)
    metres = _LENGTHS[_NAMES[letters]] if letters in _NAMES else _lengths_of_epsg().get(letters)
    if not metres or not factor:
        return Unit(spelling, None)
    return unit_of_size(factor * metres, spelling)


@of_crs
def vertical_unit(crs: CRS | None) -> Unit | None:
    if crs is None or len(crs.axis_info) < 3:
        return None
    axis = crs.axis_info[2]
    return unit_of_size(axis.unit_conversion_factor, axis.unit_name)


@of_crs
def map_unit(crs: CRS | None) -> Unit:
    """The unit of x and y. Without a CRS they are taken to be metres."""
    if crs is None or not crs.axis_info:
        return METRE
    name = horizontal(crs).axis_info[0].unit_name
    if is_angular(crs):
        return Unit(name, None)
    return unit_of_size(unit_size(crs), name)


def unit_of_size(metres: float, name: str) -> Unit:
    """Under our own name, if we have one for this length."""
    for known, size in _LENGTHS.items():
        if math.isclose(size, metres):
            return Unit(known, size)
    return Unit(name, metres)


def local_crs(unit: Unit | None) -> CRS | None:
    """For x and y that have a unit and no CRS. Metres need none, since they are the default."""
    if unit is None or unit.metres in (None, 1):
        return None
    axes = [
        {"name": name, "abbreviation": name[0], "direction": direction, "unit": as_proj_unit(unit)}
        for name, direction in (("Easting", "east"), ("Northing", "north"))
    ]
    name = f"Local grid in {unit.name}"
    system = {"subtype": "Cartesian", "axis": axes}
    return CRS({"type": "EngineeringCRS", "name": name, "datum": {"name": "Unknown"}, "coordinate_system": system})


def as_proj_unit(unit: Unit) -> dict[str, object]:
    """As PROJ's JSON describes a length."""
    name = {"m": "metre", "ft": "foot", "us-ft": "US survey foot", "km": "kilometre"}.get(unit.name, unit.name)
    return {"type": "LinearUnit", "name": name, "conversion_factor": unit.metres}


def _letters(spelling: str) -> str:
    return "".join(filter(str.isalpha, spelling.lower()))


@cache
def _lengths_of_epsg() -> dict[str, float]:
    """Such as Clarke's foot."""
    return {_letters(name): unit.conv_factor for name, unit in get_units_map("EPSG", "linear").items()}
