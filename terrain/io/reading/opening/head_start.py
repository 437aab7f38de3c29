"""Decodes the first blocks of a command's input while Python is still importing the engine.

GDAL releases the GIL, so this uses a core that would be idle. It is only ever a help: whatever goes wrong here is
met again, and reported, when the engine reads the block for itself.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from rasterio.io import DatasetReader

from terrain.grid.window import Window
from terrain.io.blocks import Share, block_shape
from terrain.io.gdal.datasets import environment, open_dataset
from terrain.io.reading.opening.local_paths import anchored, size_and_time

_MOST_BYTES = 64 * 2**20
"""Enough for a tile of one degree at 1″, as float32."""
_SMALLEST_FILE = 2**20

_begun: dict[tuple[str, tuple[int, int] | None], _HeadStart] = {}
"""By the file's name and stamp."""


@contextmanager
def head_start(path: str) -> Iterator[None]:
    """For a job that will read all of this file."""
    if not os.path.isfile(path) or os.path.getsize(path) < _SMALLEST_FILE:
        yield
        return
    name = anchored(path)
    key = name, size_and_time(name)
    _begun[key] = thread = _HeadStart(name)
    thread.start()
    try:
        yield
    finally:
        del _begun[key]
        thread.is_wanted = False
        thread.join()


def take_decoded(name: str, stamp: tuple[int, int] | None, window: Window) -> NDArray | None:
    """The stored numbers of a file's only band, if this very window was begun. They are given away once."""
    thread = _begun.get((name, stamp))
    if thread is None:
        return None
    thread.is_wanted = False  # The engine's own threads now fill the cores.
    return thread.blocks.take(window)


class _HeadStart(threading.Thread):
    def __init__(self, path: str) -> None:
        super().__init__(name="terrain")
        self.blocks: Share[NDArray] = Share(self)
        self.is_wanted = True
        self._path = path

    def run(self) -> None:
        with suppress(Exception), environment(), closing(open_dataset(self._path, driver="GTiff")) as dataset:
            if dataset.count > 1:
                return
            rows, columns = block_shape(dataset.block_shapes[0], dataset.width)
            block_bytes = rows * columns * np.dtype(dataset.dtypes[0]).itemsize
            for block in islice(Window.of(dataset.shape).tiles((rows, columns)), _MOST_BYTES // block_bytes):
                if self.is_wanted:
                    self.blocks.get(block, partial(_decode, dataset))


def _decode(dataset: DatasetReader, block: Window) -> NDArray:
    return dataset.read(1, window=((block.top, block.bottom), (block.left, block.right)))
