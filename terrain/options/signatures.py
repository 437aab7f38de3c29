"""Gives a public function its keywords, in its signature and its help, and hands it their values as `Options`."""

from __future__ import annotations

import inspect
import json
import re
import textwrap
from collections.abc import Callable, Mapping
from functools import wraps
from inspect import Parameter, Signature
from typing import TypeVar

from terrain.errors import warn
from terrain.options.groups import Keywords, Option, Options, Taken, keywords_in
from terrain.options.keywords import Selection

Result = TypeVar("Result")

_ARGUMENTS = re.compile(r"^Args:\n((?:    .*\n)*)", re.MULTILINE)
_AFTER_ARGUMENTS = re.compile(r"^(?=Returns:|Example:)", re.MULTILINE)
_WIDTH = 112
_HIDDEN = ("options", "keywords")
_OWN_PARAMETERS = {
    "source": Option("A path, a DataArray or a fitted surface. A dask array in gives dask arrays out."),
    "attributes": Selection.declared["attributes"],
}


class _AsWritten(str):
    """An annotation that `help` shows without quotes."""

    __repr__ = str.__str__


def takes(
    *parts: Taken, positional: tuple[str, ...] = (), idle: Taken = ()
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """For a function with a last parameter `options`, in whose place its callers see these keywords.

    Those that are `positional` may also be given by position. Those that are `idle` are not shown, and do nothing:
    a program may give one set of keywords to several functions.
    """
    keywords = keywords_in(*parts)
    ignored = {name: alike[0] for name, alike in keywords_in(idle).items() if name not in keywords}

    def decorate(function: Callable[..., Result]) -> Callable[..., Result]:
        signature = _signature(function, keywords, positional)
        by_position = [name for name, one in signature.parameters.items() if one.kind != Parameter.KEYWORD_ONLY]
        name = function.__name__

        @wraps(function)
        def public(*arguments: object, **named: object) -> Result:
            # `Signature.bind` would take as long as a small map does.
            given = dict(zip(by_position, arguments, strict=False))
            if len(given) < len(arguments) or not given.keys().isdisjoint(named):
                _refuse_call(name, signature, arguments, named)
            given |= named
            for keyword in ignored.keys() & given.keys():
                if not ignored[keyword].is_default(given.pop(keyword)):
                    warn(f"{keyword} does nothing in terrain.{name}; leave it out.")
            shared = {keyword: given.pop(keyword) for keyword in list(given) if keyword in keywords}
            return function(**given, options=Options.parse(keywords, shared))

        return _described(public, signature, keywords)

    return decorate


def shows(*parts: Taken) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """For a function that parses its `**keywords` itself."""
    keywords = keywords_in(*parts)
    return lambda function: _described(function, _signature(function, keywords, ()), keywords)


def _described(function: Callable[..., Result], signature: Signature, keywords: Keywords) -> Callable[..., Result]:
    function.__signature__ = signature  # type: ignore[attr-defined]
    function.__annotations__ = {name: kind for name, kind in function.__annotations__.items() if name not in _HIDDEN}
    function.__doc__ = _completed(function.__doc__, signature, keywords)
    return function


def _refuse_call(name: str, signature: Signature, arguments: tuple[object, ...], named: Mapping[str, object]) -> None:
    try:
        signature.bind(*arguments, **named)
    except TypeError as error:
        raise TypeError(f"{name}(): {error}") from None


def _signature(function: Callable[..., object], keywords: Keywords, positional: tuple[str, ...]) -> Signature:
    written = inspect.signature(function)
    parameters = [
        one.replace(annotation=_AsWritten(one.annotation))
        for one in written.parameters.values()
        if one.name not in _HIDDEN
    ]
    for name, alike in keywords.items():
        kind = Parameter.POSITIONAL_OR_KEYWORD if name in positional else Parameter.KEYWORD_ONLY
        parameters.append(_parameter(alike).replace(kind=kind))
    parameters.sort(key=lambda one: one.kind)
    return Signature(parameters, return_annotation=_AsWritten(written.return_annotation))


def _parameter(alike: list[Option]) -> Parameter:
    """To give the default that is shown must be the same as to give nothing."""
    first = alike[0]
    types = [kind for declaration in alike for kind in _members_of(declaration.annotation)]
    default = first.default
    if len({repr(declaration.default) for declaration in alike}) > 1 or not (
        first.group and first.group.shows_defaults
    ):
        default = next((declaration.default for declaration in alike if declaration.none_is), None)
        types.append("None")
    annotation = " | ".join(sorted(dict.fromkeys(types), key=lambda kind: kind == "None"))
    return Parameter(first.name, Parameter.KEYWORD_ONLY, default=default, annotation=_AsWritten(annotation))


def _members_of(union: str) -> list[str]:
    return re.split(r" \| (?![^\[]*\])", union)


def _completed(docstring: str | None, signature: Signature, keywords: Keywords) -> str | None:
    """With an entry under `Args` for each parameter that the docstring does not describe itself."""
    if docstring is None:  # Python was told to drop docstrings.
        return None
    text = inspect.cleandoc(docstring) + "\n"
    if not _ARGUMENTS.search(text):
        text = _AFTER_ARGUMENTS.sub("Args:\n\n", text, count=1)
    before, written, after = _ARGUMENTS.split(text)
    own = {
        entry.partition(":")[0].strip(): entry for entry in re.findall(r"(?m)^    \w+:.*\n(?:        .*\n)*", written)
    }
    declared = _OWN_PARAMETERS | {name: alike[0] for name, alike in keywords.items()}
    entries = [own.get(name) or _entry(name, declared[name]) for name in signature.parameters]
    return f"{before}Args:\n{''.join(entries)}{after}"


def _entry(name: str, declaration: Option) -> str:
    text = f"{name}: {declaration.worded(json.dumps)} {declaration.in_python}"
    return textwrap.fill(text, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False) + "\n"
