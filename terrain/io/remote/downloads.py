"""Brings a file from a server for the readers that take all of it: those of points and of vectors."""

from __future__ import annotations

import ctypes
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import unquote

from rasterio.errors import RasterioIOError

from terrain.errors import InputError
from terrain.io.gdal.c_api import call, gdal_path
from terrain.io.gdal.settings import CallersSettings
from terrain.io.remote.retries import patiently
from terrain.io.remote.urls import forget, is_remote

_BYTES_AT_ONCE = 2**23
_WITH_ERRORS = 1
_SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".mif": (".mid",), ".gml": (".xsd",)}


@contextmanager
def local_copy(url: str) -> Iterator[str]:
    """The path of a temporary copy with the same name, beside its sidecars. A local file stands for itself."""
    if not is_remote(url):
        yield url
        return
    name = gdal_path(url)
    forget([url])
    with TemporaryDirectory(prefix="terrain-", ignore_cleanup_errors=True) as folder:
        last_part = unquote(name.partition("?")[0].rpartition("/")[2])
        copy = Path(folder, re.sub(r"[^\w.-]", "_", last_part)[-100:].lstrip(".") or "file")
        patiently(partial(_fetch_with_sidecars, name, copy, url), url, [url], CallersSettings.now())
        yield str(copy)


def _fetch_with_sidecars(name: str, copy: Path, url: str) -> None:
    try:
        if not _fetch(name, copy):
            reason = call("VSIGetLastErrorMsg") or b"it was not found"
            raise RasterioIOError(reason.decode(errors="replace"))
        path, mark, query = name.partition("?")
        for suffix in _SIDECARS.get(copy.suffix.lower(), ()):
            spelled = suffix.upper() if copy.suffix.isupper() else suffix
            _fetch(path.removesuffix(copy.suffix) + spelled + mark + query, copy.with_suffix(spelled))
    except RasterioIOError:
        raise
    except OSError as error:
        raise InputError(f"Cannot keep a copy of {url}: {error.strerror}; set TMPDIR to a folder with room.") from None


def _fetch(name: str, copy: Path) -> bool:
    """False if there is no such file."""
    handle = call("VSIFOpenExL", name, "rb", _WITH_ERRORS)
    if not handle:
        return False
    buffer = ctypes.create_string_buffer(_BYTES_AT_ONCE)
    try:
        with copy.open("wb") as file:
            # After Ctrl-C the copy is deleted, and this thread is left to notice.
            while copy.exists() and (count := call("VSIFReadL", buffer, 1, _BYTES_AT_ONCE, handle)):
                file.write(memoryview(buffer)[:count])
        call("VSIFSeekL", handle, 0, os.SEEK_END)
        if copy.stat().st_size != call("VSIFTellL", handle):
            raise RasterioIOError("only a part of it arrived")
    finally:
        call("VSIFCloseL", handle)
    return True
