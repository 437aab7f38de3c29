"""Turns a path, a pattern, a folder or a list of them into the names of files."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from terrain.errors import InputError


class FileKind(NamedTuple):
    """What to take from a folder."""

    noun: str
    suffixes: frozenset[str]
    last_resort: frozenset[str]
    """These count only in a folder with none of the others, beside which they are previews, indexes or notes."""


def _suffixes(words: str) -> frozenset[str]:
    return frozenset(f".{word}" for word in words.split())


RASTERS = FileKind(
    "raster",
    _suffixes("tif tiff gtiff cog hgt dt0 dt1 dt2 asc dem img bil bsq bip flt grd nc nc4 bag bt sdat rst xyz zarr"),
    _suffixes("vrt jp2 png webp gpkg h5 dat txt"),
)
POINTS = FileKind("point", _suffixes("las laz"), _suffixes("csv tsv xyz txt pts dat gpkg shp geojson"))

_ARCHIVES = _suffixes("zip gz tgz tar")
_SIDECARS = _suffixes("xml ovr msk aux rrd prj hdr stx tfw tifw wld pgw jgw j2w blw sgrd mgrd rdc lax dbf shx cpg md5")
_MARKS_OF_A_DATASET = (".zgroup", ".zarray", "zarr.json", "hdr.adf", "gdb")
_GDAL_NAME = re.compile(r"/vsi|\w\w+:")


def is_paths(source: object) -> bool:
    """Whether this is a path or a collection of paths, and so not data in memory."""
    if isinstance(source, list | tuple | set | frozenset):
        return all(isinstance(entry, str | os.PathLike) for entry in source)
    return isinstance(source, str | os.PathLike | Iterator)


def list_files(source: object, kind: FileKind) -> list[str]:
    """In the order given. A pattern, a folder, a set and an iterator are sorted by name."""
    entries = _entries(source, kind)
    names = [name for entry in entries for name in _expanded(entry, kind)]
    # A shell's * brings the sidecars along.
    names = [name for name in names if _suffix(name) not in _SIDECARS] or names
    last_mentions = dict.fromkeys(reversed(names))
    return list(reversed(last_mentions))


def is_plain_folder(path: str) -> bool:
    """Some formats keep one raster as a folder."""
    folder = os.path.expanduser(path)
    if not os.path.isdir(folder):
        return False
    return not any(os.path.exists(os.path.join(folder, mark)) for mark in _MARKS_OF_A_DATASET)


def bare_name(path: str) -> str:
    """A file's name without its folder, its extension and that of an archive: N41E001 for srtm/N41E001.hgt.zip."""
    if "://" in path:
        path = path.partition("?")[0]
    return Path(_unpacked(path)).stem


def describe(names: Sequence[str]) -> str:
    """Some files, as the subject of a message."""
    if len(names) == 1:
        return names[0]
    return f"{names[0]} (with {len(names) - 1:,} more)"


def _entries(source: object, kind: FileKind) -> list[str]:
    entries = [source]
    if isinstance(source, Iterable) and is_paths(source) and not isinstance(source, str):
        entries = list(source)
    names = []
    for entry in entries:
        if not isinstance(entry, str | os.PathLike):
            raise InputError(f"Expected the path of a {kind.noun} file, not {type(entry).__name__}.")
        names.append(os.fspath(entry))
    if not names:
        raise InputError(f"The list of {kind.noun} files is empty; check the folder or the pattern that it came from.")
    if not isinstance(source, Sequence):
        names.sort()
    return names


def _expanded(entry: str, kind: FileKind) -> list[str]:
    local = os.path.expanduser(entry)
    if is_plain_folder(entry):
        names = _in_folder(local, kind)
        if not names:
            example = os.path.join(entry, "**", "*.ext")
            raise InputError(f"The folder {entry} holds no {kind.noun} file; name the files, as in '{example}'.")
        return names
    if os.path.lexists(local) or _GDAL_NAME.match(entry) or not glob.has_magic(entry):
        return [entry]
    names = []
    for match in sorted(glob.glob(local, recursive=True)):
        if is_plain_folder(match):
            names += _in_folder(match, kind)
        else:
            names.append(match)
    if not names:
        raise InputError(f"No file matches {entry}; check the pattern and the folder.")
    return names


def _in_folder(folder: str, kind: FileKind) -> list[str]:
    try:
        visible = sorted(name for name in os.listdir(folder) if not name.startswith("."))
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read: {error.strerror}.") from error
    paths = [os.path.join(folder, name) for name in visible]
    paths = [path for path in paths if not is_plain_folder(path)]
    chosen = {path for path in paths if _suffix(path) in kind.suffixes or os.path.isdir(path)}
    unpacked = set(map(bare_name, chosen))
    chosen |= {path for path in paths if _suffix(path) in _ARCHIVES and bare_name(path) not in unpacked}
    return sorted(chosen) or [path for path in paths if _suffix(path) in kind.last_resort]


def _unpacked(path: str) -> str:
    """A name without the extensions of archives, if it has another before them."""
    stem = os.path.splitext(path)[0]
    if _suffix(path) in _ARCHIVES and _suffix(stem) in RASTERS.suffixes | POINTS.last_resort | _ARCHIVES:
        return _unpacked(stem)
    return path


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()
