"""Computes a whole result in memory, on threads."""

from __future__ import annotations

import math

from terrain.engine.plan import Plan, Seen, warn_of_void_result
from terrain.grid.memory import require_memory
from terrain.grid.window import Window
from terrain.kernels.planes import Plane, aligned_empty
from terrain.threads import for_each, thread_count

_STRIPS_FOR_A_THREAD = 4
_PIXELS_WORTH_HALVING = 2**18
_PIXELS_IN_A_TASK = 2**24


def compute_in_memory(plan: Plan, threads: int | None) -> list[Plane]:
    """One array for each band. Tiles are written straight into them."""
    rows, columns = plan.grid.shape
    threads = thread_count(threads)
    require_memory(
        rows * columns * sum(band.dtype.itemsize for band in plan.bands),
        f"The result of {rows:,} × {columns:,} pixels",
        "choose a coarser resolution, or stream it to a file with the terrain command or with read(chunks=...)",
    )
    arrays = [aligned_empty(plan.grid.shape, band.dtype) for band in plan.bands]
    seen: list[Seen] = []

    def fill(tile: Window) -> None:
        seen.append(plan.compute(tile, [array[tile.slices] for array in arrays]))

    plan.prepared()
    for_each(fill, _tasks(plan, threads), threads)
    if not any(tile.has_data for tile in seen):
        warn_of_void_result()
    if plan.source is not None:
        plan.source.conclude()
    return arrays


def _tasks(plan: Plan, threads: int) -> list[Window]:
    """Tiles, or whole strips of them so that threads fill separate pages. The last ones are halved, to end together."""
    rows, columns = plan.grid.shape
    tile_rows, tile_columns = plan.tile_shape
    if rows >= _STRIPS_FOR_A_THREAD * threads * tile_rows and tile_rows * columns <= _PIXELS_IN_A_TASK:
        tile_columns = columns
    tasks = list(plan.grid.window.tiles((tile_rows, tile_columns)))
    while threads > 1 and tasks[0].size >= _PIXELS_WORTH_HALVING and tasks[0].shape[0] > 1:
        last = tasks[-threads:]
        tasks[-threads:] = [half for task in last for half in _halves(task)]
        if len(last) == threads:
            break
    return tasks


def _halves(window: Window) -> list[Window]:
    rows, columns = window.shape
    return list(window.tiles((math.ceil(rows / 2), columns)))
