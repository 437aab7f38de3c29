"""A raster in fewer pixels, for a picture. It is read piece by piece, so memory does not grow with the raster."""

from __future__ import annotations

import math

import numpy as np
from affine import Affine

from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.kernels.planes import Plane
from terrain.model.raster import Raster
from terrain.threads import thread_count

# Source pixels in a piece. Wide ones suit striped files as well as tiled ones, and square ones suit dask's chunks.
_PIECE = (512, 4096)
_LAZY_PIECE = (2048, 2048)


class Overview(Raster):
    """The means over blocks of `factors` (rows, columns). A piece is void until it is loaded.

    As in any coarsening, a block has a value when at least half of it is valid. Bearings are averaged as directions.
    """

    def __init__(self, raster: Raster, factors: tuple[int, int], *, of_bearings: bool = False) -> None:
        self._raster = raster
        self._down, self._across = factors
        self._of_bearings = of_bearings
        self.grid = _coarser(raster.grid, factors)
        self.dtype = raster.dtype
        self.meaning = raster.meaning
        self.label = raster.label
        rows, columns = _LAZY_PIECE if raster.chunks else _PIECE
        self._piece_shape = (max(rows // self._down, 1), max(columns // self._across, 1))
        self._loaded: dict[Window, Plane] = {}

    def useful_threads(self, threads: int | None = None) -> int:
        """For loading pieces. dask brings its own."""
        if self._raster.dask_array is not None:
            return 1
        return thread_count(threads)

    def pieces(self, window: Window) -> list[Window]:
        """The pieces that meet a window, row by row."""
        rows, columns = self._piece_shape
        inside = window.clipped(self.grid.window)
        whole_pieces = Window(
            inside.top // rows * rows,
            math.ceil(inside.bottom / rows) * rows,
            inside.left // columns * columns,
            math.ceil(inside.right / columns) * columns,
        )
        return [piece.clipped(self.grid.window) for piece in whole_pieces.tiles(self._piece_shape)]

    def is_loaded(self, piece: Window) -> bool:
        return piece in self._loaded

    def load(self, piece: Window) -> None:
        blocks = Window(
            piece.top * self._down, piece.bottom * self._down, piece.left * self._across, piece.right * self._across
        )
        values = self._raster.read(blocks.clipped(self._raster.grid.window))
        self._loaded[piece] = self._means(values)

    def keep_only(self, pieces: list[Window]) -> None:
        self._loaded = {piece: self._loaded[piece] for piece in pieces if piece in self._loaded}

    def read(self, window: Window) -> Plane:
        out = np.full(window.shape, np.nan, self.dtype)
        for piece in filter(self.is_loaded, self.pieces(window)):
            part = piece.clipped(window)
            out[part.within(window)] = self._loaded[piece][part.within(piece)]
        return out

    def _means(self, values: Plane) -> Plane:
        is_valid = np.isfinite(values)
        if self._down == self._across == 1:
            return np.where(is_valid, values, np.nan)
        rows, columns = values.shape
        sizes = np.outer(_block_lengths(rows, self._down), _block_lengths(columns, self._across))
        if not is_valid.any():
            return np.broadcast_to(self.dtype.type(np.nan), sizes.shape)
        counts = sizes
        if not is_valid.all():
            counts = self._totals(is_valid)
            values = np.where(is_valid, values, 0)
        if self._of_bearings:
            east = self._totals(np.sin(np.radians(values)) * is_valid)
            north = self._totals(np.cos(np.radians(values)) * is_valid)
            means = np.degrees(np.arctan2(east, north)) % 360
        else:
            means = self._totals(values) / np.maximum(counts, 1)
        return np.where(2 * counts >= sizes, means, np.nan).astype(self.dtype)

    def _totals(self, plane: Plane) -> Plane:
        rows, columns = plane.shape
        strips = [plane[top : top + self._down].sum(axis=0, dtype=np.float64) for top in range(0, rows, self._down)]
        return np.add.reduceat(strips, np.arange(0, columns, self._across), axis=1)


def _block_lengths(length: int, factor: int) -> Plane:
    return np.diff(np.arange(0, length, factor), append=length)


def _coarser(grid: Grid, factors: tuple[int, int]) -> Grid:
    if factors == (1, 1):
        return grid
    down, across = factors
    rows = math.ceil(grid.shape[0] / down)
    columns = math.ceil(grid.shape[1] / across)
    if grid.is_even or min(rows, columns) < 2:
        return Grid((rows, columns), grid.transform @ Affine.scale(across, down), grid.crs)
    x, y = grid.to_map((np.arange(columns) + 0.5) * across, (np.arange(rows) + 0.5) * down)
    return Grid.from_centres(x, y, grid.crs)
