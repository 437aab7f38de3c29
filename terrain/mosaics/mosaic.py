"""A raster that is made of others."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.listing import describe
from terrain.kernels.planes import Plane
from terrain.model.meaning import Meaning
from terrain.model.raster import Raster
from terrain.mosaics.outlines import meeting
from terrain.mosaics.pieces import Piece
from terrain.mosaics.tile_cache import TileCache


class Mosaic(Raster):
    """Where pieces overlap, the last one that has a height wins. Gaps are void."""

    def __init__(
        self, pieces: Sequence[Piece], grid: Grid, dtype: np.dtype, meaning: Meaning, cache: TileCache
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
        self._cache = cache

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
            np.copyto(overlap, earlier, where=~np.isfinite(overlap))
        return out

    @property
    def notices(self) -> tuple[str, ...]:
        return self._cache.notices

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
        self._cache.close()


def _overlap(part: Window, places: NDArray[np.int64]) -> Window:
    """A window around all that a part shares with these places."""
    tops, bottoms, lefts, rights = places[meeting(places, part)].T
    if not tops.size:
        return part._replace(bottom=part.top)
    return Window(tops.min(), bottoms.max(), lefts.min(), rights.max()).clipped(part)
