"""LAS and LAZ, through laspy."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Integral
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from terrain.errors import InputError, OptionError, import_extra, warn
from terrain.grid.memory import require_memory
from terrain.io.points.geokeys import stated_by_las
from terrain.io.points.points import Points

SIGNATURE = b"LASF"

_GROUND = 2
_NOISE = [7, 18]
_POINTS_PER_CHUNK = 1_000_000


def read_las(name: str, stream: BinaryIO, classes: int | Iterable[int] | None, crs: CRS | None) -> Points:
    """The points in the given classes, or in all but noise. Points that are flagged as withheld count as deleted."""
    laspy = import_extra("laspy", "lidar")
    wanted = _parse_classes(classes)
    chunks = []
    counts = np.zeros(256, np.int64)
    total = 0
    try:
        with laspy.open(stream, closefd=False) as reader:
            header = reader.header
            if header.are_points_compressed and not laspy.LazBackend.detect_available():
                import_extra("lazrs", "lidar")
            if wanted is None:
                require_memory(48 * header.point_count, f"Reading {name}", "keep only the ground with --classes 2")
            for chunk in reader.chunk_iterator(_POINTS_PER_CHUNK):
                total += len(chunk)
                codes = np.asarray(chunk.classification)
                keep = ~np.asarray(chunk.withheld, bool)
                counts += np.bincount(codes[keep], minlength=256)
                if wanted is None:
                    keep &= ~np.isin(codes, _NOISE)
                else:
                    keep &= np.isin(codes, wanted)
                chunks.append(np.array([np.asarray(axis)[keep] for axis in (chunk.x, chunk.y, chunk.z)]))
    except (laspy.LaspyException, ValueError, RuntimeError, EOFError) as error:
        raise InputError(f"{name} is a damaged LAS or LAZ file ({error}); get a new copy.") from error
    if total < header.point_count:
        raise InputError(f"{name} is cut short: it holds {total:,} of {header.point_count:,} points; get a new copy.")
    _check_classes(name, counts, wanted)
    x, y, z = np.concatenate(chunks, axis=1)
    return Points.of(x, y, z, *stated_by_las(name, header, crs))


def _check_classes(name: str, counts: NDArray[np.int64], wanted: list[int] | None) -> None:
    """`counts` holds the number of points in each class."""
    present = ", ".join(map(str, np.flatnonzero(counts)))
    if not present:
        raise InputError(f"{name} holds no points.")
    if wanted is not None and not counts[wanted].any():
        raise InputError(f"{name} has no points in class {', '.join(map(str, wanted))}; its classes are {present}.")
    if wanted is None:
        _check_default_classes(name, counts)


def _check_default_classes(name: str, counts: NDArray[np.int64]) -> None:
    noise = int(counts[_NOISE].sum())
    used = [code for code in np.flatnonzero(counts) if code not in _NOISE]
    if not used:
        raise InputError(f"{name} holds only noise; to use it all the same, give --classes 7,18 (classes= in Python).")
    if noise:
        points = "point" if noise == 1 else "points"
        warn(f"{name}: skipped {noise:,} {points} of noise (classes 7 and 18); --classes (classes= in Python) chooses.")
    if _GROUND in used and len(used) > 1:
        listed = ", ".join(map(str, used))
        which = "other classes" if noise else "classes"
        warn(f"{name}: all of its {which} ({listed}) are used; --classes 2 (classes= in Python) keeps only the ground.")


def _parse_classes(classes: int | Iterable[int] | None) -> list[int] | None:
    if classes is None:
        return None
    codes = list(classes) if isinstance(classes, Iterable) else [classes]
    if not codes or not all(isinstance(code, Integral) and 0 <= int(code) <= 255 for code in codes):
        raise OptionError(f"Classes are whole numbers from 0 to 255, such as 2 for the ground; got {classes!r}.")
    return codes
