"""The place of a web map's tile, which only its path gives."""

from __future__ import annotations

import math
import re

from affine import Affine
from pyproj import CRS

from terrain.grid.grid import Grid

_ZOOM_COLUMN_ROW = re.compile(r"(?<![^/\\_-])(\d{1,2})([/\\_-])(\d+)\2(\d+)(?:@\dx)?\.\w+(?:\?.*)?$")
_WEB_MERCATOR = 3857
_EQUATOR = 2 * math.pi * 6_378_137


def web_tile_grid(name: str, shape: tuple[int, int]) -> Grid | None:
    """For a square picture named as in 12/3626/1617.png, with rows counted from the north."""
    match = _ZOOM_COLUMN_ROW.search(name)
    if match is None:
        return None
    zoom, column, row = (int(match[group]) for group in (1, 3, 4))
    size = shape[0]
    if shape != (size, size) or size % 256 or max(column, row) >= 2**zoom:
        return None
    side = _EQUATOR / 2**zoom
    transform = Affine(side / size, 0, column * side - _EQUATOR / 2, 0, -side / size, _EQUATOR / 2 - row * side)
    return Grid(shape, transform, CRS(_WEB_MERCATOR))
