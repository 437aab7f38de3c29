"""What one output holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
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
