"""Writes arrays to a file, computing dask arrays as it goes."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.engine.chunking import ChunkIndex, chunk_windows
from terrain.engine.into_files import look_ahead, panel_shape
from terrain.grid.window import Window
from terrain.io.writing.encoding import Encoding
from terrain.io.writing.raster_writer import RasterWriter
from terrain.model.band import Band

if TYPE_CHECKING:
    from dask.array import Array as DaskArray
    from distributed import Client

_PANEL = (1024, 2048)
_PANELS_PER_BATCH = 8


class Unpacking(NamedTuple):
    """How an array's numbers become a band's values."""

    band: Band
    decode: Callable[[NDArray], NDArray]


def store(arrays: Sequence[NDArray | DaskArray], unpackings: Sequence[Unpacking], writer: RasterWriter) -> None:
    """Write one band from each array."""
    pixel_bytes = len(arrays) * writer.encoding.dtype.itemsize
    shape = panel_shape(_PANEL, writer.block_shape, pixel_bytes)
    encode = partial(_encode, writer.encoding, unpackings)
    if not any(hasattr(array, "dask") for array in arrays):
        for panel in Window.of(arrays[0].shape).tiles(shape):
            writer.write(panel, encode(*(np.asarray(array[panel.slices]) for array in arrays)))
        return
    import dask.array as da

    panels = [da.asarray(array).rechunk(shape) for array in arrays]
    meta = np.empty((0, 0, 0), writer.encoding.dtype)
    stack = da.map_blocks(encode, *panels, new_axis=0, chunks=((len(arrays),), *panels[0].chunks), meta=meta)
    client = _active_client()
    if client is None:
        da.store(stack, _Sink(writer), lock=False, scheduler=_local_scheduler())  # type: ignore[arg-type]
    else:
        _gather(stack, client, writer)


def _encode(encoding: Encoding, unpackings: Sequence[Unpacking], *parts: NDArray) -> NDArray:
    layers = [encoding.encode(decode(part), band) for (band, decode), part in zip(unpackings, parts, strict=True)]
    if len(layers) == 1:
        return layers[0][np.newaxis]
    return np.stack(layers)


class _Sink:
    """What `dask.array.store` assigns to."""

    def __init__(self, writer: RasterWriter) -> None:
        self._writer = writer

    def __setitem__(self, index: tuple[slice, slice, slice], stack: NDArray) -> None:
        _, rows, columns = index
        self._writer.write(Window(rows.start, rows.stop, columns.start, columns.stop), stack)


def _active_client() -> Client | None:
    if "distributed" not in sys.modules:
        return None
    from dask.base import get_scheduler
    from distributed import Client

    client = getattr(get_scheduler(), "__self__", None)
    return client if isinstance(client, Client) else None


def _local_scheduler() -> str | None:
    """The configured scheduler, unless that is a pool of processes, which cannot share an open file."""
    import dask

    uses_processes = dask.config.get("scheduler", None) in ("processes", "multiprocessing")
    return "threads" if uses_processes else None


def _gather(stack: DaskArray, client: Client, writer: RasterWriter) -> None:
    """Bring panels back from a cluster, a few batches at a time, since only this process holds the file."""
    panels = list(chunk_windows(stack.chunks[1:]).items())
    batch_size = max(_PANELS_PER_BATCH, sum(client.nthreads().values()))
    batches = (dict(panels[start : start + batch_size]) for start in range(0, len(panels), batch_size))
    graph = stack.dask

    def submit(batch: dict[ChunkIndex, Window]) -> Iterator[tuple[Window, Future[NDArray]]]:
        keys = [(stack.name, 0, *index) for index in batch]
        futures = client.get(graph.cull(set(keys)), keys, sync=False)
        return zip(batch.values(), futures, strict=True)

    for batch in look_ahead(map(submit, batches), 1):
        for panel, future in batch:
            writer.write(panel, future.result())
