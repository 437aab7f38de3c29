"""Names that pyogrio takes as they are. It parses a path as a URL, and would find another file behind a ! or a ;."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

_PARSED = re.compile(r"[!;?\t\r\n]")
_LONGEST_STEM = 200
"""In bytes. SQLite adds to the name of its journal."""


@contextmanager
def readable_as(name: str) -> Iterator[str]:
    """A file with its sidecars, through links if need be. What is no local file is left for the library to parse."""
    if not os.path.exists(name):
        yield name
        return
    path = Path(os.path.abspath(name))
    if not _is_parsed(path):
        yield str(path)
        return
    with TemporaryDirectory(prefix="terrain-") as folder:
        for member in path.parent.iterdir():
            if member == path or member.name.startswith(f"{_stem(path)}."):
                Path(folder, _PARSED.sub("_", member.name)).symlink_to(member)
        yield os.path.join(folder, _PARSED.sub("_", path.name))


@contextmanager
def writable_as(path: Path) -> Iterator[Path]:
    """For a new file that is alone in its folder. Afterwards it has its true name, and so have its sidecars.

    GDAL gives a Shapefile a small extension, whatever it was asked for.
    """
    stem = os.fsencode(_PARSED.sub("_", path.stem))[:_LONGEST_STEM].decode(errors="ignore")
    name = stem + _PARSED.sub("_", path.suffix.lower())
    with _plain_folder(path.parent) as folder:
        yield folder / name
    for made in list(path.parent.iterdir()):
        made.rename(path if made.name == name else made.with_name(path.stem + made.name.removeprefix(stem)))


@contextmanager
def _plain_folder(folder: Path) -> Iterator[Path]:
    if not _is_parsed(folder):
        yield folder
        return
    with TemporaryDirectory(prefix="terrain-") as elsewhere:
        link = Path(elsewhere, "folder")
        link.symlink_to(folder)
        yield link


def _is_parsed(path: Path) -> bool:
    """A path with a drive is not, and on Windows few may make links."""
    return not path.drive and _PARSED.search(str(path)) is not None


def _stem(path: Path) -> str:
    return path.name.partition(".")[0]
