"""With `terrain slope tiles/*.tif`, the shell makes the last tile the output. This saves it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from terrain.errors import OutputError, TerrainError, warnings_heard
from terrain.grid.grid import Grid
from terrain.io.file_kinds import POINTS, RASTERS, FileKind, is_sidecar, suffix_of
from terrain.io.folder_contents import without_companions
from terrain.io.listing import list_files
from terrain.io.reading.file_raster import read_grid
from terrain.io.writing.folders import is_of_a_folder, is_ours
from terrain.mosaics.outlines import windows_on

_NEAR = 2
"""Pixels."""
_NEARLY_ALL = 0.95


def refuse_tile(sources: Sequence[str], target: str, overwrite: bool) -> None:
    """Refuse an existing output that looks like one more tile. --overwrite holds for one input, or for our own map."""
    names = _inputs_apart_from(target, sources, RASTERS)
    is_one_input = len(sources) == len(names) == 1
    is_our_map = is_ours(target) and not is_of_a_folder(target)
    if not names or (overwrite and (is_one_input or is_our_map)):
        return
    if not (is_one_input or is_our_map) and _comes_with(target, names):
        raise _refusal(target, "file")
    if _looks_like_a_tile(target, names, is_our_map):
        raise _refusal(target, "tile")


def refuse_point_file(sources: Sequence[str], target: str, overwrite: bool) -> None:
    names = _inputs_apart_from(target, sources, POINTS)
    if not names or (overwrite and len(names) == 1):
        return
    if _is_sibling(target, names) or suffix_of(target) in (".las", ".laz") or is_sidecar(target):
        raise _refusal(target, "file of points")


def _inputs_apart_from(target: str, sources: Sequence[str], kind: FileKind) -> list[str]:
    """Nothing if the output is one of them, for which there is a refusal of its own."""
    names = list_files(sources, kind)
    if any(os.path.exists(name) and os.path.samefile(name, target) for name in names):
        return []
    return names


def _refusal(target: str, noun: str) -> OutputError:
    return OutputError(
        f"The last name is the output, but {target} looks like one more {noun} of the input; add the output after "
        "it. If you do mean to replace it, delete it first."
    )


def _comes_with(target: str, names: Sequence[str]) -> bool:
    """Whether it is a tile's sidecar or mask."""
    return is_sidecar(target) or target not in without_companions([*names, target])


def _looks_like_a_tile(target: str, names: Sequence[str], is_our_map: bool) -> bool:
    """A result covers all the inputs, or lies within them. A tile adds ground of its own."""
    with warnings_heard():  # Opening the inputs for the job gives these again.
        own = _grid_or_none(target)
        grids = [grid for grid in map(_grid_or_none, names) if grid is not None]
    if own is None:
        return False
    try:
        places = [place for place in windows_on(own, grids) if place is not None]
    except TerrainError:
        return False
    covered = sum(place.clipped(own.window).size for place in places)
    if covered >= _NEARLY_ALL * sum(place.size for place in places) > 0:
        return False
    adjoins = any(place.grown(_NEAR).clipped(own.window).size for place in places)
    is_within = covered >= _NEARLY_ALL * own.window.size
    if adjoins and not is_within:
        return True
    is_alike = covered == 0 and any(grid.resolution == own.resolution for grid in grids)
    return (len(names) > 1 or is_alike) and _is_sibling(target, names) and not is_our_map


def _grid_or_none(name: str) -> Grid | None:
    try:
        return read_grid(name)
    except TerrainError:
        return None


def _is_sibling(target: str, names: Sequence[str]) -> bool:
    last = Path(names[-1]).absolute()
    own = Path(target).absolute()
    return own.parent == last.parent and own.suffix.lower() == last.suffix.lower()
