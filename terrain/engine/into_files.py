"""Computes a result tile by tile into a file, in bounded memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from terrain.engine.plan import Plan, Seen, warn_of_void_result
from terrain.engine.runners import Runner, on_cluster, on_threads
from terrain.errors import warn
from terrain.io.writing.account import Account
from terrain.io.writing.encoding import Encoded
from terrain.io.writing.raster_writer import Destination, RasterWriter, writing

Progress = Callable[[int, int], object]
"""Gets the pixels that are done, and their total."""
Item = TypeVar("Item")

_BYTES_IN_FLIGHT = 64 * 2**20
_PANEL_BYTES = 8 * 2**20


def write_plan(plan: Plan, to: Destination, scheduler: str | None = None, progress: Progress | None = None) -> None:
    """Workers read and compute, GDAL's threads compress, and this thread writes."""
    source = plan.source
    georeferenced = True
    if source is not None:
        to = replace(to, inputs=(*to.inputs, *source.files))
        georeferenced = source.is_georeferenced or plan.grid != source.grid
    running = on_threads(plan, to.threads) if scheduler is None else on_cluster(plan, scheduler)
    try:
        with writing(to, plan.grid, plan.bands, plan.tags, georeferenced=georeferenced) as writer:
            with running as runner:
                seen = _stream(plan, runner, writer, progress or _ignore_progress)
            report(seen, already_given=source.notices if source else ())
            if source is not None:
                source.conclude()
    finally:
        if source is not None:
            source.close()


def panel_shape(wanted: tuple[int, int], block: tuple[int, int], pixel_bytes: int) -> tuple[int, int]:
    """Whole blocks of the file, about the wanted shape. Each is then compressed and written exactly once."""
    block_rows, block_columns = block
    columns = block_columns * max(wanted[1] // block_columns, 1)
    rows = min(wanted[0], _PANEL_BYTES // (columns * pixel_bytes))
    return block_rows * max(rows // block_rows, 1), columns


def look_ahead(items: Iterable[Item], count: int) -> Iterator[Item]:
    """The same items, drawn `count` before they are yielded. Drawing one is what starts its work."""
    waiting: deque[Item] = deque()
    for item in items:
        waiting.append(item)
        if len(waiting) > count:
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()


def _stream(plan: Plan, runner: Runner, writer: RasterWriter, progress: Progress) -> Seen:
    whole = plan.grid.window
    encoding = writer.encoding
    pixel_bytes = len(plan.bands) * encoding.dtype.itemsize
    panels = panel_shape(runner.tile_shape, writer.block_shape, pixel_bytes)
    tiles = _tile_shape_for(panels, runner.tile_shape)
    tile_bytes = min(tiles[0], panels[0]) * min(tiles[1], panels[1]) * pixel_bytes
    ahead = max(min(4 * runner.workers, _BYTES_IN_FLIGHT // tile_bytes), 2)
    tasks = ((panel, window) for panel in whole.tiles(panels) for window in panel.tiles(tiles))
    submitted = ((panel, window, runner.submit(window, encoding)) for panel, window in tasks)

    done = 0
    has_data = False
    notices: dict[str, None] = {}
    progress(done, whole.size)
    for panel, window, future in look_ahead(submitted, ahead):
        tile = future.result()
        if window == panel:
            writer.write(panel, tile.encoded)
        else:
            if (window.top, window.left) == (panel.top, panel.left):
                stack = np.empty((len(plan.bands), *panel.shape), encoding.dtype)
                accounts = []
            stack[:, *window.within(panel)] = tile.encoded.stack
            accounts.append(tile.encoded.account)
            if (window.bottom, window.right) == (panel.bottom, panel.right):
                writer.write(panel, Encoded(stack, Account.joined(accounts)))
        has_data |= tile.seen.has_data
        notices |= dict.fromkeys(tile.seen.notices)
        done += window.size
        progress(done, whole.size)
    return Seen(has_data, tuple(notices))


def _tile_shape_for(panel: tuple[int, int], wanted: tuple[int, int]) -> tuple[int, int]:
    """The flat panels of a striped file want flat tiles."""
    rows, columns = wanted
    if panel[1] > columns and panel[0] < rows:
        return panel[0], rows * columns // panel[0]
    return wanted


def report(seen: Seen, already_given: tuple[str, ...]) -> None:
    """A worker in another process cannot warn the user, so its notices travel with its tiles."""
    for notice in seen.notices:
        if notice not in already_given:
            warn(notice)
    if not seen.has_data:
        warn_of_void_result()


def _ignore_progress(done: int, total: int) -> None:
    pass
