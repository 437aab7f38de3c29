"""Tiles that belong together, and the mosaics that they make."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from terrain.errors import InputError
from terrain.grid.grid import Grid
from terrain.model.raster import Raster
from terrain.mosaics.agreement import Agreement
from terrain.mosaics.arrangement import Arrangement, extended, finest, group_by_grid
from terrain.mosaics.mosaic import Mosaic
from terrain.mosaics.outlines import around
from terrain.mosaics.pieces import Copied, Piece, Resampled
from terrain.mosaics.tile_cache import TileCache


class TileSet:
    """`z_unit` is the user's word for the unit of all of them."""

    def __init__(self, tiles: Sequence[Raster], *, z_unit: str | None = None) -> None:
        self.tiles = tiles
        self.grids: list[Grid] = [tile.grid for tile in tiles]
        self._agreement = Agreement(tiles, z_unit)
        self.groups = group_by_grid(self.grids)
        self._cache = TileCache(tiles)
        self._dtype = np.result_type(*{tile.dtype for tile in tiles})

    def joined(self) -> Mosaic:
        """All the tiles, on the finest of their grids."""
        base = finest(self.groups)
        arrangement = extended(base, self.grids)
        for number, tile in enumerate(self.tiles):
            if number not in arrangement.places:
                raise InputError(
                    f"{tile.label} lies where the CRS of {self._reference(base).label} is not defined, so they fit on "
                    "no one grid; write to a folder, which keeps each tile's own."
                )
        return self._mosaic(base, arrangement)

    def seen_from(self, group: Arrangement) -> tuple[Mosaic, Arrangement]:
        """A mosaic on the grid of one group, and the places of the tiles that it can show."""
        arrangement = extended(group, self.grids)
        return self._mosaic(group, arrangement), arrangement

    def _mosaic(self, base: Arrangement, arrangement: Arrangement) -> Mosaic:
        reference = self._reference(base)
        pieces = {}
        for group in self.groups:
            places = {number: arrangement.places[number] for number in group.places if number in arrangement.places}
            if group is base:
                for number, place in places.items():
                    tile = self.tiles[number]
                    pieces[number] = Piece(tile, place, Copied(self._cache, number, place), self._factor(tile, base))
            elif places:
                supply = Resampled(self._mosaic(group, group), arrangement.grid, around(list(places.values())))
                factor = self._factor(self._reference(group), base)
                pieces |= {number: Piece(self.tiles[number], place, supply, factor) for number, place in places.items()}
        crs, meaning = self._agreement.labels(reference)
        in_order = [pieces[number] for number in sorted(pieces)]
        return Mosaic(in_order, replace(arrangement.grid, crs=crs), self._dtype, meaning, self._cache)

    def _reference(self, group: Arrangement) -> Raster:
        """The tile whose unit and labels a group takes."""
        return self.tiles[min(group.places)]

    def _factor(self, tile: Raster, base: Arrangement) -> float:
        return self._agreement.factor(tile, self._reference(base))
