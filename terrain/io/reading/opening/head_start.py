"""Inflates the first blocks of a command's input while Python is still importing the engine.

The codecs release the GIL, so this uses a core that would be idle. It is only ever a help: whatever goes wrong here is
met again, and reported, when the engine reads the block for itself.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice

from terrain.grid.window import Window
from terrain.io.blocks import Share, block_shape
from terrain.io.tiff.block_source import BlockSource, block_source
from terrain.io.tiff.codecs import Bytes
from terrain.io.tiff.directory import DamageError

_MOST_BYTES = 84 * 2**20
"""Enough for a tile of one degree at 1″, as float32."""
_SMALLEST_FILE = 2**20
_SMALLEST_BLOCK = 2**16
"""With smaller ones, this thread would ask for the GIL so often that the imports were slower."""

_begun: dict[tuple[str, tuple[int, int] | None], _HeadStart] = {}
"""By the file's real path and its stamp."""


@contextmanager
def head_start(path: str) -> Iterator[None]:
    """For a job that will read all of this file."""
    source = block_source(path) if os.path.isfile(path) and os.path.getsize(path) >= _SMALLEST_FILE else None
    if source is None or source.samples > 1 or source.block[0] * source.row_bytes < _SMALLEST_BLOCK:
        yield
        return
    key = os.path.realpath(path), source.stamp
    _begun[key] = thread = _HeadStart(source)
    thread.start()
    try:
        yield
    finally:
        del _begun[key]
        thread.is_wanted = False
        thread.join()


def inflated(source: BlockSource, window: Window, band: int) -> Bytes | None:
    """As the source gives them, but from the head start if that began this very window. It gives each away once."""
    thread = _begun.get((os.path.realpath(source.path), source.stamp)) if _begun else None
    if thread is not None:
        thread.is_wanted = False  # The engine's own threads now fill the cores.
        if band == 0 and (ready := thread.blocks.take(window)) is not None:
            return ready
    return source.inflated(window, band)


class _HeadStart(threading.Thread):
    def __init__(self, source: BlockSource) -> None:
        super().__init__(name="terrain")
        self.blocks: Share[Bytes] = Share(self)
        self.is_wanted = True
        self._source = source

    def run(self) -> None:
        source = self._source
        rows, columns = block_shape(source.block, source.shape[1])
        count = _MOST_BYTES // (rows * columns * source.dtype.itemsize)
        with suppress(Exception):
            for block in islice(Window.of(source.shape).tiles((rows, columns)), count):
                if self.is_wanted:
                    self.blocks.get(block, partial(_inflate, source))


def _inflate(source: BlockSource, block: Window) -> Bytes:
    content = source.inflated(block, 0)
    if content is None:
        raise DamageError("a block is absent")
    return content
