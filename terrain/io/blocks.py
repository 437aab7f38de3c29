"""The one store of decoded blocks. All rasters share its budget, and each block is decoded about once."""

from __future__ import annotations

import os
import tempfile
import threading
import weakref
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Generic, Protocol, TypeVar, cast

import numpy as np

from terrain.grid.window import Window
from terrain.kernels.planes import Plane

BLOCK_BYTES = 88 * 2**20
RIM_BYTES = 24 * 2**20
_FEWEST_BLOCKS = 4
_BLOCK_PIXELS = 2**18
_BLOCK_COLUMNS = 1024
_NARROW = 4096
_RIM = 16
"""Pixels along a tile's edges: enough for the halo of its neighbours."""


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Value = TypeVar("Value", bound=Sized)
Decode = Callable[[Window], Plane]
"""Decodes one block."""


@dataclass
class _Entry:
    value: Sized
    unread: float = np.inf
    """How many more pixels are likely to be asked for."""


class _Shelf(OrderedDict[tuple["Share", Window], _Entry]):
    """Blocks in the order of their last use."""

    size = 0

    def put(self, key: tuple[Share, Window], entry: _Entry) -> None:
        self.take(key)
        self[key] = entry
        self.size += entry.value.nbytes

    def take(self, key: tuple[Share, Window]) -> _Entry | None:
        entry = self.pop(key, None)
        if entry is not None:
            self.size -= entry.value.nbytes
        return entry


class _Store:
    """A block that was decoded for a halo waits for its own turn, so those that are spent are dropped before it."""

    def __init__(self) -> None:
        self.waiting = _Shelf()
        self.spent = _Shelf()
        self.rims = _Shelf()
        self._lock = threading.Lock()
        self._abandoned: deque[Share] = deque()

    @contextmanager
    def locked(self) -> Iterator[None]:
        with self._lock:
            self._sweep()
            yield

    def abandon(self, share: Share) -> None:
        """A finaliser may run while this very thread holds the lock. The next to take it then clears up."""
        self._abandoned.append(share)
        if self._lock.acquire(blocking=False):
            try:
                self._sweep()
            finally:
                self._lock.release()

    def use(self, key: tuple[Share, Window], pixels: int) -> Sized | None:
        entry = self.waiting.take(key) or self.spent.take(key)
        if entry is None:
            return None
        entry.unread -= pixels
        self.shelve(key, entry)
        return entry.value

    def shelve(self, key: tuple[Share, Window], entry: _Entry) -> None:
        shelf = self.waiting if entry.unread > 0 else self.spent
        shelf.put(key, entry)

    def trim(self) -> None:
        while (
            self.waiting.size + self.spent.size > BLOCK_BYTES and len(self.waiting) + len(self.spent) > _FEWEST_BLOCKS
        ):
            # The spent blocks just behind the work still give its halo.
            has_spare = self.spent.size > BLOCK_BYTES // 4 or not self.waiting
            shelf = self.spent if has_spare else self.waiting
            share, block = key = next(iter(shelf))
            share.on_dropping(block, cast(_Entry, shelf.take(key)).value)
        while self.rims.size > RIM_BYTES:
            self.rims.take(next(iter(self.rims)))

    def _sweep(self) -> None:
        while self._abandoned:
            share = self._abandoned.popleft()
            for block in share.forget():
                for shelf in (self.waiting, self.spent, self.rims):
                    shelf.take((share, block))


_STORE = _Store()
if hasattr(os, "register_at_fork"):  # Another thread may have held the lock.
    os.register_at_fork(after_in_child=_STORE.__init__)  # type: ignore[misc]


class Share(Generic[Value]):
    """What one owner keeps in the store, by block. It goes when the owner does."""

    def __init__(self, owner: object) -> None:
        self._loading: dict[Window, threading.Lock] = {}
        weakref.finalize(owner, self.clear).atexit = False

    def get(self, block: Window, load: Callable[[Window], Value]) -> Value:
        with self._lock_of(block):
            with _STORE.locked():
                found = _STORE.use((self, block), 0)
            if found is None:
                found = load(block)
                self._keep(block, _Entry(found))
        return cast(Value, found)

    def take(self, block: Window) -> Value | None:
        """Give a block away, once any thread that is loading it is done."""
        with self._lock_of(block), _STORE.locked():
            entry = _STORE.waiting.take((self, block))
        return cast(Value, entry.value) if entry else None

    def clear(self) -> None:
        _STORE.abandon(self)

    def forget(self) -> list[Window]:
        """For the store: the blocks that it may hold."""
        blocks = list(self._loading)
        self._loading = {}
        return blocks

    def on_dropping(self, block: Window, value: Sized) -> None:
        """The store calls it, with its lock held."""
        return

    def _lock_of(self, block: Window) -> threading.Lock:
        return self._loading.setdefault(block, threading.Lock())

    def _keep(self, block: Window, entry: _Entry) -> None:
        with _STORE.locked():
            self._lock_of(block)  # It may have been cleared meanwhile.
            _STORE.shelve((self, block), entry)
            _STORE.trim()


