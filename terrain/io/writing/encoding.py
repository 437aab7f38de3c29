"""Turns computed bands into the numbers that a file stores, and tells what that has lost."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from terrain.errors import OptionError, warn
from terrain.grid.units import stated_unit
from terrain.grid.window import Window
from terrain.io.tiff.packing import Packing, Tile
from terrain.model.band import Band, Statistics, is_picture
from terrain.records import record

_FEW_STEPS = 2

DTYPES = ("uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64")

# GDAL compares floats with the no-data value to a relative tolerance, and QGIS to an absolute one. These exceed both.
_RELATIVE_TOLERANCE = 1e-6
_LEAST_TOLERANCE = 1e-12


class Losses(NamedTuple):
    """Counts of valid pixels."""

    saturated: int = 0
    vanished: int = 0
    """They were not 0, and are stored so."""
    survived: int = 0
    """They are not stored as 0."""

    @classmethod
    def joined(cls, parts: Iterable[Losses]) -> Losses:
        return cls(*map(sum, zip(*parts, strict=True)))


def warn_of_losses(losses: Losses, stored: Statistics, band: Band, dtype: np.dtype, shown: str) -> None:
    subject = f"{shown}: {dtype.name} cannot hold the values of {band.name}"
    if losses.saturated:
        warn(
            f"{subject}: {losses.saturated:,} of {stored.valid:,} lie outside its range and are stored as its limits; "
            "choose a wider type with --dtype (dtype=), or leave that out."
        )
    elif losses.vanished and _is_wiped_out(losses, stored, band):
        warn(
            f"{subject}: {losses.vanished:,} of {stored.valid:,} are so small that they are rounded to 0; "
            "leave out --dtype (dtype=)."
        )


def _is_wiped_out(losses: Losses, stored: Statistics, band: Band) -> bool:
    """Heights near 0 are only low ground. In any other map, a few spikes may be all that is left."""
    if stored.maximum - stored.minimum <= _FEW_STEPS:
        return True
    unit = stated_unit(band.units)
    return unit is not None and unit.metres is None and losses.vanished > losses.survived


class Account(NamedTuple):
    statistics: tuple[Statistics, ...]
    """Of each band, as it is stored."""
    moved: int
    """How many real values would have been stored as the no-data value."""
    losses: tuple[Losses, ...]
    """Of each band."""

    @classmethod
    def joined(cls, parts: Sequence[Account]) -> Account:
        by_band = zip(*(part.statistics for part in parts), strict=True)
        losses = zip(*(part.losses for part in parts), strict=True)
        moved = sum(part.moved for part in parts)
        return cls(tuple(map(Statistics.joined, by_band)), moved, tuple(map(Losses.joined, losses)))


class Encoded(NamedTuple):
    stack: NDArray
    """By band, row and column."""
    account: Account


class Packed(NamedTuple):
    """A window as the bytes of its tiles."""

    tiles: list[Tile]
    account: Account


def packed(packing: Packing | None, window: Window, pixels: Encoded | Packed) -> Encoded | Packed:
    """For a window of whole tiles. With no packing, GDAL will compress it."""
    if packing is None or isinstance(pixels, Packed):
        return pixels
    return Packed(packing.tiles(pixels.stack, window), pixels.account)


@record
class Encoding:
    """One type and one no-data value for all the bands of a file."""

    dtype: np.dtype
    nodata: float
    is_nodata_chosen: bool = False

    @classmethod
    def of(
        cls, bands: Sequence[Band], dtype: DTypeLike | None, nodata: float | None = None, *, allow_nan: bool
    ) -> Encoding:
        stored = np.result_type(*(band.dtype for band in bands)) if dtype is None else _parse(dtype)
        if is_picture(bands):
            if stored != np.uint8 or nodata is not None:
                raise OptionError("A picture is stored as bytes, and its voids are transparent; drop dtype and nodata.")
            return cls(stored, np.nan)
        if nodata is not None:
            return cls(stored, _as_stored(nodata, stored), is_nodata_chosen=True)
        if stored.kind == "f":
            return cls(stored, np.nan if allow_nan else -9999.0)
        first, *others = {band.nodata for band in bands}
        if first is not None and not others:
            return cls(stored, first)
        limits = np.iinfo(stored)
        # Unsigned types give up their highest value, since 0 is sea level.
        return cls(stored, limits.min if stored.kind == "i" else limits.max)

    @property
    def declared_nodata(self) -> float | None:
        """A picture has none."""
        return None if self.dtype.kind != "f" and math.isnan(self.nodata) else self.nodata

    def keeps(self, band: Band) -> bool:
        """Whether a band is stored as it is."""
        has_same_voids = np.isnan(self.nodata) if band.nodata is None else self.nodata == band.nodata
        return band.dtype == self.dtype and bool(has_same_voids)

    def encode(self, planes: Sequence[NDArray], bands: Sequence[Band], stack: NDArray | None = None) -> Encoded:
        """Round and saturate. Voids, and nothing else, become the no-data value.

        `stack` is the place for the result. The bands that are kept may lie in it already.
        """
        if stack is None and len(bands) == 1 and self.keeps(bands[0]):
            stack = planes[0][np.newaxis]
        elif stack is None:
            stack = np.empty((len(bands), *planes[0].shape), self.dtype)
        moved = 0
        losses = [Losses()] * len(bands)
        for index, (values, band, stored) in enumerate(zip(planes, bands, stack, strict=True)):
            if not self.keeps(band):
                void = band.voids(values)
                if self.dtype.kind == "f":
                    moved += self._as_floats(values, void, stored)
                else:
                    collisions, losses[index] = self._as_integers(values, void, stored)
                    moved += collisions
                np.copyto(stored, self.dtype.type(self.nodata), where=void)
            elif not np.may_share_memory(values, stored):
                stored[:] = values
        statistics = tuple(Statistics.of(stored, self.nodata) for stored in stack)
        return Encoded(stack, Account(statistics, moved, tuple(losses)))

    def _as_floats(self, values: NDArray, void: NDArray[np.bool_], stored: NDArray) -> int:
        """Returns how many values were moved off the no-data value."""
        if values.itemsize > self.dtype.itemsize:
            largest = np.finfo(self.dtype).max
            values = np.clip(values, -largest, largest)
        stored[:] = values
        if not math.isfinite(self.nodata):
            return 0
        tolerance = max(_RELATIVE_TOLERANCE * abs(self.nodata), _LEAST_TOLERANCE)
        with np.errstate(over="ignore"):
            collides = (stored > self.nodata - tolerance) & (stored < self.nodata + tolerance) & ~void
        towards_zero = -1 if self.nodata > 0 else 1
        stored[collides] = self.nodata + 2 * tolerance * towards_zero
        return int(np.count_nonzero(collides))

    def _as_integers(self, values: NDArray, void: NDArray[np.bool_], stored: NDArray) -> tuple[int, Losses]:
        """Returns how many values were moved off the no-data value, and what else was lost."""
        limits = np.iinfo(self.dtype)
        needs_doubles = self.dtype.itemsize == 4 or values.itemsize == 8
        rounded = np.rint(values, dtype=np.float64 if needs_doubles else np.float32)
        moved = 0
        if self.is_nodata_chosen:
            collides = (rounded == self.nodata) & ~void
            rounded[collides] += np.where(values[collides] < self.nodata, -1, 1)
            moved = int(np.count_nonzero(collides))
        lowest = limits.min + (self.nodata == limits.min)
        highest = limits.max - (self.nodata == limits.max)
        rounded[void] = 0
        saturated = np.count_nonzero(((rounded < lowest) | (rounded > highest)) & ~void)
        survived = np.count_nonzero(rounded)
        vanished = np.count_nonzero((values != 0) & (rounded == 0) & ~void)
        stored[:] = np.clip(rounded, lowest, highest, out=rounded)
        return moved, Losses(int(saturated), int(vanished), int(survived))


def _as_stored(nodata: float, dtype: np.dtype) -> float:
    """The user's no-data value, as this type holds it."""
    try:
        value = float(nodata)
    except (TypeError, ValueError) as error:
        raise OptionError(f"nodata must be a number, not {nodata!r}.") from error
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            nearest = float(dtype.type(value))
        if math.isinf(nearest) == math.isinf(value):
            return nearest
    elif value.is_integer() and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max:
        return int(value)
    raise OptionError(
        f"{dtype.name} cannot hold the no-data value {value:.10g}; choose another, or a type with --dtype (dtype=)."
    )


def _parse(dtype: DTypeLike) -> np.dtype:
    try:
        name = np.dtype(dtype.lower().replace("byte", "uint8") if isinstance(dtype, str) else dtype).name
    except TypeError:
        name = None
    if name not in DTYPES:
        raise OptionError(f"Unknown dtype {dtype!r}; choose from {', '.join(DTYPES)}.")
    return np.dtype(name)
