"""The local file within any of GDAL's names: a path, a member of an archive, or a variable of a container."""

from __future__ import annotations

import os
import re
import uuid
from pathlib import Path

from terrain.io.remote.urls import is_remote

_HAS_A_PREFIX = re.compile(r"/vsi(?!mem/)|[\w+]{2,}:")
_BEFORE_A_PATH = re.compile(r'/vsi\w+/|://|[:"{,]')
_AFTER_A_PATH = re.compile(r'[/\\":}!?]|$')


def anchored(name: str) -> str:
    """A name that still holds after a change of folder, and on a cluster's workers."""
    span = _span_of_path(name)
    if span is None:
        return name
    return name[: span.start] + _absolute(name[span]) + name[span.stop :]


def local_path(name: str) -> str | None:
    span = _span_of_path(name)
    return None if span is None else _absolute(name[span])


def size_and_time(name: str) -> tuple[int, int] | None:
    """Of the local file, if there is one. A faithful copy on another machine has the same."""
    path = local_path(name)
    if path is None or not os.path.isfile(path):
        return None
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns


def state_of(name: str) -> str:
    """It differs whenever the contents may. For what is no file, such as GDAL's memory, each call gives another."""
    path = local_path(name)
    if path is None:
        return uuid.uuid4().hex
    files = sorted(Path(path).rglob("*")) if os.path.isdir(path) else [Path(path)]
    statuses = [file.stat() for file in files if file.is_file()]
    # Copying and unpacking can keep the time of modification, but not that of the last change.
    return repr((path, [(status.st_size, status.st_mtime_ns, status.st_ctime_ns) for status in statuses]))


def _absolute(path: str) -> str:
    """A link to a file keeps its own name, since sidecars lie beside it and an HGT file's name is its position."""
    folder, name = os.path.split(os.path.expanduser(path))
    return os.path.normpath(os.path.join(os.path.realpath(folder), name))


def _span_of_path(name: str) -> slice | None:
    if os.path.exists(os.path.expanduser(name)):
        return slice(0, len(name))
    if not _HAS_A_PREFIX.match(name) or is_remote(name) or "/vsimem/" in name:
        return None
    for before in _BEFORE_A_PATH.finditer(name):
        for after in _AFTER_A_PATH.finditer(name, before.end() + 1):
            path = os.path.expanduser(name[before.end() : after.start()])
            goes_on = after[0] in ("/", "\\")
            if os.path.isfile(path) or (os.path.isdir(path) and not goes_on):
                return slice(before.end(), after.start())
    return None
