"""Turns the text of options into values, and puts options together."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

Decorator = Callable[[Any], Any]


class _FileName(click.types.StringParamType):
    """Unchecked, since it may be a pattern or a URL. A shell completes it as a path."""

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        from click.shell_completion import CompletionItem

        return [CompletionItem(incomplete, type="file")]


FILE_NAME = _FileName()


class Numbers(click.ParamType):
    """Numbers with commas between them. One alone is not wrapped in a tuple."""

    def __init__(self, name: str, number: Callable[[str], float], counts: Sequence[int], example: str) -> None:
        self.name = name
        self._number = number
        self._counts = counts
        self._example = example

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> float | Sequence[float]:
        try:
            numbers = tuple(self._number(part) for part in value.split(","))
        except ValueError:
            numbers = ()
        if len(numbers) not in self._counts:
            self.fail(f"expected {self._example}, not {value!r}.", param, ctx)
        return numbers[0] if len(numbers) == 1 else numbers


def together(*decorators: Decorator) -> Decorator:
    """Several options as one decorator. Help lists them in this order."""

    def decorate(command: object) -> object:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def example(*lines: str) -> str:
    """An epilog whose lines click does not wrap."""
    heading = "Examples:" if len(lines) > 1 else "Example:"
    return "\n".join(["\b", heading, *(f"  {line}" for line in lines)])


def as_optional_name(_context: click.Context, _parameter: click.Parameter, name: str | None) -> str | None:
    return None if name in ("none", "None") else name


def as_band(_context: click.Context, _parameter: click.Parameter, band: str | None) -> int | str | None:
    return int(band) if band and band.isdecimal() else band


def as_names(_context: click.Context, _parameter: click.Parameter, entries: Sequence[str]) -> list[str]:
    """Each entry may hold several, with commas between them."""
    return list(dict.fromkeys(name.strip() for entry in entries for name in entry.split(",")))


def as_pairs(_context: click.Context, _parameter: click.Parameter, entries: Sequence[str]) -> dict[str, str] | None:
    pairs = {}
    for entry in entries:
        if not re.match(r"[^=]+=", entry):
            raise click.BadParameter(f"expected NAME=VALUE, such as COMPRESS=ZSTD, not {entry!r}.")
        name, _, value = entry.partition("=")
        pairs[name.upper()] = value
    return pairs or None
