"""Serves any window from whole blocks, so that a file is decoded about once whatever its layout."""

from __future__ import annotations

import tempfile
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from terrain.grid.window import Window

MEMORY_BYTES = 80 * 2**20
_BLOCK_PIXELS = 2**18
_NARROW = 4096

Load = Callable[[Window], NDArray[Any]]


class BlockCache:
    """The most recent blocks of one raster, shared by all threads.

    A window costs the whole width of a striped file. If the strips in use outgrow memory, each window would decode
    them again, so from then on they are kept in an unnamed temporary file. A `sequential` format can be decoded only
    from its start: its blocks are loaded in order, and always kept.
    """

    def __init__(
        self, shape: tuple[int, int], stored_block: tuple[int, int], dtype: np.dtype[Any], sequential: bool
    ) -> None:
        columns = stored_block[1] * max(1024 // stored_block[1], 1)
        rows = stored_block[0] * max(_BLOCK_PIXELS // min(columns, shape[1]) // stored_block[0], 1)
        self._whole, self._block_shape, self._dtype = Window.of(shape), (rows, columns), dtype
        self._sequential = sequential
        self._recent: OrderedDict[Window, NDArray[Any]] = OrderedDict()
        self._recent_bytes = 0
        self._loading: dict[Window, threading.Lock] = {}
        self._dropped: set[Window] = set()
        self._lock = threading.Lock()
        self._spilling = sequential
        self._spill = _Spill()
        self._unread = self._whole.tiles(self._block_shape)
        self._in_order = threading.Lock()

    def read(self, window: Window, load: Load) -> NDArray[Any]:
        out = np.empty(window.shape, self._dtype)
        if window.size == 0:
            return out
        rows, columns = self._block_shape
        covering = Window(window.top // rows * rows, window.bottom, window.left // columns * columns, window.right)
        blocks = [
            Window(top, top + rows, left, left + columns).clipped(self._whole)
            for top, _, left, _ in covering.tiles(self._block_shape)
        ]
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

    def _load_up_to(self, last: Window, load: Load) -> None:
        with self._in_order:
            while last not in self._loading:
                block = next(self._unread)
                self._loading[block] = threading.Lock()
                self._keep(block, load(block))

    def _copy(self, block: Window, window: Window, out: NDArray[Any], load: Load, wait: bool) -> bool:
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

    def _keep(self, block: Window, heights: NDArray[Any]) -> None:
        with self._lock:
            self._recent[block] = heights
            self._recent_bytes += heights.nbytes
            while self._recent_bytes > MEMORY_BYTES and len(self._recent) > 2:
                oldest, old_heights = self._recent.popitem(last=False)
                self._recent_bytes -= old_heights.nbytes
                self._dropped.add(oldest)
                if self._spilling:
                    self._spill.write(oldest, old_heights)


class _Spill:
    """Blocks in a temporary file. If there is no room for it, reading is slower but still right."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._offsets: dict[Window, int] = {}
        self._failed = False

    def write(self, block: Window, heights: NDArray[Any]) -> None:
        if self._failed:
            return
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            offset = self._file.seek(0, 2)
            heights.tofile(self._file)
            self._offsets[block] = offset
        except OSError:
            self._failed, self._offsets = True, {}
            if self._file is not None:
                self._file.close()

    def read(self, block: Window, part: Window, out: NDArray[Any]) -> bool:
        if self._file is None or block not in self._offsets:
            return False
        for row, line in enumerate(out, part.top - block.top):
            self._file.seek(self._offsets[block] + (row * block.shape[1] + part.left - block.left) * out.itemsize)
            line[:] = np.frombuffer(self._file.read(line.nbytes), out.dtype)
        return True
