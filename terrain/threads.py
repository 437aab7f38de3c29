"""Runs work on the cores. Kernels release the GIL, so plain threads are enough."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import chain, islice
from numbers import Integral
from typing import Generic, TypeVar

from terrain.errors import OptionError
from terrain.limits import tightest_memory_limit, usable_cores

T = TypeVar("T")
Result = TypeVar("Result")

_MOST_THREADS = 1024
_BYTES_FOR_A_THREAD = 2**28
"""Several times what a tile takes, since the source and the result need most of the memory."""
_HELPING: ContextVar[tuple[_Team, ...]] = ContextVar("helping", default=())


def thread_count(threads: int | None = None) -> int:
    """The number asked for, or else one for each core that this process may use, as far as its memory allows."""
    return checked_threads(threads) or _affordable_threads()


def checked_threads(threads: int | None) -> int | None:
    if threads is None:
        return None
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


def in_order(
    work: Callable[[T], Result], items: Iterable[T], threads: int, ahead: float = math.inf
) -> Generator[Result]:
    """The results of `work`, in the order of the items. This thread works too, whenever the next is not ready.

    At most `ahead` items are begun before their results are taken. After an error none is begun, and the error is
    raised in its turn. Leaving early, as on Ctrl-C, waits for the items that are under way.
    """
    rest = iter(items)
    first = list(islice(rest, threads))
    if len(first) < 2:
        yield from map(work, chain(first, rest))
        return
    team = _Team(work, chain(first, rest), ahead)
    helpers = []
    try:
        with suppress(RuntimeError):  # No thread can be started, so this one does all.
            for _ in first[1:]:
                helpers.append(_pool(os.getpid()).submit(copy_context().run, team.help))
        yield from team.results()
    finally:
        team.call_off()
        wait([helper for helper in helpers if not helper.cancel()])


def for_each(work: Callable[[T], object], items: Iterable[T], threads: int | None = None) -> None:
    for _ in in_order(work, items, thread_count(threads)):
        pass


def is_called_off() -> bool:
    """Whether nobody waits for this thread's result any more, so that a long wait is pointless."""
    return any(team.is_called_off for team in _HELPING.get())


class _Team(Generic[T, Result]):
    def __init__(self, work: Callable[[T], Result], items: Iterator[T], ahead: float) -> None:
        self.is_called_off = False
        self._work = work
        self._items = enumerate(items)
        self._ahead = ahead
        self._begun = 0
        self._taken = 0
        self._has_more = True
        self._results: dict[int, Result] = {}
        self._errors: dict[int, BaseException] = {}
        self._changed = threading.Condition()

    def help(self) -> None:
        _HELPING.set((*_HELPING.get(), self))
        while self._work_once(is_helper=True):
            pass

    def results(self) -> Iterator[Result]:
        while True:
            while not self._is_next_known() and self._work_once(is_helper=False):
                pass
            with self._changed:
                self._changed.wait_for(self._is_next_known)
                if self._taken in self._errors:
                    raise self._errors[self._taken]
                if self._taken not in self._results:
                    return
                result = self._results.pop(self._taken)
                self._taken += 1
                self._changed.notify_all()
            yield result

    def call_off(self) -> None:
        with self._changed:
            self.is_called_off = True
            self._has_more = False
            self._changed.notify_all()

    def _is_next_known(self) -> bool:
        is_over = not self._has_more and self._taken == self._begun
        return is_over or self._taken in self._results or self._taken in self._errors

    def _has_room(self) -> bool:
        return self._begun - self._taken < self._ahead

    def _work_once(self, is_helper: bool) -> bool:
        with self._changed:
            if is_helper:
                self._changed.wait_for(lambda: self._has_room() or not self._has_more)
            if not (self._has_more and self._has_room()):
                return False
            entry = next(self._items, None)
            if entry is None:
                self._has_more = False
                self._changed.notify_all()
                return False
            self._begun += 1
        number, item = entry
        try:
            self._results[number] = self._work(item)
        except BaseException as error:
            if not (is_helper or isinstance(error, Exception)):  # Ctrl-C does not wait for its turn.
                raise
            self._errors[number] = error
            self._has_more = False
        with self._changed:
            self._changed.notify_all()
        return True
