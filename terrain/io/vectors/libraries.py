"""The libraries of the extra `vector`. Each loads when it is first needed, or is refused with its install line."""

from __future__ import annotations

from types import ModuleType

from terrain.errors import import_extra

_EXTRA = "vector"


def import_shapely() -> ModuleType:
    return import_extra("shapely", _EXTRA)


def import_pyogrio() -> ModuleType:
    return import_extra("pyogrio", _EXTRA)


def import_geopandas() -> ModuleType:
    return import_extra("geopandas", _EXTRA)
