"""What a type of whole numbers does to a band, beyond the rounding that the user asked for."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from terrain.errors import warn
from terrain.grid.units import stated_unit
from terrain.model.band import Band
from terrain.model.statistics import Statistics

_FEW_STEPS = 2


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
