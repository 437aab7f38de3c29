"""Tiles that belong together, and the mosaics that they make."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.errors import InputError
from terrain.grid.axes import axes_of
from terrain.grid.grid import Grid
from terrain.grid.projection import operation_between
from terrain.grid.window import Window
from terrain.model.raster import Raster
from terrain.mosaics.agreement import Agreement, Statement
from terrain.mosaics.arrangement import Arrangement, extended, finest, group_by_grid
from terrain.mosaics.mosaic import Copied, Mosaic, Piece, Resampled
from terrain.mosaics.outlines import around, meeting, windows_on
from terrain.mosaics.tile_reader import TileReader

_ROUNDING = 2
"""Pixels of a chart."""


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
        self._neighbours = _NearbyTiles(self.grids)
        self._reader = TileReader(tiles)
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

    def close(self) -> None:
        self._reader.close()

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
        return Mosaic(in_order, replace(arrangement.grid, crs=crs), self._dtype, meaning, self._reader)

    def _copied(self, group: Arrangement, arrangement: Arrangement, reference: Statement) -> dict[int, Piece]:
        pieces = {}
        for number in group.places:
            place = arrangement.places[number]
            factor = self._agreement.factor(self._statements[number], reference)
            pieces[number] = Piece(self.tiles[number], place, Copied(self._reader, number, place), factor)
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


class _Chart(NamedTuple):
    """Where all the tiles that one CRS can show lie, on some grid in that CRS."""

    grid: Grid
    numbers: NDArray[np.intp]
    places: NDArray[np.int64]


class _NearbyTiles:
    def __init__(self, grids: Sequence[Grid]) -> None:
        self._grids = grids
        self._charts: dict[str | None, _Chart] = {}

    def near(self, group: Arrangement, halo: float) -> list[int]:
        """The numbers of at least those tiles that lie within so many of the group's pixels of it."""
        chart = self._chart_for(group.grid)
        if math.isinf(halo):
            return chart.numbers.tolist()
        own = chart.places[np.isin(chart.numbers, list(group.places))]
        margin = math.ceil(halo * max(group.grid.resolution) / min(chart.grid.resolution)) + _ROUNDING
        window = around([Window(*place) for place in own.tolist()]).grown(margin)
        turn = round(axes_of(chart.grid)[0].turn or 0)
        found = [meeting(chart.places, window.shifted(0, shift)) for shift in {-turn, 0, turn}]
        return chart.numbers[np.unique(np.concatenate(found))].tolist()

    def _chart_for(self, grid: Grid) -> _Chart:
        spelling = grid.crs.srs if grid.crs else None
        if spelling not in self._charts:
            places = {number: place for number, place in enumerate(windows_on(grid, self._grids)) if place is not None}
            self._charts[spelling] = _Chart(grid, np.array(list(places)), np.array(list(places.values())))
        return self._charts[spelling]
