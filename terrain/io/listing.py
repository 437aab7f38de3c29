"""Turns a path, a pattern, a folder or a list of them into the names of files."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from terrain.errors import InputError
from terrain.io.file_kinds import RASTERS, FileKind
from terrain.io.folder_contents import files_in, is_plain_folder, likeliest, without_companions

Source = TypeVar("Source")

_GDAL_NAME = re.compile(r"/vsi|\w\w+:")


def is_paths(source: object) -> bool:
    """Whether this is a path or a collection of paths, and so not data in memory."""
    if isinstance(source, list | tuple | set | frozenset):
        return all(isinstance(entry, str | os.PathLike) for entry in source)
    return isinstance(source, str | os.PathLike | Iterator)


def reusable(source: Source) -> Source | list[str]:
    """For a caller that opens its source twice. An iterator, as `Path.glob` gives, would be spent the second time."""
    if isinstance(source, Iterator):
        return entries_of(source, RASTERS)
    return source


def list_files(source: object, kind: FileKind) -> list[str]:
    """In the order given. A pattern, a folder, a set and an iterator are sorted by name."""
    names = [name for entry in entries_of(source, kind) for name in _expanded(entry, kind)]
    if len(names) == 1:
        return names
    # A shell's * brings everything along. A name that is mistyped stays, to be refused.
    names = [name for name in names if not (kind.is_clutter(name) and os.path.isfile(name))] or names
    last_mentions: dict[str, str] = {}
    for name in reversed(without_companions(names)):
        last_mentions.setdefault(os.path.abspath(name), name)
    return list(reversed(last_mentions.values()))


def entries_of(source: object, kind: FileKind) -> list[str]:
    """What the user wrote, before patterns and folders are expanded."""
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


def describe(names: Sequence[str]) -> str:
    """Some files, as the subject of a message."""
    if len(names) == 1:
        return names[0]
    return f"{names[0]} (with {len(names) - 1:,} more)"


def _expanded(entry: str, kind: FileKind) -> list[str]:
    local = os.path.expanduser(entry)
    if is_plain_folder(entry):
        names = files_in(local, kind)
        if not names:
            example = os.path.join(entry, "*.ext")
            raise InputError(f"The folder {entry} holds no {kind.noun} file; name the files, as in '{example}'.")
        return names
    if os.path.lexists(local) or _GDAL_NAME.match(entry) or not glob.has_magic(entry):
        return [entry]
    matches = sorted(glob.glob(_with_folders_escaped(local), recursive=True))
    names = [name for match in matches for name in (files_in(match, kind) if is_plain_folder(match) else [match])]
    if not names:
        raise InputError(f"No file matches {entry}; check the pattern and the folder.")
    names_extension = "." in Path(local).name and not glob.has_magic(Path(local).suffix)
    if names_extension:
        return names
    return likeliest(list(dict.fromkeys(names)), kind) or names


def _with_folders_escaped(pattern: str) -> str:
    """In "lidar [2020]/*.tif", the brackets are part of a name if that folder exists."""
    for folder in Path(pattern).parents:
        if glob.has_magic(str(folder)) and folder.is_dir():
            return os.path.join(glob.escape(str(folder)), Path(pattern).relative_to(folder))
    return pattern
