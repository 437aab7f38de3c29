"""Finds a strategy: a built-in name, a name that another package registers, or the user's own object."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from terrain.errors import OptionError, choose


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
