"""Finds what the names in `choices` stand for."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules
from typing import Protocol, TypeVar


class Named(Protocol):
    @property
    def name(self) -> str: ...


Item = TypeVar("Item", bound=Named)


def discover(package: str, kind: type[Item], names: Sequence[str]) -> dict[str, Item]:
    """The instances of a class that a package's modules define, alone or in tuples, in the order of the names."""
    found: dict[str, Item] = {}
    for module in iter_modules(import_module(package).__path__):
        for value in vars(import_module(f"{package}.{module.name}")).values():
            group = value if isinstance(value, tuple) else (value,)
            found |= {item.name: item for item in group if isinstance(item, kind)}
    return {name: found[name] for name in names}
