"""LAS and LAZ, through laspy."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from terrain.errors import InputError, OptionError, TerrainError, import_extra, warn
from terrain.grid.crs import full_turn, same_plane
from terrain.grid.extent import seen_in
from terrain.grid.grid import Bounds, Floats, Grid
from terrain.io.points.geokeys import stated_by_las
from terrain.io.points.points import Points, are_within, extent_of
from terrain.limits import require_memory

if TYPE_CHECKING:
    from laspy import LasHeader, LasReader, ScaleAwarePointRecord

SIGNATURE = b"LASF"

_GROUND = 2
_NOISE = [7, 18]
_POINTS_PER_CHUNK = 1_000_000


class Selection:
    """Which points to keep, as any number of files are read. It counts their classes, to judge them all together.

    By default, all but noise. Points that are flagged as withheld count as deleted.
    """

    def __init__(self, classes: int | Iterable[int] | None = None, area: Grid | None = None) -> None:
        self.classes = _parse_classes(classes)
        self.area = area
        """Points outside it may be left out. With no CRS, it is in that of the file."""
        self._counts = np.zeros(256, np.int64)

    def limits_for(self, header: LasHeader, crs: CRS | None) -> Bounds | None:
        """The area in a file's own coordinates."""
        if self.area is None:
            return None
        west, south, east, north = self.area.bounds
        if crs is not None and not same_plane(crs, self.area.crs):
            (west, south, east, north), _ = seen_in(self.area, crs)
        turn = full_turn(crs)
        if turn is None:
            return west, south, east, north
        shift = turn * round((header.x_min + header.x_max - west - east) / 2 / turn)
        return west + shift, south, east + shift, north

    def kept(self, chunk: ScaleAwarePointRecord, limits: Bounds | None) -> Floats:
        """Rows of x, y and z."""
        codes = np.asarray(chunk.classification)
        keep = ~np.asarray(chunk.withheld, bool)
        x = np.asarray(chunk.x)
        y = np.asarray(chunk.y)
        if limits is not None:
            keep &= are_within(x, y, limits)
        self._counts += np.bincount(codes[keep], minlength=256)
        if self.classes is None:
            keep &= ~np.isin(codes, _NOISE)
        else:
            keep &= np.isin(codes, self.classes)
        return np.array([x[keep], y[keep], np.asarray(chunk.z)[keep]])

    def check(self, name: str) -> None:
        """Once all is read: refuse classes that no point has, and warn of a doubtful default."""
        if self._counts.any():
            _check_classes(name, self._counts, self.classes)


def read_las(name: str, stream: BinaryIO, selection: Selection, crs: CRS | None) -> Points:
    """There may be none. A file whose header puts it outside the selection is read no further."""
    chunks = [np.empty((3, 0))]
    with _reading(name, stream) as reader:
        header = reader.header
        crs, meaning = stated_by_las(name, header, crs)
        limits = selection.limits_for(header, crs)
        if selection.classes is None and limits is None:
            require_memory(48 * header.point_count, f"Reading {name}", "keep only the ground with --classes 2")
        if limits is None or _may_meet(header, limits):
            chunks += [selection.kept(chunk, limits) for chunk in _chunks_of(name, reader)]
    x, y, z = np.concatenate(chunks, axis=1)
    return Points.of(x, y, z, crs, meaning)


def las_extent(name: str, stream: BinaryIO, crs: CRS | None) -> Grid | None:
    """From the header alone: its box, with about a pixel for each point. None if it states no box."""
    with _reading(name, stream) as reader:
        header = reader.header
        crs, _ = stated_by_las(name, header, crs)
    limits = _stated_limits(header)
    return limits and extent_of(limits, header.point_count, crs)


@contextmanager
def _reading(name: str, stream: BinaryIO) -> Iterator[LasReader]:
    laspy = import_extra("laspy", "lidar")
    try:
        with laspy.open(stream, closefd=False) as reader:
            if reader.header.are_points_compressed and not laspy.LazBackend.detect_available():
                import_extra("lazrs", "lidar")
            yield reader
    except TerrainError:
        raise
    except (laspy.LaspyException, ValueError, RuntimeError, EOFError) as error:
        raise InputError(f"{name} is a damaged LAS or LAZ file ({error}); get a new copy.") from error


def _chunks_of(name: str, reader: LasReader) -> Iterator[ScaleAwarePointRecord]:
    total = 0
    for chunk in reader.chunk_iterator(_POINTS_PER_CHUNK):
        total += len(chunk)
        yield chunk
    expected = reader.header.point_count
    if total < expected:
        raise InputError(f"{name} is cut short: it holds {total:,} of {expected:,} points; get a new copy.")


def _stated_limits(header: LasHeader) -> Bounds | None:
    """Some programs leave them at zero."""
    west, south, _ = header.mins.tolist()
    east, north, _ = header.maxs.tolist()
    if west < east and south < north:
        return west, south, east, north
    return None


def _may_meet(header: LasHeader, limits: Bounds) -> bool:
    own = _stated_limits(header)
    if own is None:
        return True
    west, south, east, north = own
    least_x, least_y, most_x, most_y = limits
    return west <= most_x and least_x <= east and south <= most_y and least_y <= north


def _check_classes(name: str, counts: NDArray[np.int64], wanted: list[int] | None) -> None:
    """`counts` holds the number of points in each class."""
    present = ", ".join(map(str, np.flatnonzero(counts)))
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
