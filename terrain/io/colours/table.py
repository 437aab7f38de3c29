"""What a colour file says, and the palette that this gives for one map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from terrain.choices import ColourMatch
from terrain.model.palette import CLEAR, Colour, Palette

_LARGEST_VALUE = 1e300


class Entry(NamedTuple):
    value: float
    is_percentage: bool
    colour: Colour

    def resolved(self, low: float, high: float) -> Entry:
        if not self.is_percentage:
            return self
        return self._replace(value=low + (high - low) * self.value / 100)

    def is_among(self, codes: Sequence[float]) -> bool:
        """Loosely, since the lowest float32 is written with any number of digits."""
        return not self.is_percentage and any(math.isclose(self.value, code, rel_tol=1e-5) for code in codes)


@dataclass
class ColourTable:
    entries: list[Entry] = field(default_factory=list)
    void: Colour | None = None
    mode: str = "interpolated"
    """As QGIS names it: interpolated, discrete or exact."""

    @property
    def needs_range(self) -> bool:
        return any(entry.is_percentage for entry in self.entries)

    def palette(self, low: float, high: float, void_codes: Sequence[float], match: ColourMatch) -> Palette:
        """`low` and `high` are 0% and 100%.

        As in gdaldem, an entry for a stored no-data value is the colour of voids, and no colour blends towards it.
        """
        entries = sorted((entry.resolved(low, high) for entry in self.entries), key=attrgetter("value"))
        codes = [entry for entry in entries if entry.is_among(void_codes)]
        if len(codes) == len(entries):
            codes = []
        void = self.void or (codes[0].colour if codes else CLEAR)
        entries = [entry for entry in entries if entry not in codes]
        stops = np.clip([entry.value for entry in entries], -_LARGEST_VALUE, _LARGEST_VALUE)
        colours = np.array([entry.colour for entry in entries], float)
        blended = Palette(stops, colours, void)
        if match == "nearest":
            return blended.nearest()
        if match == "exact" or self.mode == "exact":
            return blended.exact()
        if self.mode == "discrete":
            return Palette.of_classes(stops, np.vstack([colours, CLEAR]), void)
        for code in codes:
            blended = blended.with_step_at(code.value)
        return blended
