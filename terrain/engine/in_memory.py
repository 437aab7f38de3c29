"""Computes a whole result in memory, or only its range and a sample of it."""

from __future__ import annotations

import math
import operator
from typing import NamedTuple

import numpy as np

from terrain.engine.plan import Plan
from terrain.engine.runner import MOST_STREAMING_THREADS, Runner, Seen, Workers
from terrain.grid.window import Window
from terrain.kernels.planes import Plane, aligned_empty
from terrain.limits import require_memory
from terrain.threads import thread_count

_STRIPS_FOR_A_THREAD = 4
_PIXELS_WORTH_HALVING = 2**18
_PIXELS_IN_A_TASK = 2**24
_SAMPLES = 2**20
_GLIMPSE = 32
_GLIMPSES_TO_A_SIDE = 4


def compute_in_memory(plan: Plan, threads: int | None) -> list[Plane]:
    """One array for each band. Tiles are written straight into them."""
    rows, columns = plan.grid.shape
    is_one_tile = all(map(operator.le, plan.grid.shape, plan.tile_shape)) and rows * columns < _PIXELS_WORTH_HALVING
    threads = 1 if is_one_tile else thread_count(threads)
    require_memory(
        rows * columns * sum(band.dtype.itemsize for band in plan.bands),
        f"The result of {rows:,} × {columns:,} pixels",
        "choose a coarser resolution, or stream it to a file with terrain.run or with read(chunks=...)",
    )
    arrays = [aligned_empty(plan.grid.shape, band.dtype) for band in plan.bands]

    def fill(plan: Plan, tile: Window) -> tuple[None, Seen]:
        return None, plan.compute(tile, [array[tile.slices] for array in arrays])

    with Runner(plan, Workers(threads)) as runner:
        for _ in runner.map(fill, [plan.grid.window] if is_one_tile else _tasks(plan, threads)):
            pass
    return arrays


def _tasks(plan: Plan, threads: int) -> list[Window]:
    """Tiles, or whole strips of them so that threads fill separate pages. The last ones are halved, to end together."""
    rows, columns = plan.grid.shape
    tile_rows, tile_columns = plan.largest_tile
    if plan.largest_tile != plan.tile_shape:
        # Each task has a fixed cost of a millisecond, so there are few, and as many for each thread.
        count = threads * math.ceil(rows / (threads * tile_rows))
        fewest_rows = math.ceil(_PIXELS_WORTH_HALVING / 2 / columns)
        return list(plan.grid.window.tiles((max(math.ceil(rows / count), fewest_rows), columns)))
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


class Survey(NamedTuple):
    """The extremes of a plan's first band, which are NaN if it is all void."""

    low: float
    high: float
    sample: Plane
    """The valid values in evenly spaced rows and columns."""


def survey(plan: Plan, threads: int) -> Survey:
    """From every pixel, in bounded memory."""
    return _of_windows(plan, list(plan.grid.window.tiles(plan.tile_shape)), threads)


def glimpse(plan: Plan) -> Survey:
    """From a few small windows, so it takes no time on a raster of any size."""
    whole = plan.grid.window
    tops, lefts = (np.linspace(0, size - _GLIMPSE, _GLIMPSES_TO_A_SIDE, dtype=int).tolist() for size in whole.shape)
    windows = {Window(top, top + _GLIMPSE, left, left + _GLIMPSE).clipped(whole) for top in tops for left in lefts}
    return _of_windows(plan, sorted(windows), 1)


def _of_windows(plan: Plan, windows: list[Window], threads: int) -> Survey:
    step = math.ceil(math.sqrt(sum(window.size for window in windows) / _SAMPLES))

    def look(plan: Plan, window: Window) -> tuple[Survey, Seen]:
        planes = [np.empty(window.shape, band.dtype) for band in plan.bands]
        seen = plan.compute(window, planes)
        values = plan.bands[0].as_floats(planes[0])
        spaced = values[-window.top % step :: step, -window.left % step :: step]
        low, high = (further.reduce(values, axis=None) for further in (np.fmin, np.fmax))
        return Survey(low, high, spaced[np.isfinite(spaced)]), seen

    with Runner(plan, Workers(threads).at_most(MOST_STREAMING_THREADS), concludes=False) as runner:
        lows, highs, samples = zip(*runner.map(look, windows), strict=True)
    return Survey(float(np.fmin.reduce(lows)), float(np.fmax.reduce(highs)), np.concatenate(samples))
