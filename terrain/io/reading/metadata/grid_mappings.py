"""The CRS that the CF conventions give to a variable and its axes, in a file or in xarray alike."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from terrain.errors import OptionError
from terrain.grid.crs import full_turn, horizontal, parse_crs, with_datum_shift
from terrain.grid.units import METRE, Unit, local_crs, map_unit, stated_unit
from terrain.grid.vertical import compound, in_unit, with_shift_in_its_name
from terrain.io.reading.metadata.axes import Attributes, StatedAxis, have_units_of_degrees, say_degrees
from terrain.model.meaning import Meaning
from terrain.model.quantity import differ

USUAL_MAPPINGS = ("spatial_ref", "crs")
"""The variables to try where none is named."""

_WHOLE_DEFINITIONS = ("crs_wkt", "spatial_ref")
_CODES = ("epsg_code", "EPSG_code", "epsg", "spatial_epsg")
_PROJ_STRINGS = ("proj4", "proj4text", "proj4string", "proj4_string", "proj4_params", "proj_params", "pyproj_srs")
_OTHER_DEFINITIONS = (*_CODES, "esri_pe_string", *_PROJ_STRINGS)
CRS_KEYS = ("crs", *_WHOLE_DEFINITIONS, *_OTHER_DEFINITIONS)
"""The attributes of a variable or a file that may hold a CRS."""
_EXTENDED_FORM = re.compile(r"(\S+):\s+((?:[^\s:]+(?:\s+|$))*)")
_MERIDIAN = {"prime_meridian_name", "longitude_of_prime_meridian"}
_RADIANS = ("rad", "radian", "radians")
_FURTHEST = 5e7
"""Metres. No map coordinate is larger."""


def mapping_name(grid_mapping: object, axes: Collection[str]) -> str | None:
    """The variable that a `grid_mapping` attribute names for these axes, as in 'wgs: lat lon osgb: x y'."""
    text = str(grid_mapping or "").strip()
    pairs = _EXTENDED_FORM.findall(text)
    for name, coordinates in pairs:
        if set(coordinates.split()) & set(axes):
            return name
    if len(pairs) == 1:  # The axes have been renamed.
        return pairs[0][0]
    return None if pairs else text or None


def is_mapping(attrs: Attributes) -> bool:
    return any(key in attrs for key in (*_WHOLE_DEFINITIONS, "grid_mapping_name"))


def stated_crs(mapping: Attributes, holders: Sequence[Attributes], x: StatedAxis | None) -> CRS | None:
    """`holders` are the attributes of the variable and then of its file. An `OptionError` says what is wrong."""
    whole = _first_of([mapping], _WHOLE_DEFINITIONS)
    if whole is None:
        whole = _first_of([*holders, x.attrs if x else {}], ("crs",))
    if whole is not None:
        crs = _parsed(whole)
        return crs and with_shift_in_its_name(crs)
    if (crs := _of_parameters(mapping, x)) is not None:
        return _fitted_to(crs, holders[0]) if "grid_mapping_name" in mapping else crs
    # No convention covers these, so what they hold may be anything.
    loose = _first_of(holders, CRS_KEYS)
    with suppress(OptionError):
        return None if loose is None else _parsed(str(loose))
    return None


def under_crs(
    x: StatedAxis, y: StatedAxis, crs: CRS | None, *, trusts_labels: bool
) -> tuple[StatedAxis, StatedAxis, CRS | None]:
    """The axes in the units of their CRS, and that CRS, which they themselves imply if none is stated.

    Some labels only echo an earlier CRS. So without `trusts_labels`, kilometres alone count against this one.
    """
    if _are_in_radians(x, y) and (crs is None or full_turn(crs) == 360):
        x, y = (axis._replace(values=np.degrees(axis.values)) for axis in (x, y))
    x_unit, y_unit = _units_of(x, y)
    if crs is None:
        if say_degrees(x, y):
            return x, y, _parsed_text("EPSG:4326")
        return x, y, local_crs(x_unit) if x_unit == y_unit else None
    if crs.is_projected and trusts_labels and have_units_of_degrees(x, y) and say_degrees(x, y):
        return x, y, horizontal(crs).geodetic_crs
    return _converted(x, x_unit, crs, trusts_labels), _converted(y, y_unit, crs, trusts_labels), crs


def _of_parameters(mapping: Attributes, x: StatedAxis | None) -> CRS | None:
    other = _first_of([mapping], _OTHER_DEFINITIONS)
    # A code names the datum, which the parameters seldom do.
    is_code = re.fullmatch(r"(?i)(epsg:)?\d+", str(other)) is not None
    if "grid_mapping_name" in mapping and not is_code:
        try:
            return CRS.from_cf(_with_whole_globe(_in_metres(mapping, x)))
        except (CRSError, KeyError, TypeError, ValueError) as error:
            if other is None:
                raise OptionError(f"the grid mapping is unknown or incomplete ({error})") from error
    return None if other is None else _parsed(str(other))


def _fitted_to(crs: CRS, attrs: Attributes) -> CRS:
    """CF names a vertical datum alone, and pyproj adds that the numbers are heights in metres."""
    if not crs.is_compound:
        return crs
    meaning = Meaning.stated_by(None, attrs)
    if meaning.positive == "down":
        return with_datum_shift(crs)
    unit = stated_unit(meaning.unit)
    if unit is None or not differ(unit, METRE):
        return crs
    return compound(with_datum_shift(crs), in_unit(crs.sub_crs_list[-1], unit))


def _first_of(holders: Sequence[Attributes], keys: tuple[str, ...]) -> object:
    values = (attrs.get(key) for attrs in holders for key in keys)
    return next((value for value in values if value is not None and str(value)), None)


def _parsed(value: object) -> CRS | None:
    return _parsed_text(value) if isinstance(value, str) else parse_crs(_plain(value))


@lru_cache(maxsize=32)
def _parsed_text(text: str) -> CRS | None:
    return parse_crs(text.removeprefix("+init="))


def _are_in_radians(x: StatedAxis, y: StatedAxis) -> bool:
    """Unless the values rule it out, as for lengths."""
    are_labelled = all(axis.is_numeric and str(axis.attrs.get("units")).lower() in _RADIANS for axis in (x, y))
    return are_labelled and np.abs(y.values).max() <= np.pi / 2 + 1e-6 and np.abs(x.values).max() <= 2 * np.pi


def _units_of(*axes: StatedAxis) -> list[Unit | None]:
    """Lengths, unless the values rule them out: xarray keeps 'km' on axes that were multiplied by 1,000."""
    units = [_unit_of(axis) for axis in axes]
    for axis, unit in zip(axes, units, strict=True):
        if unit and unit.metres and np.abs(axis.values).max() * unit.metres > _FURTHEST:
            return [None] * len(axes)
    return units


def _unit_of(axis: StatedAxis) -> Unit | None:
    unit = stated_unit(str(axis.attrs.get("units", "")))
    return unit if unit and unit.metres and axis.is_numeric else None


def _converted(axis: StatedAxis, unit: Unit | None, crs: CRS, trusts_labels: bool) -> StatedAxis:
    of_crs = map_unit(crs)
    if unit is None or not differ(unit, of_crs) or not (trusts_labels or unit.name == "km"):
        return axis
    assert unit.metres is not None and of_crs.metres is not None
    return axis._replace(values=axis.values * (unit.metres / of_crs.metres))


def _in_metres(mapping: Attributes, x: StatedAxis | None) -> dict[str, object]:
    """CF gives the false origin in the unit of the axes, and pyproj takes it in metres."""
    parameters = {str(key): _plain(value) for key, value in mapping.items()}
    unit = None if x is None else _unit_of(x)
    metres = (unit or METRE).metres or 1.0
    stated = [key for key in ("false_easting", "false_northing") if key in mapping]
    origin = {key: float(np.ravel(np.asarray(mapping[key]))[0]) * metres for key in stated}
    if all(abs(offset) <= _FURTHEST for offset in origin.values()):
        parameters.update(origin)
    return parameters


def _with_whole_globe(parameters: dict[str, object]) -> dict[str, object]:
    """pyproj takes a lone semi-major axis for WGS 84, and spends half a second on looking Greenwich up."""
    implied: dict[str, object] = {}
    if "semi_major_axis" in parameters and not {"semi_minor_axis", "inverse_flattening"} & set(parameters):
        implied["semi_minor_axis"] = parameters["semi_major_axis"]
    if {"semi_major_axis", "earth_radius"} & set(parameters) and not _MERIDIAN & set(parameters):
        implied |= {"longitude_of_prime_meridian": 0.0, "prime_meridian_name": "Greenwich"}
    return implied | parameters


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
