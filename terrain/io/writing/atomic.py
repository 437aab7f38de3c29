"""Writes beside the target and renames, so that a failure leaves no partial file and harms no existing one."""

from __future__ import annotations

import errno
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from terrain.errors import OutputError

PathLike = str | os.PathLike[str]

# GDAL would apply an older file's statistics, georeferencing, overviews and mask to the new one.
_DERIVED = (".aux.xml", ".ovr", ".msk")
_HIDDEN = ".terrain-"
_DIGITS = 12
_SECONDS_OF_SILENCE = 3600
_NO_ROOM = {errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)}


def check_output(path: PathLike, *, overwrite: bool, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse a path that must not or cannot be written. Returns it with links followed."""
    if not isinstance(path, str | os.PathLike):
        raise OutputError(f"Expected the path of a file to write, not {type(path).__name__}.")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    spelled = os.fspath(path)
    if spelled == "-":
        raise OutputError(f"The output {spelled!r} is standard output; give the name of a file.")
    if re.match(r"\w\w+://|/vsi\w+/", spelled):
        raise OutputError(f"The output {spelled} is no local file; write one, and upload or pack that.")
    if not spelled or spelled.endswith(("/", os.sep)):
        raise OutputError(f"The output {spelled!r} is a folder; give the name of a file.")
    if _is_among(target, inputs):
        raise OutputError(f"The output {path} is also an input; choose another name.")
    if os.path.isdir(target):
        raise OutputError(f"The output {path} is a folder; give the name of a file.")
    if os.path.exists(target) and not os.path.isfile(target):
        raise OutputError(f"The output {path} is not a regular file; give the name of a file.")
    if os.path.exists(target) and not overwrite:
        raise OutputError(f"{path} already exists; give --overwrite (overwrite=True) to replace it.")
    if not os.path.isdir(target.parent):
        raise OutputError(f"Cannot write {path}: the folder {target.parent} does not exist; create it first.")
    return target


@contextmanager
def replacing(
    path: PathLike, *, overwrite: bool, inputs: Iterable[PathLike] = (), stale: Iterable[PathLike] = ()
) -> Iterator[Path]:
    """Yield a path of the same name in a hidden folder beside the target. On success, move in all that it holds.

    `stale` names sidecars of the file being replaced, which go with it.
    """
    inputs = tuple(inputs)
    target = check_output(path, overwrite=overwrite, inputs=inputs)
    folder = target.with_name(_HIDDEN + uuid.uuid4().hex[:_DIGITS])
    try:
        folder.mkdir()
        with _claimed(folder):
            yield folder / target.name
            check_output(path, overwrite=overwrite, inputs=inputs)  # It may have appeared in the meantime.
            outdated = [Path(name) for name in stale]
            outdated += [Path(f"{name}{suffix}") for name in names_of(path) for suffix in _DERIVED]
            _move_in(folder / target.name, target, overwrite, inputs, outdated)
    except OSError as error:
        way_out = "free some space or choose another folder" if error.errno in _NO_ROOM else "choose another place"
        raise OutputError(f"Cannot write {path}: {error.strerror or error}; {way_out}.") from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def probe_disk(folder: Path) -> None:
    """Raise the system's own error if the largest file here cannot grow. GDAL loses it, or reports none."""
    files = [path for path in folder.iterdir() if path.is_file()]
    path = max(files, key=os.path.getsize, default=folder / "probe")
    with open(path, "ab", buffering=0) as file:
        size = file.tell()
        for _ in range(2):  # The first write may be cut short without an error.
            file.write(bytes(4096))
        with suppress(OSError):
            file.truncate(size)


def remove_leftovers(folder: Path) -> None:
    """The hidden folders of runs that were killed."""
    # An empty one may be about to be claimed.
    for hidden in {file.parent for file in folder.glob(f"{_HIDDEN}{'[0-9a-f]' * _DIGITS}/*")}:
        with suppress(OSError), _claimed(hidden) as is_free:
            if is_free is None:
                last_change = max(path.stat().st_mtime for path in (hidden, *hidden.iterdir()))
                is_free = time.time() - last_change > _SECONDS_OF_SILENCE
            if is_free:
                shutil.rmtree(hidden, ignore_errors=True)


@contextmanager
def _claimed(folder: Path) -> Iterator[bool | None]:
    """Whether nobody else holds it; None where the system cannot lock one. The end of a process frees it."""
    if sys.platform == "win32":
        yield None
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        is_free: bool | None = True
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            is_free = False if isinstance(error, BlockingIOError) else None
        yield is_free
    finally:
        os.close(descriptor)


def names_of(path: PathLike) -> list[Path]:
    """A path, and each link on the way to its file. GDAL looks for sidecars beside whichever name it is given."""
    names: list[Path] = []
    name = Path(path).expanduser()
    while (name := name.parent.resolve() / name.name) not in names:
        names.append(name)
        if os.path.islink(name):
            name = name.parent / name.readlink()
    return names


def _move_in(made: Path, target: Path, overwrite: bool, inputs: tuple[PathLike, ...], stale: list[Path]) -> None:
    if not made.exists():
        raise OutputError(f"Nothing was written to {target}; check that its extension suits the format.")
    sidecars = {target.with_name(new.name): new for new in made.parent.iterdir() if new != made}
    for old, new in sidecars.items():
        if old.is_dir() or (old not in stale and _would_change(old, new)):
            check_output(old, overwrite=overwrite, inputs=inputs)
    with suppress(OSError):
        shutil.copymode(target, made)
    leaving = {*sidecars, *(old for old in stale if not _is_among(old, inputs))}
    moves = [(old, made.with_name(f"old-{number}")) for number, old in enumerate(leaving) if os.path.isfile(old)]
    moves += [(new, old) for old, new in sidecars.items()]
    _move_all_or_none(moves, made, target)


def _would_change(old: Path, new: Path) -> bool:
    return old.exists() and old.read_bytes() != new.read_bytes()


def _move_all_or_none(moves: list[tuple[Path, Path]], made: Path, target: Path) -> None:
    """Move the sidecars, and last the file itself. Until that is in place, a failure puts the sidecars back."""
    done = []
    try:
        for source, destination in moves:
            os.replace(source, destination)
            done.append((source, destination))
        os.replace(made, target)
    except BaseException:
        if made.exists():
            for source, destination in reversed(done):
                os.replace(destination, source)
        raise


def _is_among(path: Path, others: Iterable[PathLike]) -> bool:
    return os.path.exists(path) and any(os.path.exists(other) and path.samefile(other) for other in others)
