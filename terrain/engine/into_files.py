"""Computes a product tile by tile into a file, in bounded memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from terrain.engine.in_memory import warn_if_void
from terrain.errors import OptionError, TerrainError, import_extra
from terrain.grid.window import Window
from terrain.io.reading.raster_file import FileRaster
from terrain.io.writing.atomic import PathLike
from terrain.io.writing.encoding import Encoding
from terrain.io.writing.raster_writer import Destination, RasterWriter, writing
from terrain.threads import thread_count

if TYPE_CHECKING:
    from terrain.engine.plan import Plan

Progress = Callable[[int, int], object]

_BYTES_IN_FLIGHT = 64 * 2**20
_PANEL_BYTES = 8 * 2**20
_MOST_WORKERS = 6
_CLUSTER_TILE = (1024, 2048)
_CONNECT_SECONDS = 5


class _Tile(NamedTuple):
    stack: NDArray[Any]
    saw_data: bool
    sentinel: str | None


class _Runner(NamedTuple):
    submit: Callable[[Window, Encoding], Any]
    """Returns a future of a `_Tile`."""
    workers: int
    tile_shape: tuple[int, int]


def write_plan(
    plan: Plan,
    path: PathLike,
    *,
    overwrite: bool = False,
    driver: str | None = None,
    dtype: DTypeLike | None = None,
    creation_options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    inputs: Iterable[PathLike] = (),
    progress: Progress | None = None,
) -> None:
    """Workers read and compute, GDAL's threads compress, and this thread writes. `progress` counts pixels."""
    count, source = thread_count(threads), plan.source
    file = source if isinstance(source, FileRaster) else None
    to = Destination(path, overwrite, driver, dtype, creation_options, (*inputs, *(file.files if file else ())), count)
    georeferenced = file is None or file.is_georeferenced or plan.grid != file.grid
    running = _on_threads(plan, count) if scheduler is None else _on_cluster(plan, scheduler)
    try:
        with writing(to, plan.grid, plan.bands, plan.tags, georeferenced=georeferenced) as writer:
            with running as runner:
                saw_data = _stream(plan, runner, writer, progress or (lambda done, total: None))
            if not saw_data:
                warn_if_void(plan)
    finally:
        if file:
            file.close()


def panel_shape(wanted: tuple[int, int], block: tuple[int, int], pixel_bytes: int) -> tuple[int, int]:
    """Whole blocks of the file, about the wanted shape. Each is then compressed and written exactly once."""
    columns = block[1] * max(wanted[1] // block[1], 1)
    rows = min(wanted[0], _PANEL_BYTES // (columns * pixel_bytes))
    return block[0] * max(rows // block[0], 1), columns


def _stream(plan: Plan, runner: _Runner, writer: RasterWriter, progress: Progress) -> bool:
    """Returns whether any tile met a valid height."""
    whole, encoding = plan.grid.window, writer.encoding
    pixel_bytes = len(plan.bands) * encoding.dtype.itemsize
    shape = panel_shape(runner.tile_shape, writer.block_shape, pixel_bytes)
    tile_shape = runner.tile_shape
    if shape[1] > tile_shape[1] and shape[0] < tile_shape[0]:  # Flat panels of a striped file want flat tiles.
        tile_shape = shape[0], tile_shape[0] * tile_shape[1] // shape[0]
    tile_bytes = min(tile_shape[0], shape[0]) * min(tile_shape[1], shape[1]) * pixel_bytes
    ahead = max(min(4 * runner.workers, _BYTES_IN_FLIGHT // tile_bytes), 2)
    tasks = ((panel, window) for panel in whole.tiles(shape) for window in panel.tiles(tile_shape))
    submitted = ((panel, window, runner.submit(window, encoding)) for panel, window in tasks)
    sentinels = getattr(plan.source, "sentinels", None)
    done, saw_data = 0, False
    progress(done, whole.size)
    for panel, window, future in look_ahead(submitted, ahead):
        tile: _Tile = future.result()
        if window == panel:
            stack = tile.stack
        else:
            if (window.top, window.left) == (panel.top, panel.left):
                stack = np.empty((len(plan.bands), *panel.shape), encoding.dtype)
            stack[:, *window.within(panel)] = tile.stack
        if (window.bottom, window.right) == (panel.bottom, panel.right):
            writer.write(panel, stack)
        if sentinels and tile.sentinel:
            sentinels.report(tile.sentinel)
        done, saw_data = done + window.size, saw_data or tile.saw_data
        progress(done, whole.size)
    return saw_data


def look_ahead(items: Iterable[Any], count: int) -> Iterator[Any]:
    """The same items, drawn `count` before they are yielded. Drawing one is what starts its work."""
    waiting: deque[Any] = deque()
    for item in items:
        waiting.append(item)
        if len(waiting) > count:
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()


def _compute(plan: Plan, window: Window, encoding: Encoding) -> _Tile:
    stack = np.empty((len(plan.bands), *window.shape), encoding.dtype)
    layers = list(stack)
    out = [
        layer if encoding.keeps(band.dtype) else np.empty(window.shape, band.dtype)
        for band, layer in zip(plan.bands, layers, strict=True)
    ]
    plan.compute(window, out)
    for layer, values in zip(layers, out, strict=True):
        if values is not layer:
            layer[:] = encoding.encode(values)
    # A worker in another process cannot warn the user, so what it has seen travels with the tile.
    return _Tile(stack, plan.saw_data, getattr(getattr(plan.source, "sentinels", None), "found", None))


@contextmanager
def _on_threads(plan: Plan, count: int) -> Iterator[_Runner]:
    plan = _prepared(plan)
    # More workers get narrower tiles, to bound memory. Under a quarter, they would only wait for the GIL.
    count = min(count, _MOST_WORKERS)
    shape = plan.tile_shape[0], -(-plan.tile_shape[1] // min(max(count, 2), 4))
    pool = ThreadPoolExecutor(count, thread_name_prefix="terrain")
    try:
        yield _Runner(lambda window, encoding: pool.submit(_compute, plan, window, encoding), count, shape)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Tiles under way touch no output, so nothing waits for them.


def _prepared(plan: Plan) -> Plan:
    return plan if plan.is_local else plan.prepared()


@contextmanager
def _on_cluster(plan: Plan, address: str) -> Iterator[_Runner]:
    distributed = import_extra("distributed", "dask")
    with _connect(distributed, address) as client:
        workers = sum(client.nthreads().values())
        # A task, unlike scattered data, is made again when its worker dies.
        shared = client.submit(_prepared, plan, pure=False)
        factor = max(int((_CLUSTER_TILE[0] * _CLUSTER_TILE[1] / np.prod(plan.tile_shape)) ** 0.5), 1)
        rows, columns = (min(factor, 4) * length for length in plan.tile_shape)
        try:
            yield _Runner(
                lambda window, encoding: client.submit(_compute, shared, window, encoding, pure=False),
                max(workers, 2),
                (rows, columns),
            )
        except (distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError) as error:
            raise TerrainError(
                f"The cluster at {address} lost the work ({type(error).__name__}); see its logs, and run again."
            ) from error


def _connect(distributed: Any, address: str) -> AbstractContextManager[Any]:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise OptionError(
            f"No dask scheduler answers at {address!r}; give the address that `dask scheduler` prints."
        ) from error
