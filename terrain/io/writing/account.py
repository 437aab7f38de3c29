"""What encoding saw of a file's values, gathered where each tile is made, while it is in the processor's cache."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from terrain.io.writing.losses import Losses
from terrain.model.statistics import Statistics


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
