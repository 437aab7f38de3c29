"""Computes a result tile by tile into a file, or windows of it into files of their own, in bounded memory."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from terrain.engine.plan import Plan
from terrain.engine.runner import MOST_STREAMING_THREADS, Progress, Runner, Seen, Workers, counting
from terrain.errors import OutputError
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.tiff.packing import Packing
from terrain.io.writing.encoding import Account, Encoded, Encoding, Packed, packed
from terrain.io.writing.folders import JOB_TAG, beside_other_runs, job_of_raster
from terrain.io.writing.raster_writer import Destination, RasterWriter, writing
from terrain.model.raster import Raster
from terrain.threads import is_called_off

_BYTES_IN_FLIGHT = 64 * 2**20
_PIXELS_OF_ALL_THREADS = 2**22
_FEWEST_COLUMNS = 1024
_TILES_IN_A_TASK = 2
_PANEL_BYTES = 8 * 2**20
_PIXELS_IN_A_CLUSTER_TILE = 2**21


class OutputFile(NamedTuple):
    window: Window
    """Its place in the plan's grid."""
    grid: Grid
    to: Destination
    job: str | None = None
    """In a folder: stands for all that decides its contents."""


def write_plan(plan: Plan, to: Destination, scheduler: str | None = None, progress: Progress | None = None) -> None:
    """Workers read, compute and compress, and this thread writes."""
    file = OutputFile(plan.grid.window, plan.grid, to)
    workers = Workers(to.threads, scheduler).at_most(MOST_STREAMING_THREADS)
    with _writing(plan, file) as writer, Runner(plan, workers) as runner:
        writer.advance = counting(file.window.size + writer.closing_work, progress)
        _stream(plan, file.window, runner, runner.count, writer, writer.advance)


def write_files(files: Sequence[tuple[Plan, OutputFile]], workers: Workers, progress: Progress | None) -> None:
    """Several at a time. Each is put in place as soon as it is complete.

    On a cluster the workers write them, so no pixel passes through this process.
    """
    plans = _Plans(list({id(plan): plan for plan, _ in files}.values()))
    numbers = {id(plan): number for number, plan in enumerate(plans.plans)}
    # Neighbours follow each other, so that they find each other's rims in memory.
    errands = sorted(((numbers[id(plan)], file) for plan, file in files), key=_reading_order)
    total = sum(file.window.size for _, file in files)
    advance = counting(total, progress)
    with Runner(plans, workers.at_most(MOST_STREAMING_THREADS)) as runner:
        if not runner.is_cluster:
            for _ in runner.map(partial(_write_here, runner.count, total, advance), errands):
                pass
            return
        for file in runner.map(_write_on_a_worker, errands):
            _require_visible(os.fspath(file.to.path))
            advance(file.window.size)


