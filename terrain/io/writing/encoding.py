"""Turns computed bands into the numbers that a file stores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike, NDArray

from terrain.errors import OptionError
from terrain.model.band import Band

DTYPES = ("uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64")


@dataclass(frozen=True)
class Encoding:
    """One type and one no-data value for all the bands of a file."""

    dtype: np.dtype
    nodata: float

    @classmethod
    def of(cls, bands: Sequence[Band], dtype: DTypeLike | None, *, allow_nan: bool) -> Encoding:
        stored = np.result_type(*(band.dtype for band in bands)) if dtype is None else _parse(dtype)
        if stored.kind == "f":
            return cls(stored, np.nan if allow_nan else -9999.0)
        first, *others = {band.nodata for band in bands}
        if first is not None and not others:
            return cls(stored, first)
        limits = np.iinfo(stored)
        # Unsigned types give up their highest value, since 0 is sea level.
        return cls(stored, limits.min if stored.kind == "i" else limits.max)

    def keeps(self, band: Band) -> bool:
        """Whether a band is stored as it is."""
        has_same_voids = np.isnan(self.nodata) if band.nodata is None else self.nodata == band.nodata
        return band.dtype == self.dtype and bool(has_same_voids)

    def encode(self, values: NDArray, band: Band) -> NDArray:
        """Round and saturate. Voids, and nothing else, become the no-data value."""
        if self.keeps(band):
            return values
        void = band.voids(values)
        stored = self._as_floats(values) if self.dtype.kind == "f" else self._as_integers(values, void)
        stored[void] = self.nodata
        return stored

    def _as_floats(self, values: NDArray) -> NDArray:
        if values.itemsize > 4:
            largest = np.finfo(self.dtype).max
            values = np.clip(values, -largest, largest)
        stored = values.astype(self.dtype)
        stored[np.abs(stored - self.nodata) < 0.01] = self.nodata + 0.02  # GDAL compares with a tolerance.
        return stored

    def _as_integers(self, values: NDArray, void: NDArray[np.bool_]) -> NDArray:
        limits = np.iinfo(self.dtype)
        lowest = limits.min + (self.nodata == limits.min)
        highest = limits.max - (self.nodata == limits.max)
        needs_doubles = self.dtype.itemsize == 4 or values.itemsize == 8
        rounded = np.rint(values, dtype=np.float64 if needs_doubles else np.float32)
        np.clip(rounded, lowest, highest, out=rounded)
        rounded[void] = 0
        return rounded.astype(self.dtype)


def _parse(dtype: DTypeLike) -> np.dtype:
    try:
        name = np.dtype(dtype.lower().replace("byte", "uint8") if isinstance(dtype, str) else dtype).name
    except TypeError:
        name = None
    if name not in DTYPES:
        raise OptionError(f"Unknown dtype {dtype!r}; choose from {', '.join(DTYPES)}.")
    return np.dtype(name)
