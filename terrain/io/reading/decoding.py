"""Turns stored numbers into heights with one mask, and notices no-data values that nobody declared."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike, NDArray

from terrain.errors import InputError, OptionError, warn
from terrain.records import record

ANY_VALUE = (-math.inf, math.inf)
GLIMPSE = 64
"""The side of the window in which a source's numbers are sampled."""

_SENTINELS = {-999, -9999, -32767, -32768, -99999, -999999, -1e9, 32767, 65535, 99999}
# The ends of the 32-bit types, also as float32 rounds them.
_SENTINELS |= {-(2**31), 2**31 - 1, 2**31, 2**32 - 1, 2**32}
_HUGE = 9e19
_EPSILON = float(np.finfo(np.float32).eps)
_HIGHEST_GROUND = 2**16
_BEYOND_THE_EARTH = 12_000
_LARGE_OFFSET = 1000
"""Such as the radius of the Moon in kilometres."""
_PARTS_OF_A_STEP = 16
"""How finely a type must divide the step of packed heights."""
_MOST_FLAGS = 16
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


def are_too_large_for_float32(heights: NDArray) -> bool:
    """Whether they are no heights on Earth in metres or feet, but radii or the like, which float32 would round."""
    sizes = np.abs(heights)
    large = heights[(sizes > _HIGHEST_GROUND) & (sizes < _HUGE)]
    rounded = np.unique(large[large.astype(np.float32) != large])
    return not all(map(is_sentinel, rounded))


def parse_nodata(given: float | None) -> tuple[float, ...]:
    """The user's no-data value, if any."""
    try:
        return () if given is None else (float(given),)
    except (TypeError, ValueError) as error:
        raise OptionError(f"src_nodata must be a number, not {given!r}.") from error


def nodata_with(declared: tuple[float, ...], given: float | None) -> tuple[float, ...]:
    """A given value replaces the declared ones, except those that could never be heights."""
    if given is None:
        return declared
    return (*parse_nodata(given), *filter(is_sentinel, declared))


