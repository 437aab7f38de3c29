"""A raster that is made of tiles, whose heights are copied onto its grid or read through a surface."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from terrain.grid.cropping import cropped
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.gridded.grid_surface import GridSurface
from terrain.gridded.method import Method
from terrain.io.listing import describe
from terrain.kernels.planes import Plane
from terrain.model.field import Field
from terrain.model.meaning import Meaning
from terrain.model.raster import Raster
from terrain.mosaics.outlines import meeting
from terrain.mosaics.tile_checks import doubt_about_overlap
from terrain.mosaics.tile_reader import TileReader
from terrain.options.keywords import Fit
from terrain.records import record


class Mosaic(Raster):
    """Where pieces overlap, the last one that has a height wins. Gaps are void."""

    def __init__(
        self, pieces: Sequence[Piece], grid: Grid, dtype: np.dtype, meaning: Meaning, reader: TileReader
    ) -> None:
        self.grid = grid
        self.dtype = dtype
        self.meaning = meaning
        self.label = describe([piece.tile.label for piece in pieces])
        self.files = tuple(file for piece in pieces for file in piece.tile.files)
        self.is_georeferenced = all(piece.tile.is_georeferenced for piece in pieces)
        self.void_codes = tuple({code for piece in pieces for code in piece.tile.void_codes})
        self._pieces = pieces
        self._places = np.array([piece.place for piece in pieces])
        self._reader = reader

    def read(self, window: Window) -> Plane:
        out = np.full(window.shape, np.nan, self.dtype)
        numbers = meeting(self._places, window)
        places = self._places[numbers]
        for count, number in enumerate(numbers):
            piece = self._pieces[number]
            part = piece.place.clipped(window)
            overlap = out[_overlap(part, places[:count]).within(window)]
            earlier = overlap.copy()
            heights = out[part.within(window)]
            piece.supply.fill(part, heights)
            if piece.factor != 1:
                heights *= piece.factor
            if (
                overlap.size
                and not self._reader.doubts
                and (doubt := doubt_about_overlap(overlap, earlier, piece.tile.label))
            ):
                self._reader.give(doubt)
            np.copyto(overlap, earlier, where=~np.isfinite(overlap))
        return out

    @property
    def notices(self) -> tuple[str, ...]:
        return self._reader.notices + self._reader.doubts

    @property
    def identity(self) -> str:
        return self.identity_within([self.grid.window])

    def identity_within(self, windows: Sequence[Window]) -> str:
        """It changes only with the tiles that these windows meet."""
        numbers = sorted({number for window in windows for number in meeting(self._places, window)})
        digest = hashlib.sha256(repr(self.dtype).encode())
        for number in numbers:
            piece = self._pieces[number]
            digest.update(ascii((piece.tile.identity, piece.tile.grid.transform[:6], piece.factor)).encode())
        return digest.hexdigest()

    def close(self) -> None:
        self._reader.close()


def _overlap(part: Window, places: NDArray[np.int64]) -> Window:
    """A window around all that a part shares with these places."""
    tops, bottoms, lefts, rights = places[meeting(places, part)].T
    if not tops.size:
        return part._replace(bottom=part.top)
    return Window(tops.min(), bottoms.max(), lefts.min(), rights.max()).clipped(part)


class Supply(Protocol):
    def fill(self, window: Window, out: Plane) -> None:
        """Write the heights in a window of the mosaic."""


class Piece(NamedTuple):
    tile: Raster
    place: Window
    supply: Supply
    factor: float
    """Turns the supply's numbers into those of the mosaic."""


@record
class Copied:
    """A tile whose pixels are the mosaic's own."""

    reader: TileReader
    number: int
    place: Window

    def fill(self, window: Window, out: Plane) -> None:
        self.reader.copy(self.number, window.shifted(-self.place.top, -self.place.left), out)


@record
class Resampled:
    """All the tiles on one other grid. They have one surface, so that no seam lies between them."""

    joined: Raster
    grid: Grid
    """The mosaic's."""
    place: Window

    @cached_property
    def _field(self) -> Field:
        # Always the default method, so that a mosaic's heights are the same whatever is then asked of it.
        return GridSurface(self.joined, Method.of(Fit())).field(cropped(self.grid, self.place), 0)

    def fill(self, window: Window, out: Plane) -> None:
        window = window.shifted(-self.place.top, -self.place.left)
        for part in window.tiles(self._field.tile_shape):
            self._field.read(part, 0, out[part.within(window)])
