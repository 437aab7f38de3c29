"""Keeps GDAL quiet, small and safe across threads."""

from __future__ import annotations

import ctypes
import logging
import os
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import rasterio
from affine import Affine
from rasterio._err import CPLE_BaseError
from rasterio.env import get_gdal_config, set_gdal_config
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader, DatasetWriter

GDAL_ERRORS = (RasterioError, CPLE_BaseError)
PIXEL_UNITS = Affine(1, 0, 0, 0, -1, 0)
"""Stands in for a missing transform. The top of the picture is north, as GIS programs show it."""

_CACHE_BYTES = 32 * 2**20
_WARNING_FILTERS = threading.RLock()


def environment() -> rasterio.Env:
    """Settings for every call into GDAL. They hold for one thread, and send its messages to `logging`."""
    return rasterio.Env(GTIFF_REPORT_COMPD_CS=True, GDAL_ERROR_ON_LIBJPEG_WARNING=True)


def open_dataset(name: str | os.PathLike[str], mode: str = "r", **options: object) -> DatasetReader | DatasetWriter:
    """`rasterio.open` without its warning about georeferencing, for which we have our own."""
    with _WARNING_FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(name, mode, **options)


def root_cause(error: BaseException) -> str:
    """The first thing that went wrong, on one line."""
    while error.__cause__ is not None:
        error = error.__cause__
    message = getattr(error, "strerror", None) or error
    return _on_one_line(message).rstrip(".")


def _on_one_line(message: object) -> str:
    return " ".join(str(message).split())


class _SharedSetting:
    """A change to the whole process that lasts while anyone holds it. `apply` returns the function that undoes it."""

    def __init__(self, apply: Callable[[], Callable[[], object]]) -> None:
        self._apply = apply
        self._holders = 0
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        with self._lock:
            if self._holders == 0:
                self._undo = self._apply()
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._undo()


def _shrink_cache() -> Callable[[], object]:
    before = get_gdal_config("GDAL_CACHEMAX")
    if "GDAL_CACHEMAX" not in os.environ:
        set_gdal_config("GDAL_CACHEMAX", min(before, _CACHE_BYTES))
    return lambda: set_gdal_config("GDAL_CACHEMAX", before)


@ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
def _note_failed_write(module: int, message: int, arguments: int) -> None:
    said = _listeners.get(threading.get_ident())
    if said is not None:
        said.errors.append("the system refused a write")


def _catch_libtiff() -> Callable[[], object]:
    try:
        set_handler = ctypes.CDLL(rasterio._base.__file__).TIFFSetErrorHandler
    except (OSError, AttributeError):
        return lambda: None
    set_handler.argtypes = [ctypes.c_void_p]
    set_handler.restype = ctypes.c_void_p
    before = set_handler(_note_failed_write)
    return lambda: set_handler(before)


small_cache = _SharedSetting(_shrink_cache)
"""By default GDAL fills 5% of the machine's memory with blocks that we never ask for again."""
catching_libtiff = _SharedSetting(_catch_libtiff)
"""libtiff prints failed writes straight to standard error, and when threads compress, GDAL never hears of them."""


class Complaints(NamedTuple):
    warnings: list[str]
    errors: list[str]

    def note(self, record: logging.LogRecord) -> None:
        message: object = record.msg
        if isinstance(record.args, tuple) and record.args:
            message = record.args[-1]  # GDAL's own words, without rasterio's preamble.
        if record.levelno == logging.WARNING:
            self.warnings.append(_on_one_line(message))
        else:
            self.errors.append(_on_one_line(message))


_listeners: dict[int, Complaints] = {}


def _listen() -> Callable[[], object]:
    logger = logging.getLogger("rasterio._env")
    level = logger.level
    shown = logger.getEffectiveLevel()

    def keep(record: logging.LogRecord) -> bool:
        said = _listeners.get(threading.get_ident())
        if said is not None and record.levelno >= logging.INFO:
            said.note(record)
        return record.levelno >= shown

    def undo() -> None:
        logger.removeFilter(keep)
        logger.setLevel(level)

    logger.setLevel(min(shown, logging.INFO))
    logger.addFilter(keep)
    return undo


listening = _SharedSetting(_listen)
"""rasterio logs GDAL's errors below the level that is usually kept."""


@contextmanager
def complaints() -> Iterator[Complaints]:
    """Collect this thread's GDAL warnings, and the errors that rasterio logs but does not raise."""
    with listening:
        said = Complaints([], [])
        _listeners[threading.get_ident()] = said
        try:
            yield said
        finally:
            del _listeners[threading.get_ident()]


class HandlePool:
    """Lends each reader a dataset handle of its own, and closes them all when it is closed or dropped."""

    def __init__(self, open_handle: Callable[[], DatasetReader], limit: int) -> None:
        self._open = open_handle
        self._idle: list[DatasetReader] = []
        self._slots = threading.Semaphore(limit)
        self._process = os.getpid()
        weakref.finalize(self, _close_all, self._idle)

    @contextmanager
    def lend(self) -> Iterator[DatasetReader]:
        if self._process != os.getpid():  # After a fork, the parent moves the same file positions.
            self._process = os.getpid()
            self.close()
        with self._slots, environment(), small_cache:
            try:
                handle = self._idle.pop()
            except IndexError:
                handle = self._open()
            try:
                yield handle
            finally:
                self._idle.append(handle)

    def close(self) -> None:
        _close_all(self._idle)


def _close_all(handles: list[DatasetReader]) -> None:
    while handles:
        handles.pop().close()
