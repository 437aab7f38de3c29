"""Finds what a name stands for: one of ours, one that another package registers, or the user's own object."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any, Protocol, TypeVar, get_args

from terrain.errors import OptionError, choose


class Named(Protocol):
    @property
    def name(self) -> str: ...


Item = TypeVar("Item", bound=Named)


class Registry(Mapping[str, Item]):
    """The instances of a class that a package's modules define, alone or in tuples, for the names in a Literal.

    A module is imported only when it is needed, and one whose name is part of the item's is tried first.
    """

    def __init__(self, package: str, kind: type, names: object) -> None:
        self._package = package
        self._kind = kind
        self._names: tuple[str, ...] = get_args(names)
        self._found: dict[str, Item] = {}

    def __getitem__(self, name: str) -> Item:
        if name not in self._found and name in self._names:
            self._search(name)
        return self._found[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def _search(self, name: str) -> None:
        (folder,) = import_module(self._package).__path__
        modules = {file.partition(".")[0] for file in os.listdir(folder) if file[0].isalpha() and ".py" in file}
        for module in sorted(modules, key=lambda module: (module not in name.replace("-", "_"), module)):
            for value in vars(import_module(f"{self._package}.{module}")).values():
                group: Any = value if isinstance(value, tuple) else (value,)
                items: list[Any] = [item for item in group if isinstance(item, self._kind)]
                self._found.update({item.name: item for item in items if item.name in self._names})
            if name in self._found:
                return


def find(what: str, value: object, built_in: Mapping[str, object], group: str, method: str) -> Any:
    """The strategy that `value` stands for. It has `method`. A class is called to make an instance."""
    if isinstance(value, str):
        value = built_in[value] if value in built_in else _load(what, value, built_in, group)
    strategy = value() if isinstance(value, type) else value
    if not callable(getattr(strategy, method, None)):
        raise OptionError(
            f"The {what} must be one of {', '.join(built_in)}, or an object with a method {method}(); "
            f"got {type(strategy).__name__}."
        )
    return strategy


def name_of(strategy: object) -> str:
    """What tags and reprs call a strategy."""
    return str(getattr(strategy, "name", type(strategy).__name__))


def _load(what: str, name: str, built_in: Mapping[str, object], group: str) -> object:
    from importlib.metadata import entry_points

    entries = {entry.name: entry for entry in entry_points(group=group)}
    choose(what, name, {**built_in, **entries})
    try:
        return entries[name].load()
    except Exception as error:
        raise OptionError(f"The {what} {name!r} from {entries[name].value} cannot be loaded: {error}") from error
