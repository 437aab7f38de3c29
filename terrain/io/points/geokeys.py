"""The CRS of a LAS file: WKT, or the keys of a GeoTIFF, which GDAL reads for us from a picture of one pixel."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from pyproj import CRS
from pyproj.database import get_units_map
from pyproj.exceptions import CRSError
from rasterio.io import MemoryFile

from terrain.errors import warn
from terrain.grid.crs import horizontal, same_plane, with_datum_shift
from terrain.grid.units import Unit, unit_of_size, vertical_unit
from terrain.grid.vertical import compound, direction_of, has_vertical, in_unit
from terrain.io.gdal.datasets import GDAL_ERRORS, environment, open_dataset
from terrain.model.meaning import Meaning

if TYPE_CHECKING:
    from laspy import LasHeader

Keys = Mapping[int, tuple[int, int, int]]
"""For each key: the tag that holds its value or 0, a count, and the value or its place in that tag."""

# A LAS record has the number of the TIFF tag that it stands for.
_DIRECTORY = 34735
_DOUBLES = 34736
_TEXTS = 34737
_WKT = 2112

_MODEL = 1024
_GEOGRAPHIC = 2048
_PROJECTED = 3072
_PROJECTION = 3074
_METHOD = 3075
_LINEAR_UNIT = 3076
_VERTICAL = 4096
_VERTICAL_UNIT = 4099
_TIFF_TYPES = {"s": 2, "H": 3, "d": 12}


def stated_by_las(name: str, header: LasHeader, given: CRS | None) -> tuple[CRS | None, Meaning]:
    """The points' CRS, which is `given` if that is set, and what the file says of z."""
    records = {
        record.record_id: bytes(record.record_data_bytes())
        for record in (*header.vlrs, *(header.evlrs or ()))
        if record.user_id == "LASF_Projection"
    }
    keys = _keys_in(records.get(_DIRECTORY, b""))
    vertical = _vertical_crs(keys)
    unit = _unit(keys, _VERTICAL_UNIT)
    if vertical is not None and unit is not None and unit != _unit_of(vertical):
        vertical = in_unit(vertical, unit)
    crs = _horizontal_crs(keys, records)
    if crs is not None and vertical is not None:
        crs = compound(with_datum_shift(crs), vertical)
    wkt = records.get(_WKT, b"").decode(errors="replace").strip("\0 \r\n'")
    crs = _preferred(crs, _parsed(wkt), header.global_encoding.wkt)
    states_a_place = bool(wkt) or any(_value(keys, key) for key in (_GEOGRAPHIC, _PROJECTED))
    if crs is None and given is None and states_a_place:
        warn(f"The CRS in {name} cannot be understood; give it with --src-crs (crs= in Python).")
    meaning = _meaning_of_z(crs, vertical, unit)
    return given or crs, meaning.yielding_to(given)


def _meaning_of_z(crs: CRS | None, vertical: CRS | None, unit: Unit | None) -> Meaning:
    """It still holds if the user replaces the horizontal CRS."""
    is_downward = direction_of(crs) == "down"
    if has_vertical(crs):
        unit = vertical_unit(crs)
    elif vertical is not None:
        unit = _unit_of(vertical)
        is_downward = vertical.axis_info[0].direction == "down"
    return Meaning(unit.name if unit else None, positive="down" if is_downward else None)


def _preferred(of_keys: CRS | None, of_wkt: CRS | None, header_says_wkt: bool) -> CRS | None:
    """Where a file has both, a flag in its header says which counts. If they agree, the fuller one does."""
    if of_keys is None or of_wkt is None:
        return of_keys or of_wkt
    if same_plane(of_keys, of_wkt) and has_vertical(of_keys) != has_vertical(of_wkt):
        return of_keys if has_vertical(of_keys) else of_wkt
    return of_wkt if header_says_wkt else of_keys


def _parsed(wkt: str) -> CRS | None:
    with suppress(CRSError):
        return CRS.from_user_input(wkt)
    return None


