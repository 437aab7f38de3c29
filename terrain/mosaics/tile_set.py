"""Tiles that belong together, and the mosaics that they make."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from terrain.errors import InputError
from terrain.grid.grid import Grid
from terrain.grid.projection import operation_between
from terrain.model.raster import Raster
from terrain.mosaics.agreement import Agreement, Statement
from terrain.mosaics.arrangement import Arrangement, extended, finest, group_by_grid
from terrain.mosaics.mosaic import Mosaic
from terrain.mosaics.neighbours import Neighbours
from terrain.mosaics.outlines import around
from terrain.mosaics.pieces import Copied, Piece, Resampled
from terrain.mosaics.tile_cache import TileCache


class TileSet:
    """`z_unit` is the user's word for the unit of all of them."""

    def __init__(self, tiles: Sequence[Raster], *, z_unit: str | None = None) -> None:
        self.tiles = tiles
        self.grids: list[Grid] = [tile.grid for tile in tiles]
        for tile in tiles:
            if len(tiles) > 1 and not tile.is_georeferenced:
                raise InputError(f"{tile.label} is not georeferenced, so it has no place in a mosaic; leave it out.")
        self._statements = [Statement.of(tile.label, tile.meaning, tile.grid.crs) for tile in tiles]
        self._agreement = Agreement(self._statements, z_unit)
        self.groups = group_by_grid(self.grids)
        self._group_numbers = {number: index for index, group in enumerate(self.groups) for number in group.places}
        self._alone: dict[int, Mosaic] = {}
        self._neighbours = Neighbours(self.grids)
        self._cache = TileCache(tiles)
        self._dtype = np.result_type(*{tile.dtype for tile in tiles})

    def joined(self) -> Mosaic:
        """All the tiles, on the finest of their grids."""
        base = finest(self.groups)
        arrangement = extended(base, dict(enumerate(self.grids)))
        for number, tile in enumerate(self.tiles):
            if number not in arrangement.places:
                raise InputError(
                    f"{tile.label} lies where the CRS of {self._reference(base).label} is not defined, so they fit on "
                    "no one grid; write to a folder, which keeps each tile's own."
                )
        return self._mosaic(base, arrangement)

    def seen_from(self, group: Arrangement, halo: float) -> tuple[Mosaic, Arrangement]:
        """A mosaic of one group and the tiles within its halo, on that group's grid, and their places."""
        near = [] if len(self.groups) == 1 else self._neighbours.near(group, halo)
        arrangement = extended(group, {number: self.grids[number] for number in near})
        return self._mosaic(group, arrangement), arrangement

    def _mosaic(self, base: Arrangement, arrangement: Arrangement) -> Mosaic:
        reference = self._reference(base)
        pieces: dict[int, Piece] = {}
        for index in sorted({self._group_numbers[number] for number in arrangement.places}):
            group = self.groups[index]
            if group is base and group.grid.is_even == arrangement.grid.is_even:
                pieces |= self._copied(group, arrangement, reference)
            else:
                pieces |= self._resampled(index, arrangement, reference)
        crs, meaning = self._agreement.labels(reference)
        in_order = [pieces[number] for number in sorted(pieces)]
        return Mosaic(in_order, replace(arrangement.grid, crs=crs), self._dtype, meaning, self._cache)

    def _copied(self, group: Arrangement, arrangement: Arrangement, reference: Statement) -> dict[int, Piece]:
        pieces = {}
        for number in group.places:
            place = arrangement.places[number]
            factor = self._agreement.factor(self._statements[number], reference)
            pieces[number] = Piece(self.tiles[number], place, Copied(self._cache, number, place), factor)
        return pieces

    def _resampled(self, index: int, arrangement: Arrangement, reference: Statement) -> dict[int, Piece]:
        group = self.groups[index]
        places = {number: arrangement.places[number] for number in group.places.keys() & arrangement.places.keys()}
        if index not in self._alone:
            self._alone[index] = self._mosaic(group, group)
        if operation := operation_between(self._alone[index].grid, arrangement.grid):
            operation.warn_if_ballpark()
        supply = Resampled(self._alone[index], arrangement.grid, around(list(places.values())))
        factor = self._agreement.factor(self._reference(group), reference)
        return {number: Piece(self.tiles[number], place, supply, factor) for number, place in places.items()}

    def _reference(self, group: Arrangement) -> Statement:
        """A group takes the unit and the labels of its first tile."""
        return self._statements[min(group.places)]