@record
class Decoding:
    """How stored numbers become heights: mask first, then scale."""

    nodata: tuple[float, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    valid: tuple[float, float] = ANY_VALUE
    """Stored numbers outside these limits are void."""
    is_unsigned: bool = False
    """Whether a signed type stands in for an unsigned one, which classic netCDF lacks."""
    may_be_stale: bool = False
    """Whether the numbers may have been changed since the limits were stated."""

    @property
    def is_packed(self) -> bool:
        return self.scale != 1 or self.offset != 0

    def dtype_for(self, stored: DTypeLike, what: str, glimpse: Callable[[], NDArray] | None = None) -> np.dtype:
        """float32, unless that would lose precision. Where the type cannot tell, `glimpse` gives some numbers."""
        dtype = height_dtype(stored, what)
        return np.dtype(np.float64) if self._needs_doubles(np.dtype(stored), glimpse) else dtype

    def heights(self, stored: NDArray, dtype: np.dtype) -> NDArray:
        """Heights with NaN for no data. This is `stored` itself if there is nothing to do."""
        stored = self._as_meant(stored)
        if self.is_packed:
            with np.errstate(over="ignore", invalid="ignore"):
                heights = (stored.astype(np.float64) * self.scale + self.offset).astype(dtype, copy=False)
        else:
            heights = stored.astype(dtype, copy=False)
        voids = [_matches(stored, value) for value in self.nodata if np.isfinite(value)]
        if self.valid != ANY_VALUE:
            voids.append(self._outside(stored))
        for void in voids:
            if void.any():
                heights = heights.copy() if heights is stored else heights
                heights[void] = np.nan
        return heights

    def is_stale_for(self, stored: NDArray) -> bool:
        """Outside true limits lie a few codes for voids. Outside stale ones lie heights."""
        if not self.may_be_stale:
            return False
        stored = self._as_meant(stored)
        return np.unique(stored[self._outside(stored)]).size > _MOST_FLAGS

    def _as_meant(self, stored: NDArray) -> NDArray:
        if self.is_unsigned and stored.dtype.kind == "i":
            return stored.view(stored.dtype.str.replace("i", "u"))
        return stored

    def _outside(self, stored: NDArray) -> NDArray[np.bool_]:
        low, high = self.valid
        with np.errstate(over="ignore"):  # A limit may lie beyond float32.
            return (stored < low) | (stored > high)

    def _needs_doubles(self, stored: np.dtype, glimpse: Callable[[], NDArray] | None) -> bool:
        if stored.kind not in "iu":
            return abs(self.offset) >= _LARGE_OFFSET
        if self.is_packed:
            largest = abs(self.offset) + abs(self.scale) * 2.0 ** (8 * stored.itemsize)
            return largest * _EPSILON * _PARTS_OF_A_STEP > abs(self.scale)
        if stored.itemsize < 4 or glimpse is None:
            return False
        return are_too_large_for_float32(self.heights(glimpse(), np.dtype(np.float64)))


def _matches(stored: NDArray, value: float) -> NDArray[np.bool_]:
    """By GDAL's rule: a type of whole numbers drops the value's fraction, and floats match within a tolerance."""
    if stored.dtype.kind != "f":
        return stored == int(value)
    if abs(value) >= _HUGE:  # Headers and people round these: -3.4e38 means the lowest float32.
        limit = np.sign(value) * min(0.99 * abs(value), float(np.finfo(stored.dtype).max))
        return stored >= stored.dtype.type(limit) if value > 0 else stored <= stored.dtype.type(limit)
    if value == 0 or stored.itemsize < 4:
        return stored == stored.dtype.type(value)
    low, high = _tolerated(value, stored.itemsize)
    # Most windows have nothing beyond the limit that faces the heights, and need only that comparison.
    found = stored <= high if value < 0 else stored >= low
    if found.any():
        found &= stored >= low if value < 0 else stored <= high
    return found


@lru_cache(maxsize=32)
def _tolerated(value: float, itemsize: int) -> tuple[float, float]:
    """The lowest and highest a for which |a - value| < 2 ε |a + value|, with the ε of float32."""
    if itemsize > 4:
        ratio = (1 + 2 * _EPSILON) / (1 - 2 * _EPSILON)
        return min(value * ratio, value / ratio), max(value * ratio, value / ratio)
    exact = np.float32(value)
    neighbours = (exact.view(np.int32) + np.arange(-16, 17, dtype=np.int32)).view(np.float32)
    is_near = np.abs(neighbours - exact) < 2 * _EPSILON * np.abs(neighbours + exact)
    matching = neighbours[is_near | (neighbours == exact)]
    return float(matching.min()), float(matching.max())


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

    def check_limits(self, stored: NDArray, decoding: Decoding) -> None:
        if not self.notices and decoding.is_stale_for(stored):
            self._give(
                f"{self._what} has many values outside its valid_range, and they are taken as voids; "
                "arithmetic does not update that attribute, so delete it if they are heights."
            )

    def check_colours(self, extremes: NDArray) -> None:
        """Of heights that were decoded from a picture. Each encoding makes nonsense of the other's colours."""
        lowest, highest = extremes.tolist()
        if min(abs(lowest), abs(highest)) > _BEYOND_THE_EARTH:
            self._give(
                f"{self._what} decodes to heights of {lowest:,.0f} m and more; "
                "try the other --src-encoding (src_encoding=)."
            )

    def _report(self, value: str) -> None:
        self._give(
            f"{self._what} holds {value}, which looks like no data but is not declared so, and is taken as a height; "
            f"to mask it, give --src-nodata {value} (in Python, src_nodata= when reading, or DataArray.where)."
        )

    def _give(self, notice: str) -> None:
        with _FIRST_WARNING:
            if self.notices:
                return
            self.notices = (notice,)
        warn(notice)