def _keys_in(directory: bytes) -> Keys:
    """Writers pad the directory with zeros, and miscount it."""
    entries = directory[8 : len(directory) // 8 * 8]
    return {key: (tag, count, value) for key, tag, count, value in struct.iter_unpack("<4H", entries) if key}


def _value(keys: Keys, key: int) -> int:
    """0 for a key that is absent or undefined."""
    tag, _, value = keys.get(key, (0, 0, 0))
    return 0 if tag else value


def _unit(keys: Keys, key: int) -> Unit | None:
    if code := _value(keys, key):
        for unit in get_units_map("EPSG", "linear").values():
            if unit.code == str(code):
                return unit_of_size(unit.conv_factor, unit.name)
    return None


def _unit_of(vertical: CRS) -> Unit:
    axis = vertical.axis_info[0]
    return unit_of_size(axis.unit_conversion_factor, axis.unit_name)


def _vertical_crs(keys: Keys) -> CRS | None:
    code = _value(keys, _VERTICAL)
    # GeoTIFF 1.0 listed the codes of six datums here. EPSG's CRS on each is 600 further on.
    if 5101 <= code <= 5106:
        code += 600
    crs = _parsed(f"EPSG:{code}") if code else None
    return crs if crs is not None and crs.is_vertical and not crs.is_compound else None


def _horizontal_crs(keys: Keys, records: Mapping[int, bytes]) -> CRS | None:
    is_projected = any(_value(keys, key) for key in (_PROJECTED, _PROJECTION, _METHOD))
    if not (is_projected or _value(keys, _GEOGRAPHIC) or _value(keys, _LINEAR_UNIT)):
        return None
    kept = {key: entry for key, entry in keys.items() if key < _VERTICAL and (entry[0] == 0 or entry[0] in records)}
    if is_projected or not _value(keys, _MODEL):
        kept[_MODEL] = (0, 1, 2 if _value(keys, _GEOGRAPHIC) and not is_projected else 1)
    picture = _one_pixel(kept, records.get(_DOUBLES, b""), records.get(_TEXTS, b""))
    with suppress(*GDAL_ERRORS, CRSError), environment(), MemoryFile(picture) as file, open_dataset(file.name) as tiff:
        if tiff.crs:
            return _if_informative(CRS.from_wkt(tiff.crs.to_wkt(version="WKT2_2019")))
    return None


def _if_informative(crs: CRS) -> CRS | None:
    """Of keys that name no place GDAL makes a local CRS. That tells something only if it is not in metres."""
    flat = horizontal(crs)
    if flat.is_engineering and flat.axis_info[0].unit_conversion_factor == 1:
        return None
    return crs


def _one_pixel(keys: Keys, doubles: bytes, texts: bytes) -> bytes:
    """A GeoTIFF with these keys."""
    directory = [1, 1, 0, len(keys)]
    for key in sorted(keys):
        directory += [key, *keys[key]]
    # Width, height, bits, black is zero, where the pixel is, its bytes; then a pixel's size and its place.
    shorts = {256: [1], 257: [1], 258: [8], 262: [1], 273: [8], 279: [1], _DIRECTORY: directory}
    fields = {tag: ("H", struct.pack(f"<{len(values)}H", *values)) for tag, values in shorts.items()}
    fields[33550] = ("d", struct.pack("<3d", 1, 1, 0))
    fields[33922] = ("d", struct.pack("<6d", 0, 0, 0, 1, 1, 0))
    if doubles:
        fields[_DOUBLES] = ("d", doubles)
    if texts:
        fields[_TEXTS] = ("s", texts.replace(b"\0", b"|") + b"\0")
    return _tiff(fields)


def _tiff(fields: Mapping[int, tuple[str, bytes]]) -> bytes:
    """A header, one directory, and then the values that are too long to stand in it."""
    first_free = 8 + 2 + 12 * len(fields) + 4
    entries = b""
    long_values = b""
    for tag, (kind, value) in sorted(fields.items()):
        entries += struct.pack("<HHI", tag, _TIFF_TYPES[kind], len(value) // struct.calcsize(kind))
        if len(value) <= 4:
            entries += value.ljust(4, b"\0")
        else:
            entries += struct.pack("<I", first_free + len(long_values))
            long_values += value
    return b"II*\0" + struct.pack("<IH", 8, len(fields)) + entries + bytes(4) + long_values
