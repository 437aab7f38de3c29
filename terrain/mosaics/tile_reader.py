"""Reads any number of tiles with a bounded number of open files."""

from __future__ import annotations

import threading
from collections import Counter, OrderedDict
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial

from terrain.errors import warn, warnings_heard
from terrain.grid.window import Window
from terrain.io.blocks import Blocks
from terrain.kernels.planes import Plane
from terrain.model.raster import Raster

_MOST_OPEN_TILES = 12


class TileReader:
    """Shared by all threads, and by all the mosaics of one set of tiles."""

    def __init__(self, tiles: Sequence[Raster]) -> None:
        self.tiles = tiles
        self.notices: tuple[str, ...] = ()
        self.doubts: tuple[str, ...] = ()
        """Of the tiles together."""
        self._lock = threading.Lock()
        self._blocks: dict[int, Blocks] = {}
        self._readers: Counter[int] = Counter()
        self._open: OrderedDict[int, None] = OrderedDict()

    def __reduce__(self) -> tuple[type[TileReader], tuple[Sequence[Raster]]]:
        return TileReader, (self.tiles,)

    def copy(self, number: int, window: Window, out: Plane) -> None:
        """Copy a window of one tile."""
        tile = self.tiles[number]
        with self._lock:
            if number not in self._blocks:
                self._blocks[number] = Blocks(self, tile.grid.shape, tile.block_shape, tile.dtype, is_tile=True)
        self._blocks[number].read(window, partial(self._decode, number), out)

    def give(self, doubt: str) -> None:
        """Warn of the first alone."""
        with self._lock:
            if self.doubts:
                return
            self.doubts = (doubt,)
        warn(doubt)

    def close(self) -> None:
        with self._lock:
            for blocks in self._blocks.values():
                blocks.clear()
            self._close_all_but(0)

    def _decode(self, number: int, block: Window) -> Plane:
        tile = self.tiles[number]
        with self._lock:
            self._readers[number] += 1
            self._open[number] = None
            self._open.move_to_end(number)
            self._close_all_but(_MOST_OPEN_TILES)
        try:
            # What is odd about one tile is usually odd about thousands.
            with warnings_heard() if self.notices else nullcontext():
                return tile.read_once(block)
        finally:
            with self._lock:
                self._readers[number] -= 1
                self.notices = self.notices or tile.notices

    def _close_all_but(self, count: int) -> None:
        surplus = max(len(self._open) - count, 0)
        idle = [number for number in self._open if not self._readers[number]]
        for number in idle[:surplus]:
            del self._open[number]
            self.tiles[number].close()
