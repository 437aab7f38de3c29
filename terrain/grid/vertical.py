"""The vertical part of a CRS. No height is ever shifted to another datum, so this is only a matter of labels."""

from __future__ import annotations

import re

from pyproj import CRS
from pyproj.crs import BoundCRS, CompoundCRS
from pyproj.crs.coordinate_operation import ToWGS84Transformation

from terrain.grid.crs import horizontal, of_crs, with_datum_shift
from terrain.grid.units import Unit, as_proj_unit

_SHIFT_IN_A_NAME = re.compile(r"using towgs84=(-?\d+\.?\d*(?:,-?\d+\.?\d*){2,6})$")


@of_crs
def has_vertical(crs: CRS | None) -> bool:
    """Whether it is compound, or has an axis of ellipsoidal height."""
    return crs is not None and len(crs.axis_info) > 2


@of_crs
def direction_of(crs: CRS | None) -> str | None:
    """'up' for heights and 'down' for depths, if the CRS has either."""
    if crs is None or not has_vertical(crs):
        return None
    return "down" if crs.axis_info[2].direction == "down" else "up"


def vertical_name(crs: CRS) -> str:
    if crs.is_compound:
        return crs.sub_crs_list[-1].name
    return f"ellipsoidal height on {crs.name}"


def same_vertical(a: CRS | None, b: CRS | None) -> bool:
    """Whether a third coordinate means the same in both."""
    if a is None or b is None or not (has_vertical(a) and has_vertical(b)):
        return has_vertical(a) == has_vertical(b)
    if a.is_compound and b.is_compound:
        return _unbound(a.sub_crs_list[-1]).equals(_unbound(b.sub_crs_list[-1]))
    if a.is_compound or b.is_compound:
        return False
    has_same_unit = a.axis_info[2].unit_conversion_factor == b.axis_info[2].unit_conversion_factor
    return has_same_unit and horizontal(a).datum == horizontal(b).datum


def with_vertical_of(target: CRS, source: CRS | None) -> CRS:
    """The target's x and y, with the source's heights. Ellipsoidal heights cannot be joined to another CRS."""
    plane = with_datum_shift(target)
    if source is None or not source.is_compound:
        return plane
    return compound(plane, source.sub_crs_list[-1])


def compound(plane: CRS, vertical: CRS) -> CRS:
    return CRS(CompoundCRS(f"{plane.name} + {vertical.name}", [plane, vertical]).to_wkt())


@of_crs
def with_shift_in_its_name(crs: CRS) -> CRS:
    """GDAL writes a compound CRS to GeoTIFF without its shift. That of a PROJ string survives in the datum's name."""
    if not crs.is_compound:
        return crs
    plane, vertical = crs.sub_crs_list[0], crs.sub_crs_list[-1]
    named = None if plane.is_bound or plane.datum is None else _SHIFT_IN_A_NAME.search(plane.datum.name)
    if named is None:
        return crs
    shift = ToWGS84Transformation(plane.geodetic_crs, *map(float, named[1].split(",")))
    return compound(BoundCRS(plane, "EPSG:4326", shift), vertical)


def in_unit(vertical: CRS, unit: Unit) -> CRS:
    """A vertical CRS on the same datum, in another unit: EPSG's own, if it has one."""
    description = _unbound(vertical).to_json_dict()
    description.pop("id", None)
    description["name"] = f"{vertical.name.partition(' (')[0]} ({unit.name})"
    description["coordinate_system"].pop("id", None)
    description["coordinate_system"]["axis"][0]["unit"] = as_proj_unit(unit)
    changed = CRS.from_json_dict(description)
    code = changed.to_epsg()
    return changed if code is None else CRS.from_epsg(code)


def _unbound(crs: CRS) -> CRS:
    """Without the geoid model that it is bound to."""
    if crs.is_bound and crs.source_crs is not None:
        return crs.source_crs
    return crs