class Blocks(Share[Plane]):
    """Serves any window of one raster from whole blocks, whatever the layout of its file.

    A window costs the whole width of a striped file. If the strips in use outgrow memory, each window would decode
    them again, so from then on they are kept in an unnamed temporary file. A `sequential` format can be decoded only
    from its start: its blocks are loaded in order, and always kept. A block of a mosaic's tile is spent once it is read
    in full, and when it is dropped it leaves its share of the tile's rim, for the neighbours still to come.
    """

    def __init__(
        self,
        owner: object,
        shape: tuple[int, int],
        stored_block: tuple[int, int],
        dtype: np.dtype,
        *,
        sequential: bool = False,
        is_tile: bool = False,
    ) -> None:
        super().__init__(owner)
        self._whole = Window.of(shape)
        self._block_shape = block_shape(stored_block, shape[1])
        self._dtype = dtype
        self._sequential = sequential
        self._is_tile = is_tile
        self._in_order = threading.Lock()
        self.forget()

    def read(self, window: Window, load: Decode, out: Plane | None = None) -> Plane:
        if out is None:
            out = np.empty(window.shape, self._dtype)
        if window.size == 0:
            return out
        blocks = self._blocks_under(window)
        if window == self._whole and not (self._loading or self._is_tile):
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

    def forget(self) -> list[Window]:
        self._dropped: set[Window] = set()
        self._spilling = self._sequential
        self._spill = _Spill()
        self._unread = self._whole.tiles(self._block_shape)
        return super().forget()

    def on_dropping(self, block: Window, value: Sized) -> None:
        heights = cast(Plane, value)
        if self._is_tile:
            strips = [side.clipped(block) for side in _rim_of(self._whole)]
            rim = _Rim({strip: heights[strip.within(block)].copy() for strip in strips if strip.size})
            if rim:
                _STORE.rims.put((self, block), _Entry(rim))
            return
        self._dropped.add(block)
        if self._spilling:
            self._spill.write(block, heights)

    def _blocks_under(self, window: Window) -> list[Window]:
        rows, columns = self._block_shape
        tops = range(window.top // rows * rows, window.bottom, rows)
        lefts = range(window.left // columns * columns, window.right, columns)
        return [Window(top, top + rows, left, left + columns).clipped(self._whole) for top in tops for left in lefts]

    def _load_up_to(self, last: Window, load: Decode) -> None:
        with self._in_order:
            while last not in self._loading and (block := next(self._unread, None)):
                self.get(block, load)

    def _copy(self, block: Window, window: Window, out: Plane, load: Decode, wait: bool) -> bool:
        """Copy a block's part of the window. False if another thread is busy with the block."""
        part = block.clipped(window)
        loading = self._lock_of(block)
        if not loading.acquire(blocking=wait):
            return False
        try:
            with _STORE.locked():
                heights = self._find(block, part)
            if heights is None:
                whole = load(block)
                self._keep(block, _Entry(whole, block.size - part.size if self._is_tile else np.inf))
                heights = whole[part.within(block)]
        finally:
            loading.release()
        out[part.within(window)] = heights
        return True

    def _find(self, block: Window, part: Window) -> Plane | None:
        whole = _STORE.use((self, block), part.size)
        if whole is not None:
            return cast(Plane, whole)[part.within(block)]
        if rim := _STORE.rims.get((self, block)):
            return cast(_Rim, rim.value).find(part)
        if block in self._dropped and block.shape[1] > _NARROW:
            self._spilling = True
        return self._spill.read(block, part, self._dtype)


def block_shape(stored_block: tuple[int, int], width: int) -> tuple[int, int]:
    """A whole number of the file's own blocks, large enough to be worth a call."""
    stored_rows, stored_columns = stored_block
    columns = stored_columns * max(_BLOCK_COLUMNS // stored_columns, 1)
    wanted_rows = _BLOCK_PIXELS // min(columns, width)
    rows = stored_rows * max(wanted_rows // stored_rows, 1)
    return rows, columns


class _Rim(dict[Window, Plane]):
    """The strips of a block that lie along its tile's edges."""

    @property
    def nbytes(self) -> int:
        return sum(heights.nbytes for heights in self.values())

    def find(self, window: Window) -> Plane | None:
        for place, heights in self.items():
            if window.clipped(place) == window:
                return heights[window.within(place)]
        return None


def _rim_of(whole: Window) -> list[Window]:
    return [
        whole._replace(bottom=_RIM),
        whole._replace(top=whole.bottom - _RIM),
        whole._replace(right=_RIM),
        whole._replace(left=whole.right - _RIM),
    ]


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

    def read(self, block: Window, part: Window, dtype: np.dtype) -> Plane | None:
        if self._file is None or block not in self._offsets:
            return None
        out = np.empty(part.shape, dtype)
        for row, line in enumerate(out, part.top - block.top):
            first_pixel = row * block.shape[1] + part.left - block.left
            self._file.seek(self._offsets[block] + first_pixel * out.itemsize)
            line[:] = np.frombuffer(self._file.read(line.nbytes), out.dtype)
        return out
