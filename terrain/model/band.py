"""What one output holds: its labels, and the statistics of its values."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.maps.tallies import tally
from terrain.records import record

_LOSS_OF_DIGITS = 1000
"""Values this many times their own range away from zero are tallied again, from the lowest."""


@record
class Band:
    name: str
    dtype: np.dtype
    units: str
    long_name: str
    nodata: int | None = None
    """The value of a void in a band of whole numbers. In a band of floats a void is NaN."""
    positive: str | None = None
    """'down' for depths."""

    @property
    def attrs(self) -> dict[str, str]:
        """Its labels, as the CF conventions name them."""
        labels = {"long_name": self.long_name, "units": self.units, "positive": self.positive}
        return {key: value for key, value in labels.items() if value}

    def voids(self, values: NDArray) -> NDArray[np.bool_]:
        if self.nodata is None:
            return ~np.isfinite(values)
        return values == self.nodata

    def as_floats(self, values: NDArray) -> NDArray:
        """The values with NaN in voids."""
        if self.nodata is None:
            return values
        return np.where(self.voids(values), np.float32(np.nan), values)


COLOURS = tuple(Band(name, np.dtype(np.uint8), "", name) for name in ("red", "green", "blue", "alpha"))
"""The bands of a picture. Its voids are transparent, so no value stands for no data."""


def is_picture(bands: Sequence[Band]) -> bool:
    return tuple(bands) in (COLOURS, COLOURS[:3])


class Statistics(NamedTuple):
    """Of valid pixels. With no arguments, of none."""

    valid: int = 0
    minimum: float = math.inf
    maximum: float = -math.inf
    mean: float = 0.0
    squares: float = 0.0
    """The sum of the squared differences from the mean."""

    @classmethod
    def of(cls, values: NDArray, nodata: float = math.nan) -> Statistics:
        """Of a plane, apart from NaN and `nodata`."""
        origin = 0.0
        found = tally(values, nodata, origin)
        if not found.valid:
            return cls()
        if 0 < _LOSS_OF_DIGITS * (found.highest - found.lowest) < abs(found.lowest):
            origin = found.lowest
            found = tally(values, nodata, origin)
        if found.lowest == found.highest:
            return cls(found.valid, found.lowest, found.highest, found.lowest)
        offset = found.total / found.valid
        return cls(found.valid, found.lowest, found.highest, origin + offset, found.squares - found.total * offset)

    @classmethod
    def joined(cls, parts: Iterable[Statistics]) -> Statistics:
        """By the rule of Chan, Golub and LeVeque, "Algorithms for computing the sample variance"."""
        whole = cls()
        for part in parts:
            if not part.valid:
                continue
            valid = whole.valid + part.valid
            share = part.valid / valid
            step = part.mean - whole.mean
            whole = cls(
                valid,
                min(whole.minimum, part.minimum),
                max(whole.maximum, part.maximum),
                whole.mean + step * share,
                whole.squares + part.squares + step * whole.valid * step * share,
            )
        return whole

    @property
    def deviation(self) -> float:
        """The standard deviation of the population, as in GDAL."""
        return math.sqrt(max(self.squares, 0) / self.valid)

    def tags(self, pixels: int) -> dict[str, str]:
        """As GDAL and QGIS look for them on a band of so many pixels. No tag for a band with no finite range."""
        if not self.valid or not math.isfinite(self.squares + self.mean):
            return {}
        return {
            "STATISTICS_MINIMUM": f"{self.minimum:.17g}",
            "STATISTICS_MAXIMUM": f"{self.maximum:.17g}",
            # Further digits would depend on the order of the tiles.
            "STATISTICS_MEAN": f"{self.mean:.10g}",
            "STATISTICS_STDDEV": f"{self.deviation:.10g}",
            "STATISTICS_VALID_PERCENT": f"{100 * self.valid / pixels:.6g}",
        }
