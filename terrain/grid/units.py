"""Units of height and of distance."""

from __future__ import annotations

import math
from typing import NamedTuple

from pyproj import CRS

from terrain.errors import choose
from terrain.grid.crs import horizontal, unit_size


class Unit(NamedTuple):
    name: str
    metres: float | None
    """None if it is not a length that we know."""


METRE = Unit("m", 1.0)
_LENGTHS = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937, "km": 1e3, "dm": 0.1, "cm": 0.01, "mm": 1e-3}
_LENGTHS |= {"in": 0.0254, "yd": 0.9144, "fathom": 1.8288}
_SPELLINGS = {
    "m": "metre meter masl mamsl mabovesealevel metresabovesealevel metersabovesealevel gpm",
    "ft": "foot feet internationalfoot internationalfeet",
    "us-ft": "usft ftus usfoot usfeet footus feetus ussurveyfoot ussurveyfeet ussurveyft surveyfoot surveyfeet",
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


def height_unit(chosen: str | None, crs: CRS | None, of_band: str | None) -> Unit:
    """The user's choice, else the vertical CRS's unit, else the band's, else a projected CRS's, else metres."""
    if chosen is not None:
        name = _standard_name(str(chosen)) or chosen
        return Unit(name, choose("z_unit", name, _LENGTHS))
    if crs is not None and len(crs.axis_info) > 2:
        return _of_size(crs.axis_info[2].unit_conversion_factor, crs.axis_info[2].unit_name)
    if of_band and of_band.strip().lower() not in ("", "unknown", "unspecified", "none"):
        if known := _standard_name(of_band):
            return Unit(known, _LENGTHS[known])
        return Unit(of_band, None)
    if crs is None or crs.is_geographic:
        return METRE
    return map_unit(crs)


def map_unit(crs: CRS | None) -> Unit:
    """The unit of x and y. Without a CRS they are taken to be metres."""
    if crs is None or not crs.axis_info:
        return METRE
    name = horizontal(crs).axis_info[0].unit_name
    if crs.is_geographic:
        return Unit(name, None)
    return _of_size(unit_size(crs), name)


def _standard_name(spelling: str) -> str | None:
    letters = "".join(filter(str.isalpha, spelling.lower()))
    return _NAMES.get(letters)


def _of_size(metres: float, name: str) -> Unit:
    """Under our own name, if we have one for this length."""
    for known, size in _LENGTHS.items():
        if math.isclose(size, metres):
            return Unit(known, metres)
    return Unit(name, metres)
