"""Runs work on the cores. Kernels release the GIL, so plain threads are enough."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from numbers import Integral
from typing import TypeVar

from terrain.errors import OptionError
from terrain.limits import tightest_memory_limit, usable_cores

T = TypeVar("T")

_MOST_THREADS = 1024
_BYTES_FOR_A_THREAD = 2**28
"""Several times what a tile takes, since the source and the result need most of the memory."""
_this_thread = threading.local()


def thread_count(threads: int | None = None) -> int:
    """The number asked for, or else one for each core that this process may use, as far as its memory allows."""
    if threads is None:
        return _affordable_threads()
    if not isinstance(threads, Integral) or threads < 1:
        raise OptionError(f"threads must be a whole number from 1; got {threads!r}.")
    return int(threads)


def _affordable_threads() -> int:
    with_room = tightest_memory_limit() / _BYTES_FOR_A_THREAD
    return max(int(min(usable_cores(), with_room)), 1)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Threads are kept, since a new one shares its parent's core for some milliseconds. A fork gets its own."""
    return ThreadPoolExecutor(_MOST_THREADS, thread_name_prefix="terrain")


def for_each(work: Callable[[T], object], items: Sequence[T], threads: int | None = None) -> None:
    """Call `work` on every item. The first error, or Ctrl-C, stops all threads after their current item."""
    waiting = list(reversed(items))
    errors: list[BaseException] = []
    lock = threading.Lock()

    def drain() -> None:
        outer = getattr(_this_thread, "errors", ())
        _this_thread.errors = (*outer, errors)
        try:
            while not errors:
                with lock:
                    if not waiting:
                        return
                    item = waiting.pop()
                work(item)
        except BaseException as error:
            errors.append(error)
        finally:
            _this_thread.errors = outer

    workers = min(thread_count(threads), len(items))
    helpers = []
    with suppress(RuntimeError):  # No thread can be started, so this one does all.
        for _ in range(workers - 1):
            helpers.append(_pool(os.getpid()).submit(drain))
    drain()
    started = [helper for helper in helpers if not helper.cancel()]
    try:
        wait(started)
    except BaseException as interruption:
        errors.append(interruption)
    if errors:
        raise errors[0]


def is_called_off() -> bool:
    """Whether the `for_each` that this thread works for has failed, so that a long wait is pointless."""
    return any(getattr(_this_thread, "errors", ()))
