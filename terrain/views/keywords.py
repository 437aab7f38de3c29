"""The keywords that views pass on to the engine."""

from __future__ import annotations

from collections.abc import Iterable

from terrain.errors import choose
from terrain.gridded.method import METHOD_OPTIONS

SURFACE_AND_GROUND = (*METHOD_OPTIONS, "z_unit", "distances", "units", "north")


def check_keywords(given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse an unknown one here, since the engine's TypeError would name a function that the user never called."""
    choices = dict.fromkeys(known)
    for name in given:
        choose("option", name, choices)
