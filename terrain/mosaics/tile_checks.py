"""Rasters that a folder or a pattern brought along though they are no tiles, and tiles that hide each other."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from terrain.errors import warn, warnings_heard
from terrain.io.file_kinds import RASTERS, bare_name
from terrain.io.listing import describe, list_files
from terrain.kernels.planes import MAY_OVERFLOW, Plane
from terrain.model.raster import Raster
from terrain.mosaics.agreement import Statement
from terrain.mosaics.arrangement import coarseness

_FAR_APART = 25
_STEPS_APART = 10
"""Times the usual rise from pixel to pixel."""
_FEWEST_APART = 16
_VAST = 2**32
_SPARSE = 100
"""Pixels of a mosaic to one of its tiles."""


def without_other_maps(tiles: Sequence[Raster], named: Collection[str]) -> list[Raster]:
    """People write their maps beside the tiles. One that is `named` stays, to be refused."""
    statements = [Statement.of(tile.label, tile.meaning, tile.grid.crs) for tile in tiles]
    quantities = {statement: statement.meaning.under(statement.crs) for statement in dict.fromkeys(statements)}
    if not any(quantity.is_ground for quantity in quantities.values()):
        return list(tiles)
    strays = {each.label: each for each in statements if not quantities[each].is_ground and each.label not in named}
    if strays:
        first = next(iter(strays.values()))
        warn(f"{describe(list(strays))} holds {quantities[first].name}, not heights, and is left out.")
    return [tile for tile in tiles if tile.label not in strays]


def finer_last(tiles: Sequence[Raster], entries: Sequence[str]) -> list[Raster]:
    """The later tile wins, and within one folder or pattern a name is no reason to hide the finer one."""
    if len({tile.grid.resolution for tile in tiles}) == 1:
        return list(tiles)
    with warnings_heard():  # They were given when the entries were first listed.
        listed = [(name, place) for place, entry in enumerate(entries) for name in list_files([entry], RASTERS)]
    places = dict(listed)
    ranks = coarseness([tile.grid for tile in tiles])
    ranked = sorted(zip(tiles, ranks, strict=True), key=lambda pair: (places.get(pair[0].label, 0), -pair[1]))
    return [tile for tile, _ in ranked]


def doubt_about_overlap(later: Plane, earlier: Plane, label: str) -> str | None:
    """Surveys differ by their noise, their trees and their datum. What differs by more is a fault of one of them."""
    later, earlier = (np.where(np.abs(heights) < MAY_OVERFLOW, heights, np.nan) for heights in (later, earlier))
    gaps = np.abs(later - earlier)
    is_apart = gaps > _FAR_APART
    if np.count_nonzero(is_apart) < _FEWEST_APART:
        return None
    steps = [np.abs(np.diff(heights, axis=axis)).ravel() for heights in (later, earlier) for axis in (0, 1)]
    all_steps = np.concatenate([*steps, [0]])
    is_apart &= gaps > _STEPS_APART * np.median(all_steps[np.isfinite(all_steps)])
    count = np.count_nonzero(is_apart)
    if count < _FEWEST_APART:
        return None
    gap = np.median(gaps[is_apart])
    opening = f"{label} differs by about {gap:.3g} from the ground that it hides where tiles overlap"
    value = np.median(later[is_apart])
    if 2 * np.count_nonzero(later[is_apart] == value) > count:
        return f"{opening}, and is {value:g} there; if that means no data, give --src-nodata {value:g} (src_nodata=)."
    if count < np.count_nonzero(np.isfinite(gaps)) / 2:
        return None
    return f"{opening}; check their units and datums, or list the one to believe last."


def warn_of_layers(tiles: Sequence[Raster], named: Collection[str]) -> None:
    """Two products in one folder, such as a surface model and a terrain model, would hide each other.

    To name two such files is the way to patch the voids of one. To name many pairs is a shell's doing.
    """
    by_place = defaultdict(list)
    for tile in tiles:
        by_place[os.path.dirname(tile.label), tile.grid.shape, tile.grid.transform].append(tile)
    pairs = [(stack[0].label, stack[-1].label) for stack in by_place.values() if _differ_in_name_only(stack)]
    if not pairs:
        return
    hidden, shown = pairs[0]
    if len(pairs) > 1 or not (hidden in named and shown in named):
        warn(
            f"{hidden} and {shown} cover the same pixels, and the later one wins; if they hold different things, "
            "give a pattern that matches one kind."
        )


def warn_if_vast(mosaic: Raster, tiles: Sequence[Raster]) -> None:
    """A tile from another survey can turn a second's work into days."""
    rows, columns = mosaic.grid.shape
    held = sum(tile.grid.window.size for tile in tiles)
    if rows * columns > max(_VAST, _SPARSE * held):
        warn(
            f"{mosaic.label} makes a mosaic of {rows:,} × {columns:,} pixels, since the tiles lie far apart or differ "
            "much in spacing; leave some out, give --bounds (bounds=), or write to a folder."
        )


def _differ_in_name_only(stack: Sequence[Raster]) -> bool:
    """One tile in two formats is harmless, and two UTM zones repeat each other's coordinates."""
    first = stack[0]
    last = stack[-1]
    return bare_name(first.label) != bare_name(last.label) and first.grid.crs == last.grid.crs
