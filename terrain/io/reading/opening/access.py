"""How a source is reached: with the settings that its caller had, and patiently if any of it is on a server."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from functools import cached_property, partial, wraps
from os import PathLike, fspath
from typing import Concatenate, ParamSpec, TypeVar

from terrain.io.gdal.settings import CallersSettings, configured
from terrain.io.reading.opening.local_paths import state_of
from terrain.io.remote.retries import patiently
from terrain.io.remote.urls import fetch_auxiliary_file, forget, is_remote, version_of

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
Name = TypeVar("Name")

_FEW_SOURCES = 32
"""Of a VRT. With more, a request for each would cost more than reading a window does."""


class Access:
    """`files` are all that the source reads, and `label` is its name as the user gave it."""

    def __init__(self, label: str, files: Sequence[str]) -> None:
        self._label = label
        self._local = [name for name in files if not is_remote(name)]
        self.urls = [name for name in files if is_remote(name)]
        self._settings = CallersSettings.now()

    @classmethod
    def afresh(cls, label: str, files: Sequence[str]) -> Access:
        """For a source that has just been opened. Its other files on a server may have changed since GDAL saw them."""
        forget(filter(is_remote, files[1:]))
        return cls(label, files)

    def run(self, work: Callable[[], Result]) -> Result:
        if self.urls:
            return patiently(partial(self._on_server, work), self._label, self.urls, self._settings)
        with configured(self._settings):
            return work()

    def _on_server(self, work: Callable[[], Result]) -> Result:
        is_vrt = self._label.lower().endswith(".vrt")
        if is_vrt and len(self.urls) <= _FEW_SOURCES:
            for url in self.urls:
                fetch_auxiliary_file(url)
        return work()

    @property
    def identity(self) -> str:
        """It changes with any of the files, and with the settings, since some of those change what is read."""
        states = [*map(state_of, self._local), self._state_on_server, self._settings]
        return hashlib.sha256(repr(states).encode()).hexdigest()

    @cached_property
    def _state_on_server(self) -> str:
        if not self.urls:
            return ""
        # A request for each tile of a mosaic would cost more than a repeatable name is worth.
        only = self.urls[0] if len(self.urls) == 1 else None
        return self.run(partial(version_of, only))


def opens_any_name(
    function: Callable[Concatenate[Name, Parameters], Result],
) -> Callable[Concatenate[Name, Parameters], Result]:
    """For a function that opens its first argument, so that this may be a URL. It may then be called repeatedly."""

    @wraps(function)
    def opening(path: Name, /, *arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        work = partial(function, path, *arguments, **keywords)
        name = _as_text(path)
        if not is_remote(name):
            return work()
        forget([name])
        return Access(name, [name]).run(work)

    return opening


def _as_text(path: object) -> str:
    return fspath(path) if isinstance(path, str | PathLike) else ""
