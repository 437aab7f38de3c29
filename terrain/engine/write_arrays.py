"""Writes arrays to a file, computing dask arrays as it goes."""

from __future__ import annotations

import sys
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.engine.chunking import ChunkIndex, chunk_windows
from terrain.engine.into_files import panel_shape
from terrain.engine.runner import MOST_STREAMING_THREADS, look_ahead
from terrain.grid.window import Window
from terrain.io.tiff.packing import Packing
from terrain.io.writing.encoding import Encoded, Encoding, Packed, packed
from terrain.io.writing.raster_writer import RasterWriter
from terrain.model.band import Band
from terrain.threads import in_order

if TYPE_CHECKING:
    from dask.array import Array as DaskArray
    from distributed import Client

_PANEL = (1024, 2048)
_PANELS_PER_BATCH = 8


class Unpacking(NamedTuple):
    """How an array's numbers become a band's values."""

    band: Band
    decode: Callable[[NDArray], NDArray]


def write_arrays(
    arrays: Sequence[NDArray | DaskArray], unpackings: Sequence[Unpacking], writer: RasterWriter, threads: int
) -> None:
    """Write one band from each array."""
    pixel_bytes = len(arrays) * writer.encoding.dtype.itemsize
    shape = panel_shape(_PANEL, writer.block_shape, pixel_bytes)
    encode = partial(_encode, writer.encoding, writer.packing, unpackings)
    if not any(hasattr(array, "dask") for array in arrays):

        def encoded(panel: Window) -> tuple[Window, Encoded | Packed]:
            return panel, encode(panel, *(np.asarray(array[panel.slices]) for array in arrays))

        threads = min(threads, MOST_STREAMING_THREADS)
        with closing(in_order(encoded, Window.of(arrays[0].shape).tiles(shape), threads, 2 * threads)) as results:
            for panel, pixels in results:
                writer.write(panel, pixels)
        return
    import dask.array as da

    panels = [da.asarray(array).rechunk(shape) for array in arrays]
    meta = np.empty((0, 0, 0), writer.encoding.dtype)
    # Its blocks are no arrays but `Encoded`, so only a task that writes them may follow.
    stack = da.map_blocks(
        partial(_encode_chunk, encode, shape),
        *panels,
        new_axis=0,
        chunks=((len(arrays),), *panels[0].chunks),
        meta=meta,
    )
    client = _active_client()
    if client is None:
        _write_in_tasks(stack, writer)
    else:
        _gather(stack, client, writer)


def _encode(
    encoding: Encoding, packing: Packing | None, unpackings: Sequence[Unpacking], panel: Window, *parts: NDArray
) -> Encoded | Packed:
    planes = [unpacking.decode(part) for unpacking, part in zip(unpackings, parts, strict=True)]
    return packed(packing, panel, encoding.encode(planes, [unpacking.band for unpacking in unpackings]))


def _encode_chunk(
    encode: Callable[..., Encoded | Packed], shape: tuple[int, int], *parts: NDArray, block_id: tuple[int, int, int]
) -> Encoded | Packed:
    _, row, column = block_id
    return encode(Window.of(parts[0].shape).shifted(row * shape[0], column * shape[1]), *parts)


def _write_in_tasks(stack: DaskArray, writer: RasterWriter) -> None:
    windows = chunk_windows(stack.chunks[1:])
    receipt = np.ones((1, 1, 1), bool)

    def write(encoded: Encoded | Packed, block_id: tuple[int, int, int]) -> NDArray:
        _, row, column = block_id
        writer.write(windows[row, column], encoded)
        return receipt

    written = stack.map_blocks(write, name=f"write-{uuid.uuid4().hex}", chunks=receipt.shape, meta=receipt)
    written.compute(scheduler=_local_scheduler())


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

    def submit(batch: dict[ChunkIndex, Window]) -> Iterator[tuple[Window, Future[Encoded | Packed]]]:
        keys = [(stack.name, 0, *index) for index in batch]
        futures = client.get(graph.cull(set(keys)), keys, sync=False)
        return zip(batch.values(), futures, strict=True)

    for batch in look_ahead(map(submit, batches), 1):
        for panel, future in batch:
            writer.write(panel, future.result())
