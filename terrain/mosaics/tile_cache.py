"""Reads any number of tiles in one allowance of memory and open files, and decodes each block about once."""

from __future__ import annotations

import threading
from collections import Counter, OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

from terrain.errors import TerrainWarning
from terrain.grid.window import Window
from terrain.io.libraries.muting import muted
from terrain.kernels.planes import Plane
from terrain.model.raster import Raster

BLOCK_BYTES = 96 * 2**20
RIM_BYTES = 24 * 2**20
_FEWEST_BLOCKS = 4
_MOST_OPEN_TILES = 12
_BLOCK_SIDE = 512
_RIM = 16
"""Pixels along a tile's edges: enough for the halo of its neighbours."""

_Key = tuple[int, Window]
"""A tile's number, and one of its blocks."""


@dataclass
class _Kept:
    """A block's heights: all of them, or some strips."""

    parts: dict[Window, Plane]
    unread: int = 0
    """How many more pixels are likely to be asked for."""

    @property
    def size(self) -> int:
        return sum(heights.nbytes for heights in self.parts.values())

    def find(self, window: Window) -> Plane | None:
        for place, heights in self.parts.items():
            if window.clipped(place) == window:
                return heights[window.within(place)]
        return None


class _Shelf:
    """Blocks in the order of their last use."""

    def __init__(self) -> None:
        self.blocks: OrderedDict[_Key, _Kept] = OrderedDict()
        self.size = 0

    def put(self, key: _Key, kept: _Kept) -> None:
        self.take(key)
        self.blocks[key] = kept
        self.size += kept.size

    def take(self, key: _Key) -> _Kept | None:
        kept = self.blocks.pop(key, None)
        if kept is not None:
            self.size -= kept.size
        return kept

    def take_oldest(self) -> tuple[_Key, _Kept]:
        key, kept = self.blocks.popitem(last=False)
        self.size -= kept.size
        return key, kept


class TileCache:
    """Shared by all threads.

    A block that was decoded for a neighbour's halo waits for its own turn, so blocks that have been read in full
    are dropped before it. A dropped block leaves its share of the tile's rim, for the neighbours still to come.
    """

    def __init__(self, tiles: Sequence[Raster]) -> None:
        self.tiles = tiles
        self.notices: tuple[str, ...] = ()
        self._lock = threading.Lock()
        self._loading: dict[_Key, threading.Lock] = {}
        self._readers: Counter[int] = Counter()
        self._open: OrderedDict[int, None] = OrderedDict()
        self._forget_blocks()

    def __reduce__(self) -> tuple[type[TileCache], tuple[Sequence[Raster]]]:
        return TileCache, (self.tiles,)

    def copy(self, number: int, window: Window, out: Plane) -> None:
        """Copy a window of one tile."""
        blocks = _blocks_meeting(self.tiles[number], window)
        # Blocks that another thread is decoding come last, so that both threads decode at once.
        busy = [block for block in blocks if not self._copy_block((number, block), window, out, wait=False)]
        for block in busy:
            self._copy_block((number, block), window, out, wait=True)

    def close(self) -> None:
        with self._lock:
            self._forget_blocks()
            self._close_all_but(0)

    def _forget_blocks(self) -> None:
        self._waiting = _Shelf()
        self._spent = _Shelf()
        self._rims = _Shelf()

    def _copy_block(self, key: _Key, window: Window, out: Plane, wait: bool) -> bool:
        number, block = key
        part = block.clipped(window)
        loading = self._loading.setdefault(key, threading.Lock())
        if not loading.acquire(blocking=wait):
            return False
        try:
            heights = self._find(key, part)
            if heights is None:
                with self._reading(number) as tile:
                    whole = tile.read_once(block)
                self._keep(key, _Kept({block: whole}, block.size - part.size))
                heights = whole[part.within(block)]
        finally:
            self._loading.pop(key, None)
            loading.release()
        out[part.within(window)] = heights
        return True

    def _find(self, key: _Key, part: Window) -> Plane | None:
        with self._lock:
            kept = self._waiting.take(key) or self._spent.take(key)
            if kept is not None:
                kept.unread -= part.size
                self._shelve(key, kept)
                return kept.find(part)
            return self._rims.blocks.get(key, _Kept({})).find(part)

    def _shelve(self, key: _Key, kept: _Kept) -> None:
        shelf = self._waiting if kept.unread > 0 else self._spent
        shelf.put(key, kept)

    def _keep(self, key: _Key, kept: _Kept) -> None:
        with self._lock:
            self._shelve(key, kept)
            while self._is_too_full():
                # The spent blocks just behind the work still give its halo.
                has_spare = self._spent.size > BLOCK_BYTES // 4 or not self._waiting.blocks
                shelf = self._spent if has_spare else self._waiting
                self._keep_rim(*shelf.take_oldest())

    def _is_too_full(self) -> bool:
        count = len(self._waiting.blocks) + len(self._spent.blocks)
        return count > _FEWEST_BLOCKS and self._waiting.size + self._spent.size > BLOCK_BYTES

    def _keep_rim(self, key: _Key, kept: _Kept) -> None:
        number, block = key
        strips = [side.clipped(block) for side in _rim_of(self.tiles[number].grid.window)]
        parts = {strip: kept.parts[block][strip.within(block)].copy() for strip in strips if strip.size}
        if parts:
            self._rims.put(key, _Kept(parts))
        while self._rims.size > RIM_BYTES:
            self._rims.take_oldest()

    @contextmanager
    def _reading(self, number: int) -> Iterator[Raster]:
        tile = self.tiles[number]
        with self._lock:
            self._readers[number] += 1
            self._open[number] = None
            self._open.move_to_end(number)
            self._close_all_but(_MOST_OPEN_TILES)
        try:
            # What is odd about one tile is usually odd about thousands.
            with muted(TerrainWarning) if self.notices else nullcontext():
                yield tile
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


def _blocks_meeting(tile: Raster, window: Window) -> list[Window]:
    """Stored blocks, taken several at a time if they are small."""
    whole = tile.grid.window
    stored_rows, stored_columns = tile.block_shape
    columns = stored_columns * max(_BLOCK_SIDE // stored_columns, 1)
    rows = stored_rows * max(_BLOCK_SIDE**2 // min(columns, whole.right) // stored_rows, 1)
    tops = range(window.top - window.top % rows, window.bottom, rows)
    lefts = range(window.left - window.left % columns, window.right, columns)
    return [Window(top, top + rows, left, left + columns).clipped(whole) for top in tops for left in lefts]


def _rim_of(whole: Window) -> list[Window]:
    return [
        whole._replace(bottom=_RIM),
        whole._replace(top=whole.bottom - _RIM),
        whole._replace(right=_RIM),
        whole._replace(left=whole.right - _RIM),
    ]
