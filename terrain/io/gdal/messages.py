"""Hears what GDAL and libtiff say and rasterio does not raise. What they say to other threads is left alone."""

from __future__ import annotations

import ctypes
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from terrain.io.gdal.c_api import call

REFUSED_WRITE = "the system refused a write"

_TiffHandler = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


class Complaints(NamedTuple):
    warnings: list[str]
    errors: list[str]
    everything: list[str]
    """In order, with the debugging messages."""

    def note(self, record: logging.LogRecord) -> None:
        message: object = record.msg
        if isinstance(record.args, tuple) and record.args:
            message = record.args[-1]  # GDAL's own words, without rasterio's preamble.
        line = on_one_line(message)
        self.everything.append(line)
        if record.levelno == logging.WARNING:
            self.warnings.append(line)
        elif record.levelno > logging.DEBUG:
            self.errors.append(line)


class _Listeners(threading.local):
    active: tuple[Complaints, ...] = ()


_listeners = _Listeners()


def on_one_line(message: object) -> str:
    return " ".join(str(message).split())


@contextmanager
def complaints() -> Iterator[Complaints]:
    """Collect this thread's GDAL warnings, and the errors that rasterio logs but does not raise."""
    outer = _listeners.active
    said = Complaints([], [], [])
    with listening:
        _listeners.active = (*outer, said)
        try:
            yield said
        finally:
            _listeners.active = outer


class _Hook:
    """It is in place while anyone holds it. `install` returns the function that takes it out again."""

    def __init__(self, install: Callable[[], Callable[[], object]]) -> None:
        self._install = install
        self._holders = 0
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        with self._lock:
            if self._holders == 0:
                self._remove = self._install()
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._remove()


def _listen() -> Callable[[], object]:
    removers = [_listen_to(logging.getLogger(name)) for name in ("rasterio._env", "rasterio._err")]
    return lambda: [remove() for remove in removers]


def _listen_to(logger: logging.Logger) -> Callable[[], object]:
    level = logger.level
    was_disabled = logger.disabled
    shown = logger.getEffectiveLevel()

    def keep(record: logging.LogRecord) -> bool:
        for said in _listeners.active:
            said.note(record)
        return record.levelno >= shown and not was_disabled

    def remove() -> None:
        logger.disabled = was_disabled
        if logger.level == logging.DEBUG:
            logger.setLevel(level)
        logger.removeFilter(keep)

    logger.addFilter(keep)
    logger.setLevel(logging.DEBUG)
    logger.disabled = False
    return remove


_others_tiff_handler: int | None = None


@_TiffHandler
def _note_failed_write(module: int, message: int, arguments: int) -> None:
    for said in _listeners.active:
        said.errors.append(REFUSED_WRITE)
    # One of our readers may be the thread that makes GDAL write out a cached block.
    is_ours = _listeners.active or threading.current_thread().name.startswith("terrain")
    if _others_tiff_handler and not is_ours:
        _TiffHandler(_others_tiff_handler)(module, message, arguments)


def _catch_libtiff() -> Callable[[], object]:
    global _others_tiff_handler
    _others_tiff_handler = call("TIFFSetErrorHandler", _note_failed_write)
    return lambda: call("TIFFSetErrorHandler", _others_tiff_handler)


listening = _Hook(_listen)
"""rasterio logs GDAL's errors below the level that is usually kept. Handlers get no more than they did before."""
catching_libtiff = _Hook(_catch_libtiff)
"""libtiff prints failed writes straight to standard error, and when threads compress, GDAL never hears of them."""
