"""The door: the keywords of a function or a command become typed values here, and go no further."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TypeVar

import numpy as np

from terrain.attributes import ATTRIBUTES
from terrain.errors import OptionError, choose
from terrain.model.attribute import Attribute

Keywords = Mapping[str, object]
"""A public function's `locals()`, or a command's options. None stands for the default."""
Result = TypeVar("Result")


@cache
def keywords_of(function: Callable[..., object]) -> tuple[str, ...]:
    """The names of its keyword-only parameters."""
    parameters = inspect.signature(function).parameters.values()
    return tuple(parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY)


def given_for(function: Callable[..., object], keywords: Keywords) -> dict[str, object]:
    """Those of the keywords that a function takes, and that are set."""
    return {name: keywords[name] for name in keywords_of(function) if keywords.get(name) is not None}


def call_with(function: Callable[..., Result], keywords: Keywords, *arguments: object) -> Result:
    """Call a function with its own share of the keywords."""
    return function(*arguments, **given_for(function, keywords))


def attributes_named(names: object, keywords: Keywords) -> tuple[Attribute, ...]:
    """One name or several. A wrong parameter is refused even if no attribute that is named would use it."""
    is_several = isinstance(names, Sequence | set | np.ndarray) and not isinstance(names, str)
    listed = list(names) if is_several else [names]  # type: ignore[call-overload]
    if not listed:
        raise OptionError(f"Name at least one attribute; choose from {', '.join(ATTRIBUTES)}.")
    chosen = dict.fromkeys(choose("attribute", name, ATTRIBUTES).name for name in listed)
    configured = {name: attribute.with_parameters(keywords) for name, attribute in ATTRIBUTES.items()}
    return tuple(configured[name] for name in chosen)
