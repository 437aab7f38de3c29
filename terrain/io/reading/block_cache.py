"""Serves any window from whole blocks, so that a file is decoded about once whatever its layout."""

from __future__ import annotations

import os
import tempfile
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable
from typing import IO

import numpy as np

from terrain.grid.window import Window
from terrain.kernels.planes import Plane

MEMORY_BYTES = 80 * 2**20
_BLOCK_PIXELS = 2**18
_BLOCK_COLUMNS = 1024
_NARROW = 4096

Load = Callable[[Window], Plane]


class BlockCache:
    """The most recent blocks of one raster, shared by all threads.

    A window costs the whole width of a striped file. If the strips in use outgrow memory, each window would decode
    them again, so from then on they are kept in an unnamed temporary file. A `sequential` format can be decoded only
    from its start: its blocks are loaded in order, and always kept.
    """

    def __init__(
        self, shape: tuple[int, int], stored_block: tuple[int, int], dtype: np.dtype[np.floating], sequential: bool
    ) -> None:
        self._whole = Window.of(shape)
        self._block_shape = block_shape(stored_block, shape[1])
        self._dtype = dtype
        self._sequential = sequential
        self._recent: OrderedDict[Window, Plane] = OrderedDict()
        self._recent_bytes = 0
        self._loading: dict[Window, threading.Lock] = {}
        self._dropped: set[Window] = set()
        self._lock = threading.Lock()
        self._spilling = sequential
        self._spill = _Spill()
        self._unread = self._whole.tiles(self._block_shape)
        self._in_order = threading.Lock()

    def read(self, window: Window, load: Load) -> Plane:
        out = np.empty(window.shape, self._dtype)
        if window.size == 0:
            return out
        blocks = self._blocks_under(window)
        if window == self._whole and not self._loading:
            for block in blocks:
                out[block.slices] = load(block)
            return out
        if self._sequential:
            self._load_up_to(blocks[-1], load)
        # Blocks that another thread is loading come last, so that both threads decode at once.
        busy = [block for block in blocks if not self._copy(block, window, out, load, wait=False)]
        for block in busy:
            self._copy(block, window, out, load, wait=True)
        return out

    def _blocks_under(self, window: Window) -> list[Window]:
        rows, columns = self._block_shape
        tops = range(window.top // rows * rows, window.bottom, rows)
        lefts = range(window.left // columns * columns, window.right, columns)
        return [Window(top, top + rows, left, left + columns).clipped(self._whole) for top in tops for left in lefts]

    def _load_up_to(self, last: Window, load: Load) -> None:
        with self._in_order:
            while last not in self._loading:
                block = next(self._unread)
                self._loading[block] = threading.Lock()
                self._keep(block, load(block))

    def _copy(self, block: Window, window: Window, out: Plane, load: Load, wait: bool) -> bool:
        """Copy a block's part of the window. False if another thread is busy with the block."""
        part = block.clipped(window)
        loading = self._loading.setdefault(block, threading.Lock())
        if not loading.acquire(blocking=wait):
            return False
        try:
            with self._lock:
                if (heights := self._recent.get(block)) is not None:
                    self._recent.move_to_end(block)
                elif self._spill.read(block, part, out[part.within(window)]):
                    return True
                elif block in self._dropped and block.shape[1] > _NARROW:
                    self._spilling = True
            if heights is None:
                heights = load(block)
                self._keep(block, heights)
        finally:
            loading.release()
        out[part.within(window)] = heights[part.within(block)]
        return True

    def _keep(self, block: Window, heights: Plane) -> None:
        with self._lock:
            self._recent[block] = heights
            self._recent_bytes += heights.nbytes
            while self._recent_bytes > MEMORY_BYTES and len(self._recent) > 2:
                oldest, old_heights = self._recent.popitem(last=False)
                self._recent_bytes -= old_heights.nbytes
                self._dropped.add(oldest)
                if self._spilling:
                    self._spill.write(oldest, old_heights)


def block_shape(stored_block: tuple[int, int], width: int) -> tuple[int, int]:
    """A whole number of the file's own blocks, large enough to be worth a call into GDAL."""
    stored_rows, stored_columns = stored_block
    columns = stored_columns * max(_BLOCK_COLUMNS // stored_columns, 1)
    wanted_rows = _BLOCK_PIXELS // min(columns, width)
    rows = stored_rows * max(wanted_rows // stored_rows, 1)
    return rows, columns


class _Spill:
    """Blocks in a temporary file. If there is no room for it, reading is slower but still right."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._offsets: dict[Window, int] = {}
        self._failed = False

    def write(self, block: Window, heights: Plane) -> None:
        if self._failed:
            return
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            offset = self._file.seek(0, os.SEEK_END)
            heights.tofile(self._file)
            self._offsets[block] = offset
        except OSError:
            self._failed = True
            self._offsets = {}
            if self._file is not None:
                self._file.close()

    def read(self, block: Window, part: Window, out: Plane) -> bool:
        if self._file is None or block not in self._offsets:
            return False
        for row, line in enumerate(out, part.top - block.top):
            first_pixel = row * block.shape[1] + part.left - block.left
            self._file.seek(self._offsets[block] + first_pixel * out.itemsize)
            line[:] = np.frombuffer(self._file.read(line.nbytes), out.dtype)
        return True
