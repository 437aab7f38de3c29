"""Picks the data out of a folder as it was downloaded, with its archives, masks, previews, notes and subfolders."""

from __future__ import annotations

import os
import re
import zipfile
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from terrain.errors import InputError
from terrain.io.file_kinds import ARCHIVES, FileKind, bare_name, suffix_of, unpacked_name

_MARKS_OF_A_DATASET = (".zgroup", ".zarray", "zarr.json", "hdr.adf", "HDR.ADF", "gdb")
_OF_NO_INTEREST = (".", "__MACOSX", "$RECYCLE.BIN", "lost+found", "@eaDir")

_OF_HEIGHTS = {"dem", "dsm", "dtm", "elv", "elev", "elevation"}
_BY_PRODUCT = {
    "Copernicus and TanDEM-X": "edm flm hem wbm acm amp am2 com cov lsm wam ql abs",
    "ALOS World 3D": "msk stk hdr lst qai",
    "ASTER and NASADEM": "num swb",
    "ArcticDEM and REMA": "count countmt mad mindate maxdate datamask bitmask matchtag ortho browse shade",
    "GEBCO and ETOPO": "tid sid",
    "any": "mask hillshade preview thumb thumbnail quicklook uncertainty intensity",
}
_OF_COMPANIONS = {word for words in _BY_PRODUCT.values() for word in words.split()}


class _Found(NamedTuple):
    rank: int
    path: str


def is_plain_folder(path: str) -> bool:
    """Some formats keep one raster as a folder."""
    folder = os.path.expanduser(path)
    if not os.path.isdir(folder):
        return False
    return not any(os.path.exists(os.path.join(folder, mark)) for mark in _MARKS_OF_A_DATASET)


def files_in(folder: str, kind: FileKind) -> list[str]:
    """Its own files of this kind. Those of its subfolders count only if they are likelier to be the data."""
    return [found.path for found in _search(folder, kind, set())]


def likeliest(paths: Sequence[str], kind: FileKind) -> list[str]:
    """Those that would be taken from a folder that held just these."""
    return [found.path for found in _best(_ranked(paths, kind))]


def _search(folder: str, kind: FileKind, visited: set[str]) -> list[_Found]:
    place = os.path.realpath(folder)
    if place in visited:  # A link may lead back up.
        return []
    visited.add(place)
    paths = _visible_in(folder)
    subfolders = dict.fromkeys(filter(is_plain_folder, paths))
    own = _best(_ranked([path for path in paths if path not in subfolders], kind))
    # Once some archives are unpacked into folders, those stand in for them.
    has_archives_only = all(suffix_of(found.path) in ARCHIVES for found in own)
    unpacked = subfolders.keys() & {_without_extensions(found.path) for found in own if has_archives_only}
    if unpacked:
        below = {subfolder: _search(subfolder, kind, visited) for subfolder in unpacked}
        return _best(each for found in own for each in below.get(_without_extensions(found.path)) or [found])
    if own and own[0].rank == 0:
        return own
    nested = _best(found for subfolder in subfolders for found in _search(subfolder, kind, visited))
    if own and (not nested or own[0].rank <= nested[0].rank):
        return own
    return nested


def _visible_in(folder: str) -> list[str]:
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read: {error.strerror}.") from error
    return [os.path.join(folder, name) for name in names if not name.startswith(_OF_NO_INTEREST)]


def _ranked(paths: Sequence[str], kind: FileKind) -> list[_Found]:
    """An archive ranks as its contents do, unless those lie unpacked beside it."""
    ranks = {path: _rank_of(path, kind) for path in paths if suffix_of(path) not in ARCHIVES}
    present = {os.path.join(os.path.dirname(path), os.path.basename(path).lower()) for path in ranks}
    for archive in (path for path in paths if suffix_of(path) in ARCHIVES):
        members = _members_of(archive)
        if members is None:
            ranks[archive] = 0
            continue
        data = _best(_Found(rank, member) for member in members if (rank := kind.rank_of(member)) is not None)
        beside = {os.path.join(os.path.dirname(archive), os.path.basename(found.path).lower()) for found in data}
        if not beside <= present:
            ranks[archive] = data[0].rank
    return [_Found(rank, path) for path in paths if (rank := ranks.get(path)) is not None]


def _rank_of(path: str, kind: FileKind) -> int | None:
    if os.path.isdir(path):
        return kind.rank_of("hdr.adf")
    return kind.rank_of(path)


def _members_of(archive: str) -> list[str] | None:
    """None if that is dear to learn, or if the archive is damaged, which reading it will say."""
    if suffix_of(archive) == ".zip" and not archive.lower().endswith(".zarr.zip"):
        try:
            with zipfile.ZipFile(archive) as zipped:
                return [unpacked_name(member) for member in zipped.namelist()]
        except (OSError, zipfile.BadZipFile):
            return None
    stem = os.path.splitext(archive)[0]
    if suffix_of(archive) == ".gz" and suffix_of(stem) not in ("", ".tar"):
        return [stem]
    return None


def _best(candidates: Iterable[_Found]) -> list[_Found]:
    listed = list(candidates)
    least = min((found.rank for found in listed), default=0)
    return [found for found in listed if found.rank == least]


def _without_extensions(path: str) -> str:
    return os.path.join(os.path.dirname(path), bare_name(path))


def without_companions(names: Sequence[str]) -> list[str]:
    """Leave out N35E138_MSK.tif if N35E138_DSM.tif is there. A word alone condemns no file."""
    words = {name: re.split(r"[\W_]+", bare_name(name).lower()) for name in names}
    suspects = {name for name in names if not _OF_COMPANIONS.isdisjoint(words[name])}
    with_heights = {_tile_named_by(words[name]) for name in names if name not in suspects}
    return [name for name in names if name not in suspects or _tile_named_by(words[name]) not in with_heights]


def _tile_named_by(words: Sequence[str]) -> tuple[str, ...]:
    return tuple(word for word in words if word not in _OF_HEIGHTS and word not in _OF_COMPANIONS)
