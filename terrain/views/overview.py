"""A raster in fewer pixels, for a picture. It is read piece by piece, so memory does not grow with the raster."""

from __future__ import annotations

from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from terrain.engine.on_dask import is_lazy
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.model.raster import Raster

# Source pixels in a piece. Wide ones suit striped files as well as tiled ones, and square ones suit dask's chunks.
_PIECE, _LAZY_PIECE = (512, 4096), (2048, 2048)


class Overview:
    """A `Raster` of the means over blocks of `factors` (rows, columns). A piece is void until it is loaded.

    As in any coarsening, a block has a value when at least half of it is valid. Bearings are averaged as directions.
    """

    def __init__(self, raster: Raster, factors: tuple[int, int], *, of_bearings: bool = False) -> None:
        self._raster, self._factors, self._of_bearings = raster, factors, of_bearings
        self.grid, self.dtype, self.z_unit = _coarser(raster.grid, factors), raster.dtype, raster.z_unit
        rows, columns = _LAZY_PIECE if is_lazy(raster) else _PIECE
        self._piece_shape = max(rows // factors[0], 1), max(columns // factors[1], 1)
        self._loaded: dict[Window, NDArray[Any]] = {}

    def pieces(self, window: Window) -> list[Window]:
        """The pieces that meet a window, row by row."""
        (rows, columns), (top, bottom, left, right) = self._piece_shape, window.clipped(self.grid.window)
        covering = Window(top // rows * rows, -(-bottom // rows) * rows, left // columns * columns, right)
        return [
            piece._replace(right=piece.left + columns).clipped(self.grid.window)
            for piece in covering.tiles(self._piece_shape)
        ]

    def is_loaded(self, piece: Window) -> bool:
        return piece in self._loaded

    def load(self, piece: Window) -> None:
        down, across = self._factors
        blocks = Window(piece.top * down, piece.bottom * down, piece.left * across, piece.right * across)
        values = self._raster.read(blocks.clipped(self._raster.grid.window))
        self._loaded[piece] = self._means(values)

    def keep_only(self, pieces: list[Window]) -> None:
        self._loaded = {piece: self._loaded[piece] for piece in pieces if piece in self._loaded}

    def read(self, window: Window) -> NDArray[Any]:
        out = np.full(window.shape, np.nan, self.dtype)
        for piece in filter(self.is_loaded, self.pieces(window)):
            part = piece.clipped(window)
            out[part.within(window)] = self._loaded[piece][part.within(piece)]
        return out

    def _means(self, values: NDArray[Any]) -> NDArray[Any]:
        is_valid = np.isfinite(values)
        if self._factors == (1, 1):
            return np.where(is_valid, values, np.nan)
        rows, columns = (np.arange(0, n, factor) for n, factor in zip(values.shape, self._factors, strict=True))
        sizes = np.outer(np.diff(rows, append=values.shape[0]), np.diff(columns, append=values.shape[1]))
        if not is_valid.any():
            return np.broadcast_to(self.dtype.type(np.nan), sizes.shape)

        def total(plane: NDArray[Any]) -> NDArray[Any]:
            strips = [plane[top : top + self._factors[0]].sum(axis=0, dtype=np.float64) for top in rows]
            return np.add.reduceat(strips, columns, axis=1)

        counts, values = (sizes, values) if is_valid.all() else (total(is_valid), np.where(is_valid, values, 0))
        if self._of_bearings:
            east, north = (total(part(np.radians(values)) * is_valid) for part in (np.sin, np.cos))
            means = np.degrees(np.arctan2(east, north)) % 360
        else:
            means = total(values) / np.maximum(counts, 1)
        return np.where(2 * counts >= sizes, means, np.nan).astype(self.dtype)


def _coarser(grid: Grid, factors: tuple[int, int]) -> Grid:
    if factors == (1, 1):
        return grid
    down, across = factors
    rows, columns = -(-grid.shape[0] // down), -(-grid.shape[1] // across)
    if grid.is_even or min(rows, columns) < 2:
        return Grid((rows, columns), grid.transform @ Affine.scale(across, down), grid.crs)
    x, y = grid.to_map((np.arange(columns) + 0.5) * across, (np.arange(rows) + 0.5) * down)
    return Grid.from_centres(x, y, grid.crs)
