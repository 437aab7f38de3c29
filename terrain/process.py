"""A library call changes nothing in its caller's process. A command's process is ours to set up."""

from __future__ import annotations

import os
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from types import ModuleType
from typing import Any

from terrain.errors import warn_of_fallback

SMALL_CACHE = 32 * 2**20
"""By default GDAL fills 5% of the machine's memory with blocks that we never ask for again."""

process_is_ours = threading.Event()
before_a_sudden_end: list[Callable[[], object]] = []
"""What must be cleared up even if a signal ends the process, which skips the usual handlers."""


def take_over_the_process() -> None:
    """Call it before numpy is imported, and before GDAL first uses its cache. It imports nothing heavy."""
    process_is_ours.set()
    os.environ.setdefault("GDAL_CACHEMAX", str(SMALL_CACHE))
    # We make no large matrix products, and the threads that numpy would start for them spin on our cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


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
    """Spare a command the packages that a library imports only to learn whether they are there.

    The library remembers their absence, so this is only for a process that is ours.
    """
    hider = _Hider(packages)
    sys.meta_path.insert(0, hider)
    try:
        yield
    finally:
        sys.meta_path.remove(hider)


@contextmanager
def deferred(*modules: str) -> Iterator[None]:
    """Spare a command the modules from which a library takes functions that it seldom calls.

    Each is imported once such a function is called. This too is only for a process that is ours.
    """
    stand_ins = {name: _Deferred(name) for name in modules if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        yield
    finally:
        for name in stand_ins:
            del sys.modules[name]


class _Deferred(ModuleType):
    def __getattr__(self, name: str) -> Callable[..., object]:
        if name.startswith("__"):
            raise AttributeError(name)
        return lambda *arguments, **keywords: getattr(import_module(self.__name__), name)(*arguments, **keywords)


class _InOneThread(threading.local):
    """Stands for a filter's pattern. No Python code runs in a match, so no thread can move the filters meanwhile."""

    pattern = "(?!)"
    match = re.compile(pattern).match


@contextmanager
def muted(category: type[Warning]) -> Iterator[None]:
    """Silence a warning in one thread.

    `warnings.catch_warnings` swaps the filters of the whole process. Two threads that do so can leave each other's in
    place for good, and meanwhile the warnings of all others are lost.
    """
    message = _InOneThread()
    message.match = re.compile("").match  # type: ignore[method-assign]
    entry = ("ignore", message, category, None, 0)
    filters: list = warnings.filters  # type: ignore[assignment]
    filters.insert(0, entry)
    try:
        yield
    finally:
        del message.match  # Another thread may have copied the filters meanwhile.
        with suppress(ValueError):  # The caller has reset the filters.
            filters.remove(entry)


def private_part(module: str, name: str, cost: str) -> Any:
    """A name that a library does not promise to keep. If it has gone: None, and a warning of what that costs."""
    try:
        return getattr(import_module(module), name)
    except (ImportError, AttributeError):
        warn_of_fallback(module.partition(".")[0], cost)
        return None
