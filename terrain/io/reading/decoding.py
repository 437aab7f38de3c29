"""Turns stored numbers into heights with one mask, and notices no-data values that nobody declared."""

from __future__ import annotations

import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike, NDArray

from terrain.errors import InputError, OptionError, warn

_SENTINELS = {-999, -9999, -32767, -32768, -99999, -999999, -1e9, 32767, 65535, 99999}
# The ends of the 32-bit types, also as float32 rounds them.
_SENTINELS |= {-(2**31), 2**31 - 1, 2**31, 2**32 - 1, 2**32}
_HUGE = 9e19
_FIRST_WARNING = threading.Lock()


def height_dtype(stored: DTypeLike, what: str) -> np.dtype:
    """float64 for float64, and float32 for all other real numbers."""
    dtype = np.dtype(stored)
    if dtype.kind not in "biuf":
        kind = "complex numbers" if dtype.kind == "c" else f"values of type {dtype}"
        raise InputError(f"{what} holds {kind}, not heights; give real numbers.")
    return np.dtype(np.float64 if dtype.kind == "f" and dtype.itemsize >= 8 else np.float32)


def is_sentinel(value: float) -> bool:
    """Whether this is a number that people commonly use for no data."""
    return value in _SENTINELS or abs(value) >= _HUGE


def parse_nodata(given: float | None) -> tuple[float, ...]:
    """The user's no-data value, if any."""
    try:
        return () if given is None else (float(given),)
    except (TypeError, ValueError) as error:
        raise OptionError(f"src_nodata must be a number, not {given!r}.") from error


@dataclass(frozen=True)
class Decoding:
    """How stored numbers become heights: mask first, then scale."""

    nodata: tuple[float, ...] = ()
    scale: float = 1.0
    offset: float = 0.0

    def heights(self, stored: NDArray, dtype: np.dtype) -> NDArray:
        """Heights with NaN for no data. This is `stored` itself if there is nothing to do."""
        if self.scale == 1 and self.offset == 0:
            heights = stored.astype(dtype, copy=False)
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                heights = (stored.astype(np.float64) * self.scale + self.offset).astype(dtype, copy=False)
        for value in self.nodata:
            if np.isfinite(value) and (void := _matches(stored, value)).any():
                heights = heights.copy() if heights is stored else heights
                heights[void] = np.nan
        return heights


def _matches(stored: NDArray, value: float) -> NDArray[np.bool_]:
    if stored.dtype.kind != "f":
        return stored == (int(value) if value == int(value) else value)
    if abs(value) >= _HUGE:  # Headers and people round these: -3.4e38 means the lowest float32.
        limit = np.sign(value) * min(0.99 * abs(value), float(np.finfo(stored.dtype).max))
        return stored >= stored.dtype.type(limit) if value > 0 else stored <= stored.dtype.type(limit)
    return stored == stored.dtype.type(value)


class SentinelWatch:
    """Warns, once, if heights hold a common no-data value that stands far from all the others."""

    def __init__(self, what: str) -> None:
        self._what = what
        self.notices: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return SentinelWatch, (self._what,)

    def check(self, heights: NDArray, decoding: Decoding, extremes: NDArray | None = None) -> None:
        """`extremes` are the lowest and the highest height, if the caller knows them."""
        if self.notices or heights.size == 0:
            return
        for side, further in enumerate((np.fmin, np.fmax)):
            extreme = further.reduce(heights, axis=None) if extremes is None else extremes[side]
            if np.isinf(extreme):
                extreme = further.reduce(heights, axis=None, where=np.isfinite(heights), initial=np.nan)
            stored = extreme
            if decoding.scale not in (0, 1) or decoding.offset != 0:
                stored = np.rint((float(extreme) - decoding.offset) / decoding.scale)
            if not is_sentinel(float(stored)):
                continue
            # A real trench reaches -9999 by way of -9900, and a void does not.
            others = np.isfinite(heights) & (heights != extreme)
            nearest = float(further.reduce(heights, axis=None, where=others, initial=np.nan))
            if not abs(nearest - float(extreme)) < 0.05 * abs(float(extreme)):
                self._report(str(stored) if abs(stored) >= _HUGE else str(int(stored)))

    def _report(self, value: str) -> None:
        notice = (
            f"{self._what} holds {value}, which looks like no data but is not declared so, and is taken as a height; "
            f"to mask it, give --src-nodata {value} (in Python, src_nodata= when reading, or DataArray.where)."
        )
        with _FIRST_WARNING:
            if self.notices:
                return
            self.notices = (notice,)
        warn(notice)
