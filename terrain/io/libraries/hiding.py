"""Spares a command the optional packages that a library imports only to learn whether they are there."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Hider:
    """An import finder for which, on one thread, some packages are not installed."""

    def __init__(self, packages: tuple[str, ...]) -> None:
        self._packages = packages
        self._thread = threading.get_ident()

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name.partition(".")[0] in self._packages and threading.get_ident() == self._thread:
            raise ModuleNotFoundError(name)


@contextmanager
def hidden(*packages: str) -> Iterator[None]:
    """The library remembers their absence, so this is only for a process that is ours."""
    hider = _Hider(packages)
    sys.meta_path.insert(0, hider)
    try:
        yield
    finally:
        sys.meta_path.remove(hider)
