"""The libraries of the extra `vector`. Each loads when it is first needed, or is refused with its install line."""

from __future__ import annotations

from contextlib import nullcontext
from types import ModuleType

from terrain.errors import import_extra
from terrain.io.libraries.hiding import hidden
from terrain.io.libraries.ownership import process_is_ours

_EXTRA = "vector"


def import_shapely() -> ModuleType:
    return import_extra("shapely", _EXTRA)


def import_pyogrio() -> ModuleType:
    """It would load pandas, which takes longer than most jobs, and which no command uses."""
    with hidden("geopandas", "pandas", "pyarrow") if process_is_ours.is_set() else nullcontext():
        return import_extra("pyogrio", _EXTRA)


def import_geopandas() -> ModuleType:
    return import_extra("geopandas", _EXTRA)
