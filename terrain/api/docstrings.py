"""Completes a public function's help from the table of descriptions, so that it stands alone."""

from __future__ import annotations

import inspect
import json
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import TypeVar

from terrain.model.descriptions import DESCRIPTIONS, ON_POINTS, Description

Function = TypeVar("Function", bound=Callable[..., object])

_ARGUMENTS = re.compile(r"^Args:\n((?:    .*\n)*)", re.MULTILINE)
_AFTER_ARGUMENTS = re.compile(r"^(?=Returns:|Example:)", re.MULTILINE)
_WIDTH = 112


def described(function: Function) -> Function:
    """Add to `Args` each parameter that the docstring does not describe itself."""
    return _completed(function, DESCRIPTIONS)


def described_on_points(function: Function) -> Function:
    return _completed(function, DESCRIPTIONS | ON_POINTS)


def _completed(function: Function, table: Mapping[str, Description]) -> Function:
    if function.__doc__ is None:  # Python was told to drop docstrings.
        return function
    text = inspect.cleandoc(function.__doc__) + "\n"
    if not _ARGUMENTS.search(text):
        text = _AFTER_ARGUMENTS.sub("Args:\n\n", text, count=1)
    before, written, after = _ARGUMENTS.split(text)
    own = _entries(written)
    names = inspect.signature(function).parameters
    entries = [own.get(name) or _entry(name, table[name]) for name in names]
    function.__doc__ = f"{before}Args:\n{''.join(entries)}{after}"
    return function


def _entries(section: str) -> dict[str, str]:
    """Each entry with its following lines, by the parameter's name."""
    entries = re.findall(r"^    \w+:.*\n(?:        .*\n)*", section, re.MULTILINE)
    return {entry.partition(":")[0].strip(): entry for entry in entries}


def _entry(name: str, description: Description) -> str:
    text = f"{name}: {description.worded(json.dumps)} {description.in_python}"
    return textwrap.fill(text, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False) + "\n"
