"""Contour lines."""

from __future__ import annotations

import struct
import sys
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from terrain.kernels.planes import Floats

VERTEX_BYTES = 16

_WKB_HEADER = struct.Struct("=BII")
_BYTE_ORDER = int(sys.byteorder == "little")
_LINE_STRING = 2
_LINE_STRING_Z = 1002


class LineLayer(NamedTuple):
    """What is said of all the lines."""

    column: str
    """The name of the levels."""
    crs: CRS | None
    tags: Mapping[str, str]


class Contour(NamedTuple):
    level: float
    vertices: bytes
    """x and y of each, as float64."""

    @property
    def xy(self) -> Floats:
        return np.frombuffer(self.vertices).reshape(-1, 2)

    def as_wkb(self, z: float | None = None) -> bytes:
        """The well-known binary that GDAL and shapely read."""
        count = len(self.vertices) // VERTEX_BYTES
        if z is None:
            return _WKB_HEADER.pack(_BYTE_ORDER, _LINE_STRING, count) + self.vertices
        raised = np.column_stack([self.xy, np.full(count, z)])
        return _WKB_HEADER.pack(_BYTE_ORDER, _LINE_STRING_Z, count) + raised.tobytes()
