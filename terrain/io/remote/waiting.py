"""Nothing can interrupt GDAL while it waits for a server, so another thread makes the call and this one waits."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from functools import cache
from queue import Empty, SimpleQueue
from typing import TypeVar

from terrain.threads import is_called_off

Result = TypeVar("Result")
_Inbox = SimpleQueue[tuple[Callable[[], object], Future]]

_LOOK_UP_EVERY = 0.1
_IDLE_SECONDS = 60
_THREAD_NAME = "terrain-fetching"


def interruptibly(work: Callable[[], Result], meanwhile: Callable[[], None]) -> Result:
    """After Ctrl-C, or if `meanwhile` raises, the work is left to run out by itself."""
    _stop_if_unwanted()
    future: Future[Result] = Future()
    _free_inbox().put((work, future))
    while not wait([future], _LOOK_UP_EVERY).done:
        _stop_if_unwanted()
        meanwhile()
    return future.result()


def is_fetching_thread() -> bool:
    return threading.current_thread().name == _THREAD_NAME


def _stop_if_unwanted() -> None:
    # On its way out after Ctrl-C, Python waits for the threads of every pool, such as dask's.
    is_exiting = isinstance(getattr(sys, "last_value", None), KeyboardInterrupt) and not hasattr(sys, "ps1")
    if is_called_off() or is_exiting:
        raise CancelledError


@cache
def _idle(process: int) -> list[_Inbox]:
    """Threads are kept, since each has its own open connections. A fork gets its own."""
    return []


def _free_inbox() -> _Inbox:
    with suppress(IndexError):
        return _idle(os.getpid()).pop()
    inbox: _Inbox = SimpleQueue()
    threading.Thread(target=_serve, args=[inbox], name=_THREAD_NAME, daemon=True).start()
    return inbox


def _serve(inbox: _Inbox) -> None:
    while True:
        try:
            _run(inbox, *inbox.get(timeout=_IDLE_SECONDS))
        except Empty:
            with suppress(ValueError):  # Someone has just taken it.
                _idle(os.getpid()).remove(inbox)
                return


def _run(inbox: _Inbox, work: Callable[[], object], future: Future) -> None:
    try:
        result = work()
    except BaseException as error:
        _idle(os.getpid()).append(inbox)
        future.set_exception(error)
    else:
        _idle(os.getpid()).append(inbox)
        future.set_result(result)
