"""Turns computed bands into the numbers that a file stores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from terrain.errors import OptionError
from terrain.model.raster import Band

DTYPES = ("uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64")


@dataclass(frozen=True)
class Encoding:
    """One type and one no-data value for all the bands of a file."""

    dtype: np.dtype[Any]
    nodata: float

    @classmethod
    def of(cls, bands: Sequence[Band], dtype: DTypeLike | None, *, allow_nan: bool) -> Encoding:
        stored = np.result_type(*(band.dtype for band in bands)) if dtype is None else _parse(dtype)
        if stored.kind == "f":
            return cls(stored, np.nan if allow_nan else -9999.0)
        if all(band.dtype == np.uint8 for band in bands):
            return cls(stored, 0)
        # Unsigned types give up their highest value, since 0 is sea level.
        return cls(stored, np.iinfo(stored).min if stored.kind == "i" else np.iinfo(stored).max)

    def keeps(self, dtype: np.dtype[Any]) -> bool:
        """Whether a band of this type is stored as it is."""
        return dtype == self.dtype and bool(np.isnan(self.nodata) if dtype.kind == "f" else self.nodata == 0)

    def encode(self, values: NDArray[Any]) -> NDArray[Any]:
        """Round and saturate. Voids, and nothing else, become the no-data value."""
        if self.keeps(values.dtype):
            return values
        void = values == 0 if values.dtype == np.uint8 else ~np.isfinite(values)
        if self.dtype.kind == "f":
            largest = np.finfo(self.dtype).max
            stored = (np.clip(values, -largest, largest) if values.itemsize > 4 else values).astype(self.dtype)
            stored[np.abs(stored - self.nodata) < 0.01] = self.nodata + 0.02  # GDAL compares with a tolerance.
        else:
            low, high = np.iinfo(self.dtype).min, np.iinfo(self.dtype).max
            stored = np.rint(
                values, dtype=np.float64 if 4 in (self.dtype.itemsize, values.itemsize // 2) else np.float32
            )
            np.clip(stored, low + (self.nodata == low), high - (self.nodata == high), out=stored)
            stored[void] = 0
            stored = stored.astype(self.dtype)
        stored[void] = self.nodata
        return stored


def _parse(dtype: DTypeLike) -> np.dtype[Any]:
    try:
        name = np.dtype(dtype.lower().replace("byte", "uint8") if isinstance(dtype, str) else dtype).name
    except TypeError:
        name = None
    if name not in DTYPES:
        raise OptionError(f"Unknown dtype {dtype!r}; choose from {', '.join(DTYPES)}.")
    return np.dtype(name)
