"""Open datasets, of which each serves one thread at a time."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

from rasterio.env import get_gdal_config
from rasterio.io import DatasetReader

from terrain.io.gdal.datasets import environment, library_lock
from terrain.io.remote.answers import whole_or_nothing
from terrain.io.remote.waiting import is_fetching_thread
from terrain.process import SMALL_CACHE

_BYTES_TO_A_HANDLE = 16 * 2**20


@dataclass
class _Handle:
    dataset: DatasetReader
    bytes_read: int = 0


class HandlePool:
    """Lends each reader a handle of its own, and closes them all when it is closed or dropped."""

    def __init__(self, open_dataset: Callable[[], DatasetReader], limit: int) -> None:
        self._open = open_dataset
        self._idle: list[_Handle] = []
        self._slots = threading.Semaphore(limit)
        self._is_random_access = limit > 1
        self._process = os.getpid()
        weakref.finalize(self, _close_all, self._idle)

    @contextmanager
    def lend(self, bytes_to_read: int = 0) -> Iterator[DatasetReader]:
        if self._process != os.getpid():  # After a fork, the parent moves the same file positions.
            self._process = os.getpid()
            self.close()
        with self._slots, environment():
            try:
                handle = self._idle.pop()
            except IndexError:
                handle = _Handle(self._open())
            try:
                with library_lock(handle.dataset), whole_or_nothing() if is_fetching_thread() else nullcontext():
                    yield handle.dataset
            except BaseException:
                handle.dataset.close()  # It would remember what failed.
                raise
            handle.bytes_read += bytes_to_read
            if self._fills_the_cache(handle):
                handle.dataset.close()
            else:
                self._idle.append(handle)

    def close(self) -> None:
        _close_all(self._idle)

    def _fills_the_cache(self, handle: _Handle) -> bool:
        """GDAL keeps a handle's blocks, which we never ask for again, in the cache that it shares with the caller."""
        is_cheap_to_open = self._is_random_access and handle.dataset.driver == "GTiff"
        if not is_cheap_to_open or handle.bytes_read < _BYTES_TO_A_HANDLE:
            return False
        return bool(get_gdal_config("GDAL_CACHEMAX") > SMALL_CACHE)


def _close_all(handles: list[_Handle]) -> None:
    while handles:
        handles.pop().dataset.close()
