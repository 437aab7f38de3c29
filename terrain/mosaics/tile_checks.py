"""Rasters that a folder or a pattern brought along, though they are no tiles of the mosaic."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Sequence

from terrain.errors import warn
from terrain.io.file_kinds import bare_name
from terrain.io.listing import describe
from terrain.model.raster import Raster
from terrain.mosaics.agreement import Statement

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
