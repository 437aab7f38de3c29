"""For the commands that take rasters and points alike."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from terrain.errors import InputError
from terrain.io.file_kinds import POINTS, RASTERS, unpacked_name
from terrain.io.listing import list_files
from terrain.io.vectors.vector_files import file_named_by

Result = TypeVar("Result")
Opener = Callable[[Sequence[str]], Result]

_MOSTLY_RASTERS = {".txt", ".dat"}


def as_raster_or_points(source: Sequence[str], of_rasters: Opener[Result], of_points: Opener[Result]) -> Result:
    """Points are tried for what is no raster. If it is neither, the refusal is that of the likelier kind."""
    if list(source) == ["-"]:
        return of_points(source)
    try:
        return of_rasters(source)
    except InputError as error:
        as_raster = error
    try:
        names = list_files(source, POINTS)
    except InputError:
        raise as_raster from None
    suffixes = {Path(file_named_by(name).lower().removesuffix(".gz")).suffix for name in names}
    if not suffixes <= POINTS.suffixes or _has_other_rasters(source, names):
        raise as_raster
    try:
        return of_points(names)
    except InputError:
        if suffixes & _MOSTLY_RASTERS:
            raise as_raster from None
        raise


def _has_other_rasters(source: Sequence[str], point_files: Sequence[str]) -> bool:
    """A folder with a corrupt tile may also hold an index, which is not what was meant."""
    try:
        others = set(list_files(source, RASTERS)).difference(point_files)
    except InputError:
        return False
    return any(RASTERS.rank_of(unpacked_name(name)) == 0 for name in others)
