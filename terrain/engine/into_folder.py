"""Computes windows of a result into files of their own, several files at a time."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from terrain.engine.into_files import Progress, panel_shape, report
from terrain.engine.plan import Plan, Seen
from terrain.engine.runners import compute_encoded, connected
from terrain.errors import OutputError
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.writing.job_tag import JOB_TAG, is_complete
from terrain.io.writing.raster_writer import Destination, writing
from terrain.threads import for_each

_MOST_WORKERS = 6
_PANEL_PIXELS = 2**20


class Sheet(NamedTuple):
    """One file of a folder."""

    window: Window
    """Its place in the plan's grid."""
    grid: Grid
    to: Destination
    job: str
    """Stands for all that decides its contents."""


Batch = tuple[Plan, Sequence[Sheet]]


def write_sheets(batches: Sequence[Batch], threads: int, scheduler: str | None, progress: Progress | None) -> None:
    """Each file is put in place as soon as it is complete."""
    tally = _Tally(sum(sheet.window.size for _, sheets in batches for sheet in sheets), progress)
    seen: list[Seen] = []
    try:
        for plan, sheets in batches:
            # Neighbours follow each other, so that they find each other's rims in memory.
            in_order = sorted(sheets, key=lambda sheet: (sheet.window.top, sheet.window.left))
            if scheduler is None:
                seen += _on_threads(plan.prepared(), in_order, threads, tally)
            else:
                seen += _on_cluster(plan, in_order, scheduler, tally)
        given = tuple(notice for plan, _ in batches if plan.source for notice in plan.source.notices)
        report(_together(seen), already_given=given)
        for plan, _ in batches:
            if plan.source is not None:
                plan.source.conclude()
    finally:
        for plan, _ in batches:
            if plan.source is not None:
                plan.source.close()


def write_sheet(plan: Plan, sheet: Sheet, advance: Callable[[int], None] | None = None) -> Seen:
    """Write one file, wherever this runs."""
    window = sheet.window
    seen = []
    is_georeferenced = plan.source is None or plan.source.is_georeferenced or plan.grid != plan.source.grid
    tags = {**plan.tags, JOB_TAG: sheet.job}
    with writing(sheet.to, sheet.grid, plan.bands, tags, georeferenced=is_georeferenced) as writer:

        def write(panel: Window) -> None:
            tile = compute_encoded(plan, panel.shifted(window.top, window.left), writer.encoding)
            writer.write(panel, tile.encoded)
            seen.append(tile.seen)
            if advance is not None:
                advance(panel.size)

        rows, columns = plan.tile_shape
        wanted = (rows, min(columns, _PANEL_PIXELS // rows))
        shape = panel_shape(wanted, writer.block_shape, len(plan.bands) * writer.encoding.dtype.itemsize)
        for_each(write, list(sheet.grid.window.tiles(shape)), sheet.to.threads)
    return _together(seen)


class _Tally:
    """Counts the pixels that any thread has written."""

    def __init__(self, total: int, progress: Progress | None) -> None:
        self._done = 0
        self._total = total
        self._progress = progress
        self._lock = threading.Lock()
        self.advance(0)

    def advance(self, pixels: int) -> None:
        with self._lock:
            self._done += pixels
            if self._progress is not None:
                self._progress(self._done, self._total)


def _on_threads(plan: Plan, sheets: Sequence[Sheet], threads: int, tally: _Tally) -> list[Seen]:
    """Each thread reads, computes and writes a file of its own. A file that outweighs the rest gets more threads."""
    workers = min(threads, _MOST_WORKERS)
    total = sum(sheet.window.size for sheet in sheets)
    seen = []

    def write(sheet: Sheet) -> None:
        share = math.ceil(workers * sheet.window.size / total - 0.1)
        to = replace(sheet.to, threads=max(share, 1))
        seen.append(write_sheet(plan, sheet._replace(to=to), tally.advance))

    for_each(write, sheets, workers)
    return seen


def _on_cluster(plan: Plan, sheets: Sequence[Sheet], address: str, tally: _Tally) -> list[Seen]:
    """The workers write the files, so no pixel passes through this process."""
    seen = []
    with connected(address) as client:
        from distributed import as_completed

        shared = client.submit(Plan.prepared, plan, pure=False)
        # dask would look inside a bare tuple for the names of tasks.
        futures = {
            client.submit(_Errand(sheet), shared, priority=-number, pure=False): sheet
            for number, sheet in enumerate(sheets)
        }
        for future in as_completed(futures, loop=client.loop):
            seen.append(future.result())
            sheet = futures[future]
            _require_visible(os.fspath(sheet.to.path))
            tally.advance(sheet.window.size)
    return seen


class _Errand:
    """A worker's task. It may be given a second time, if the first worker dies before it reports."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet._replace(to=replace(sheet.to, threads=1))

    def __call__(self, plan: Plan) -> Seen:
        if is_complete(self._sheet.to.path, self._sheet.job):
            return Seen(has_data=True)
        return write_sheet(plan, self._sheet)


def _require_visible(path: str) -> None:
    folder, name = os.path.split(path)
    # A network drive may remember that a file was missing, until its folder is listed.
    if not os.path.exists(path) and name not in os.listdir(folder):
        raise OutputError(f"A worker wrote {path}, but it is not here; choose a folder that the workers share.")


def _together(seen: Sequence[Seen]) -> Seen:
    notices = dict.fromkeys(notice for part in seen for notice in part.notices)
    return Seen(any(part.has_data for part in seen), tuple(notices))