def panel_shape(wanted: tuple[int, int], block: tuple[int, int], pixel_bytes: int) -> tuple[int, int]:
    """Whole blocks of the file, about the wanted shape. Each is then compressed and written exactly once."""
    block_rows, block_columns = block
    columns = block_columns * max(wanted[1] // block_columns, 1)
    rows = min(wanted[0], _PANEL_BYTES // (columns * max(pixel_bytes, 4)))
    return block_rows * max(rows // block_rows, 1), columns


def _writing(plan: Plan, file: OutputFile) -> AbstractContextManager[RasterWriter]:
    source = plan.source
    is_georeferenced = source is None or source.is_georeferenced or plan.grid != source.grid
    tags = plan.tags if file.job is None else {**plan.tags, JOB_TAG: file.job}
    return writing(file.to, file.grid, plan.bands, tags, georeferenced=is_georeferenced)


def _stream(
    plan: Plan, place: Window, runner: Runner[Plan], sharers: int, writer: RasterWriter, advance: Callable[[int], None]
) -> None:
    """Write a window of a plan as a whole file. So many threads share this process's memory meanwhile."""
    encoding = writer.encoding
    pixel_bytes = len(plan.bands) * encoding.dtype.itemsize
    wanted = _tile_shape(plan, runner.is_cluster, sharers)
    panels = panel_shape(wanted, writer.block_shape, pixel_bytes)
    tiles = _tile_shape_within(panels, wanted)
    tile_bytes = min(tiles[0], panels[0]) * min(tiles[1], panels[1]) * pixel_bytes
    ahead = max(min(4 * runner.count, _BYTES_IN_FLIGHT // tile_bytes), 2)
    tasks = ((panel, window) for panel in Window.of(place.shape).tiles(panels) for window in panel.tiles(tiles))

    for panel, window, tile in runner.map(partial(_compute_encoded, place, encoding, writer.packing), tasks, ahead):
        if isinstance(tile, Packed) or window == panel:
            writer.write(panel, tile)
        else:
            if (window.top, window.left) == (panel.top, panel.left):
                stack = np.empty((len(plan.bands), *panel.shape), encoding.dtype)
                accounts = []
            stack[:, *window.within(panel)] = tile.stack
            accounts.append(tile.account)
            if (window.bottom, window.right) == (panel.bottom, panel.right):
                writer.write(panel, Encoded(stack, Account.joined(accounts)))
        advance(window.size)


def _compute_encoded(
    place: Window, encoding: Encoding, packing: Packing | None, plan: Plan, task: tuple[Window, Window]
) -> tuple[tuple[Window, Window, Encoded | Packed], Seen]:
    """A window's bands as the file stores them. Those that need no conversion are computed in place."""
    if is_called_off():  # Or Ctrl-C would wait for the rest of a folder's file.
        raise CancelledError
    panel, window = task
    stack = np.empty((len(plan.bands), *window.shape), encoding.dtype)
    out = [
        layer if encoding.keeps(band) else np.empty(window.shape, band.dtype)
        for band, layer in zip(plan.bands, stack, strict=True)
    ]
    seen = plan.compute(window.shifted(place.top, place.left), out)
    encoded = encoding.encode(out, plan.bands, stack)
    return (panel, window, packed(packing, panel, encoded) if window == panel else encoded), seen


def _tile_shape(plan: Plan, is_cluster: bool, sharers: int) -> tuple[int, int]:
    rows, columns = plan.tile_shape
    if is_cluster:
        factor = min(max(int(math.sqrt(_PIXELS_IN_A_CLUSTER_TILE / (rows * columns))), 1), 4)
        return factor * rows, factor * columns
    # More threads get narrower tiles, to bound memory. Under a quarter, they would only wait for the GIL.
    columns = math.ceil(columns / min(max(sharers, 2), 4))
    return rows, min(columns, max(_PIXELS_OF_ALL_THREADS // (rows * sharers), _FEWEST_COLUMNS))


def _tile_shape_within(panel: tuple[int, int], wanted: tuple[int, int]) -> tuple[int, int]:
    """A task that has a whole panel can compress it too. The flat panels of a striped file want flat tiles."""
    rows, columns = wanted
    if math.prod(panel) <= _TILES_IN_A_TASK * rows * columns:
        return panel
    if panel[1] > columns and panel[0] < rows:
        return panel[0], rows * columns // panel[0]
    return wanted


class _Plans(NamedTuple):
    """They are pickled together, so that they share their tiles on a worker too."""

    plans: list[Plan]

    @property
    def sources(self) -> list[Raster]:
        return [source for plan in self.plans for source in plan.sources]

    def prepared(self) -> _Plans:
        return _Plans([plan.prepared() for plan in self.plans])


_Errand = tuple[int, OutputFile]
"""The number of a plan, and a file of it."""


def _reading_order(errand: _Errand) -> tuple[int, int, int]:
    number, file = errand
    return number, file.window.top, file.window.left


def _write_here(
    threads: int, total: int, advance: Callable[[int], None], plans: _Plans, errand: _Errand
) -> tuple[None, Seen]:
    """A file that outweighs the rest gets more threads."""
    number, file = errand
    share = max(math.ceil(threads * file.window.size / total - 0.1), 1)
    return None, _write_file(plans.plans[number], file, share, threads, advance)


def _write_on_a_worker(plans: _Plans, errand: _Errand) -> tuple[OutputFile, Seen]:
    """It may be given a second time, if the first worker dies before it reports."""
    number, file = errand
    if file.job is not None and job_of_raster(file.to.path) == file.job:
        return file, Seen(has_data=True)
    return file, _write_file(plans.plans[number], file, 1, 1, counting(0, None))


def _write_file(plan: Plan, file: OutputFile, threads: int, sharers: int, advance: Callable[[int], None]) -> Seen:
    file = file._replace(to=replace(file.to, threads=threads))
    with beside_other_runs(file.to.path, file.job, job_of_raster):
        with _writing(plan, file) as writer, Runner(plan, Workers(threads), concludes=False) as runner:
            _stream(plan, file.window, runner, sharers, writer, advance)
        return runner.seen
    return Seen(has_data=True)


def _require_visible(path: str) -> None:
    folder, name = os.path.split(path)
    # A network drive may remember that a file was missing, until its folder is listed.
    if not os.path.exists(path) and name not in os.listdir(folder):
        raise OutputError(f"A worker wrote {path}, but it is not here; choose a folder that the workers share.")
