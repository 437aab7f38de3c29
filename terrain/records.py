"""Frozen dataclasses that are quick to define.

`dataclass(frozen=True)` compiles six methods for each class, which would be a quarter of our own start-up. A record
compiles only `__init__` and shares the others. It is mypy that refuses an assignment to its fields.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import Field, dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(kind: Class) -> Class:
    """Two are equal if their fields are."""
    made: Any = unique_record(kind)
    compared = _getter([one for one in fields(made) if one.compare])
    hashed = _getter([one for one in fields(made) if one.compare and one.hash is not False])
    made.__eq__ = lambda self, other: compared(self) == compared(other) if type(other) is type(self) else NotImplemented
    made.__hash__ = lambda self: hash(hashed(self))
    return made


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def unique_record(kind: Class) -> Class:
    """Each is equal only to itself, as suits one that holds arrays."""
    kind.__doc__ = kind.__doc__ or kind.__name__  # Or `dataclass` works out its signature for one.
    made: Any = dataclass(eq=False, repr=False)(kind)
    if "__repr__" not in vars(kind):
        made.__repr__ = _shown
    return made


def _getter(chosen: list[Field]) -> Callable[[object], object]:
    return attrgetter("__class__", *(one.name for one in chosen))


def _shown(instance: Any) -> str:
    values = (f"{one.name}={getattr(instance, one.name)!r}" for one in fields(instance) if one.repr)
    return f"{type(instance).__qualname__}({', '.join(values)})"
