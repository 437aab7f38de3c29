"""Writes arrays to a file, computing dask arrays as it goes."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from terrain.engine.into_files import look_ahead, panel_shape
from terrain.engine.on_dask import chunk_windows
from terrain.grid.window import Window
from terrain.io.reading.array_raster import ArrayRaster
from terrain.io.writing.encoding import Encoding
from terrain.io.writing.raster_writer import RasterWriter

_PANEL = (1024, 2048)
_PANELS_PER_BATCH = 8


def store(layers: Sequence[ArrayRaster], dtypes: Sequence[np.dtype[Any]], writer: RasterWriter) -> None:
    """Write one band from each layer. A layer whose type is given as uint8 is a hillshade, and stays as it is."""
    pixel_bytes = len(layers) * writer.encoding.dtype.itemsize
    shape = panel_shape(_PANEL, writer.block_shape, pixel_bytes)
    decodings = [
        None if dtype == np.uint8 else (one.decoding, dtype) for one, dtype in zip(layers, dtypes, strict=True)
    ]
    encode = partial(_encode, writer.encoding, decodings)
    if not any(hasattr(layer.array, "dask") for layer in layers):
        for panel in layers[0].grid.window.tiles(shape):
            writer.write(panel, encode(*(layer.array[panel.slices] for layer in layers)))
        return
    import dask.array as da

    arrays = [da.asarray(layer.array).rechunk(shape) for layer in layers]
    meta = np.empty((0, 0, 0), writer.encoding.dtype)
    stack = da.map_blocks(encode, *arrays, new_axis=0, chunks=((len(layers),), *arrays[0].chunks), meta=meta)
    if (client := _active_client()) is None:
        da.store(stack, _Target(writer), lock=False, scheduler=_local_scheduler())  # type: ignore[arg-type]
    else:
        _gather(stack, client, writer)


def _encode(encoding: Encoding, decodings: Sequence[Any], *parts: NDArray[Any]) -> NDArray[Any]:
    layers = [
        encoding.encode(part if decoding is None else decoding[0].heights(part, decoding[1]))
        for decoding, part in zip(decodings, parts, strict=True)
    ]
    return layers[0][np.newaxis] if len(layers) == 1 else np.stack(layers)


class _Target:
    """What `dask.array.store` assigns to."""

    def __init__(self, writer: RasterWriter) -> None:
        self._writer = writer

    def __setitem__(self, index: tuple[slice, slice, slice], stack: NDArray[Any]) -> None:
        _, rows, columns = index
        self._writer.write(Window(rows.start, rows.stop, columns.start, columns.stop), stack)


def _active_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    from dask.base import get_scheduler

    client = getattr(get_scheduler(), "__self__", None)
    return client if isinstance(client, sys.modules["distributed"].Client) else None


def _local_scheduler() -> Any:
    """The configured scheduler, unless that is a pool of processes, which cannot share an open file."""
    import dask

    return "threads" if dask.config.get("scheduler", None) in ("processes", "multiprocessing") else None


def _gather(stack: Any, client: Any, writer: RasterWriter) -> None:
    """Bring panels back from a cluster, a few batches at a time, since only this process holds the file."""
    panels = enumerate(chunk_windows(stack.chunks[1:]).items())
    batch_size = max(_PANELS_PER_BATCH, sum(client.nthreads().values()))
    batches = (dict(panel for _, panel in batch) for _, batch in groupby(panels, lambda item: item[0] // batch_size))
    graph = stack.__dask_graph__()

    def submit(batch: dict[tuple[int, int], Window]) -> Any:
        keys = [(stack.name, 0, *index) for index in batch]
        return zip(batch.values(), client.get(graph.cull(set(keys)), keys, sync=False), strict=True)

    for batch in look_ahead(map(submit, batches), 1):
        for panel, future in batch:
            writer.write(panel, future.result())
