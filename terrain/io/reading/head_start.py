"""Decodes the first blocks of a command's input while Python is still importing the engine.

GDAL releases the GIL, so this uses a core that would be idle. It is only ever a help: whatever goes wrong here is
met again, and reported, when the engine reads the block for itself.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from rasterio.io import DatasetReader

from terrain.grid.window import Window
from terrain.io.gdal import environment, open_dataset
from terrain.io.reading.block_cache import block_shape
from terrain.io.reading.spellings import anchored, size_and_time

_MOST_BYTES = 64 * 2**20
"""Enough for a tile of one degree at 1″, as float32."""
_SMALLEST_FILE = 2**20

_Key = tuple[str, tuple[int, int] | None, Window]
_started: dict[_Key, Future[NDArray]] = {}


@contextmanager
def head_start(path: str) -> Iterator[None]:
    """For a job that will read all of this file."""
    if not os.path.isfile(path) or os.path.getsize(path) < _SMALLEST_FILE:
        yield
        return
    on_its_thread = ExitStack()
    with ThreadPoolExecutor(1, thread_name_prefix="terrain") as pool:
        starting = pool.submit(_start, anchored(path), pool, on_its_thread)
        try:
            yield
        finally:
            wait([starting])
            for future in list(_started.values()):
                future.cancel()
            _started.clear()
            pool.submit(on_its_thread.close)


def take_decoded(name: str, stamp: tuple[int, int] | None, window: Window) -> NDArray | None:
    """The stored numbers of a file's only band, if this very window was begun. They are given away once."""
    future = _started.pop((name, stamp, window), None)
    if future is None or future.cancel() or future.exception() is not None:
        return None
    return future.result()


def _start(name: str, pool: ThreadPoolExecutor, stack: ExitStack) -> None:
    """GDAL's settings belong to a thread, and are made once for all of its blocks."""
    stamp = size_and_time(name)
    stack.enter_context(environment())
    dataset = open_dataset(name, driver="GTiff")
    stack.callback(dataset.close)
    if dataset.count > 1:
        return
    rows, columns = block_shape(dataset.block_shapes[0], dataset.width)
    block_bytes = rows * columns * np.dtype(dataset.dtypes[0]).itemsize
    blocks = Window.of(dataset.shape).tiles((rows, columns))
    for block in islice(blocks, _MOST_BYTES // block_bytes):
        _started[name, stamp, block] = pool.submit(_decode, dataset, block)


def _decode(dataset: DatasetReader, block: Window) -> NDArray:
    return dataset.read(1, window=((block.top, block.bottom), (block.left, block.right)))
