"""Computes a whole result in memory, on threads."""

from __future__ import annotations

from terrain.engine.plan import Plan
from terrain.errors import warn
from terrain.grid.memory import require_memory
from terrain.grid.window import Window
from terrain.kernels.planes import Plane, aligned_empty
from terrain.threads import for_each, thread_count

_STRIPS_FOR_A_THREAD = 4
_PIXELS_WORTH_HALVING, _PIXELS_IN_A_TASK = 2**18, 2**24


def compute_in_memory(plan: Plan, threads: int | None) -> list[Plane]:
    """One array for each band. Tiles are written straight into them."""
    (rows, columns), threads = plan.grid.shape, thread_count(threads)
    require_memory(
        rows * columns * sum(band.dtype.itemsize for band in plan.bands),
        f"The result of {rows:,} × {columns:,} pixels",
        "choose a coarser resolution, or stream it to a file with the terrain command or with read(chunks=...)",
    )
    arrays = [aligned_empty(plan.grid.shape, band.dtype) for band in plan.bands]

    def fill(tile: Window) -> None:
        plan.compute(tile, [array[tile.slices] for array in arrays])

    plan.prepared()
    for_each(fill, _tasks(plan, threads), threads)
    warn_if_void(plan)
    return arrays


def _tasks(plan: Plan, threads: int) -> list[Window]:
    """Tiles, or whole strips of them so that threads fill separate pages. The last ones are halved, to end together."""
    (rows, columns), (tile_rows, tile_columns) = plan.grid.shape, plan.tile_shape
    if rows >= _STRIPS_FOR_A_THREAD * threads * tile_rows and tile_rows * columns <= _PIXELS_IN_A_TASK:
        tile_columns = columns
    tasks = list(plan.grid.window.tiles((tile_rows, tile_columns)))
    while threads > 1 and tasks[0].size >= _PIXELS_WORTH_HALVING and tasks[0].shape[0] > 1:
        last = tasks[-threads:]
        tasks[-threads:] = (half for task in last for half in task.tiles((-(-task.shape[0] // 2), task.shape[1])))
        if len(last) == threads:
            break
    return tasks


def warn_if_void(plan: Plan) -> None:
    if not plan.saw_data:
        warn("The source has no valid pixel or point in the area of the result, so the result is all void.")
