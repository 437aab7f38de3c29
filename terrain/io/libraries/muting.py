"""Silences a library's warning in one thread.

`warnings.catch_warnings` swaps the filters of the whole process. Two threads that do so can leave each other's in
place for good, and meanwhile the warnings of all others are lost.
"""

from __future__ import annotations

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class _InOneThread(threading.local):
    """Stands for a filter's pattern. No Python code runs in a match, so no thread can move the filters meanwhile."""

    pattern = "(?!)"
    match = re.compile(pattern).match


@contextmanager
def muted(category: type[Warning]) -> Iterator[None]:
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
