"""The name under which GDAL reads a file rightly: its own, that of the one raster in an archive, or a plain copy's.

GDAL reads the common binary formats in place. Any other is unpacked into a temporary folder, because netCDF and the
checks of text grids need a real file.
"""

from __future__ import annotations

import gzip
import os
import shutil
import tarfile
import tempfile
import threading
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple
from weakref import WeakSet

from terrain.errors import InputError
from terrain.io.file_kinds import ARCHIVES, suffix_of
from terrain.io.folder_contents import without_companions
from terrain.io.reading.formats.text_grids import readable_name
from terrain.process import before_a_sudden_end

_OPENED_WHOLE = (".xyz.gz", ".csv.gz", ".zarr.zip")
"""The reader of lists of nodes unpacks for itself, and GDAL opens a zipped Zarr as it is."""

_TARS = (".tar", ".tar.gz", ".tgz")
_READ_IN_PLACE = (".tif", ".tiff", ".hgt", ".dt0", ".dt1", ".dt2", ".img", ".jp2")
_ELEVATION = (*_READ_IN_PLACE, ".asc", ".nc", ".grd", ".bil", ".bsq", ".bip", ".flt", ".dem", ".sdat", ".bag", ".bt")
_BY_LIKELIHOOD = ((*_ELEVATION, "/hdr.adf"), (".xyz", ".gpkg", ".dat", ".rst", ".h5"), (".png", ".webp"), (".txt",))
"""A picture or a text beside a GeoTIFF is a preview or a licence."""
_SIDECARS = (".prj", ".hdr", ".aux.xml")
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError)
_MOST_LISTED = 5
_UNPACKING = threading.Lock()
_FOLDERS: WeakSet[tempfile.TemporaryDirectory[str]] = WeakSet()


def name_for_gdal(name: str) -> str:
    if not is_archive(name):
        return readable_name(name)
    from terrain.io.reading.opening.dataset_names import raster_in

    inner = raster_in(name)
    try:
        return readable_name(inner)
    except InputError as error:
        raise InputError(str(error).replace(inner, name)) from error


def is_archive(name: str) -> bool:
    if suffix_of(name) not in ARCHIVES or name.lower().endswith(_OPENED_WHOLE):
        return False
    return os.path.isfile(name) and os.access(name, os.R_OK) and os.path.getsize(name) > 0


class _Archive(NamedTuple):
    members: list[str]
    open: Callable[[str], IO[bytes] | gzip.GzipFile | None]
    prefix: str | None
    """What GDAL wants before a member's name. None for gzip, which has no members."""


class _Found(NamedTuple):
    name: str
    folder: tempfile.TemporaryDirectory[str] | None = None
    """It is removed when the process ends."""


def raster_in(name: str) -> str:
    """GDAL's name for it, or that of an unpacked copy."""
    status = os.stat(name)
    with _UNPACKING:
        return _find(name, status.st_size, (status.st_mtime_ns, status.st_ctime_ns)).name


@before_a_sudden_end.append
def _remove_unpacked() -> None:
    for folder in list(_FOLDERS):
        folder.cleanup()


@cache
def _find(name: str, size: int, changed: tuple[int, int]) -> _Found:
    """`size` and `changed` key the cache."""
    try:
        with _opened(name) as archive:
            member = archive.members[0] if archive.prefix is None else _only_raster(name, archive.members)
            if not member.lower().endswith(_READ_IN_PLACE):
                return _unpacked(name, archive, member)
            if archive.prefix is None:
                return _Found(f"/vsigzip/{name}")
            return _Found(f"{archive.prefix}{{{name}}}/{member.removeprefix('./')}")
    except _DAMAGE as error:
        reason = str(error).partition("\n")[0].rstrip(":")
        raise InputError(f"Cannot read {name}: it is truncated or corrupt ({reason}); get a fresh copy.") from error
    except (OSError, RuntimeError) as error:  # A full disk, a password, or a compression that Python lacks.
        reason = getattr(error, "strerror", None) or str(error)
        raise InputError(f"Cannot unpack {name} into the temporary folder: {reason}; unpack it first.") from error


@contextmanager
def _opened(name: str) -> Iterator[_Archive]:
    if name.lower().endswith(".zip"):
        with zipfile.ZipFile(name) as zipped:
            yield _Archive([item.filename for item in zipped.infolist() if not item.is_dir()], zipped.open, "/vsizip/")
    elif name.lower().endswith(_TARS):
        with tarfile.open(name) as tar:
            yield _Archive([item.name for item in tar if item.isfile()], tar.extractfile, "/vsitar/")
    else:
        yield _Archive([Path(name).stem], lambda _: gzip.GzipFile(name), None)


def _only_raster(name: str, members: list[str]) -> str:
    visible = [member for member in members if not PurePosixPath(member).name.startswith(".")]
    ranks = ([member for member in visible if f"/{member}".lower().endswith(endings)] for endings in _BY_LIKELIHOOD)
    rasters = without_companions(next(filter(None, ranks), visible if len(visible) == 1 else []))
    if len(rasters) == 1:
        return rasters[0]
    if not rasters:
        raise InputError(f"{name} is an archive with no raster in it; it holds {_listed(visible) or 'nothing'}.")
    kind = "zip" if name.lower().endswith(".zip") else "tar"
    raise InputError(
        f"{name} is an archive of {len(rasters):,} rasters ({_listed(rasters)}); "
        f"unpack it, or name one, as in /vsi{kind}/{name}/{_listed(rasters[:1])}"
    )


def _unpacked(name: str, archive: _Archive, member: str) -> _Found:
    """The member and its sidecars. Only their last names are used, so none can land outside the folder."""
    folder = tempfile.TemporaryDirectory(prefix="terrain-", ignore_cleanup_errors=True)
    _FOLDERS.add(folder)
    raster = PurePosixPath(member)
    try:
        for other in archive.members:
            if _belongs_to(PurePosixPath(other), raster) and (packed := archive.open(other)) is not None:
                with packed, open(Path(folder.name, PurePosixPath(other).name), "wb") as plain:
                    shutil.copyfileobj(packed, plain)
        if archive.prefix is None:
            for sidecar in _sidecars_beside(Path(name).with_suffix("")):
                shutil.copy(sidecar, folder.name)
    except BaseException:
        folder.cleanup()
        raise
    return _Found(str(Path(folder.name, raster.name)), folder)


def _belongs_to(member: PurePosixPath, raster: PurePosixPath) -> bool:
    is_whole_folder = raster.suffix.lower() == ".adf"
    return member.parent == raster.parent and (is_whole_folder or member.name.startswith(raster.stem))


def _sidecars_beside(raster: Path) -> list[Path]:
    candidates = [Path(f"{stem}{ending}") for stem in (raster, raster.with_suffix("")) for ending in _SIDECARS]
    return [path for path in candidates if path.is_file()]


def _listed(members: list[str]) -> str:
    shown = ", ".join("".join(filter(str.isprintable, member)) for member in members[:_MOST_LISTED])
    return f"{shown} and more" if len(members) > _MOST_LISTED else shown
