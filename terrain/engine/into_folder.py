"""Computes windows of a result into files of their own, several files at a time."""

from __future__ import annotations

import math
import os
import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from typing import NamedTuple

from terrain.engine.into_files import Progress, panel_shape, report
from terrain.engine.plan import Plan, Seen
from terrain.engine.runners import compute_encoded, connected
from terrain.errors import OutputError
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.writing.job_tag import JOB_TAG, is_complete
from terrain.io.writing.raster_writer import Destination, writing
from terrain.threads import for_each, is_called_off

_MOST_WORKERS = 6
_PANEL_PIXELS = 2**20
"""For each of two workers. More get smaller panels, to bound memory."""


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
    plans = [plan for plan, _ in batches]
    errands = [
        _Errand(number, sheet)
        for number, (_, sheets) in enumerate(batches)
        # Neighbours follow each other, so that they find each other's rims in memory.
        for sheet in sorted(sheets, key=lambda sheet: (sheet.window.top, sheet.window.left))
    ]
    sources = [plan.source for plan in plans if plan.source is not None]
    try:
        if scheduler is None:
            seen = _on_threads(_Preparation(plans)(), errands, threads, tally)
        else:
            seen = _on_cluster(plans, errands, scheduler, tally)
        report(_together(seen), already_given=tuple(notice for source in sources for notice in source.notices))
        for source in sources:
            source.conclude()
    finally:
        for source in sources:
            source.close()


def _write_sheet(plan: Plan, sheet: Sheet, panel_pixels: int, advance: Callable[[int], None] | None = None) -> Seen:
    """Write one file, wherever this runs."""
    window = sheet.window
    seen = []
    is_georeferenced = plan.source is None or plan.source.is_georeferenced or plan.grid != plan.source.grid
    tags = {**plan.tags, JOB_TAG: sheet.job}
    with writing(sheet.to, sheet.grid, plan.bands, tags, georeferenced=is_georeferenced) as writer:

        def write(panel: Window) -> None:
            if is_called_off():  # Or Ctrl-C would wait for the rest of this file.
                raise CancelledError
            tile = compute_encoded(plan, panel.shifted(window.top, window.left), writer.encoding)
            writer.write(panel, tile.encoded)
            seen.append(tile.seen)
            if advance is not None:
                advance(panel.size)

        rows, columns = plan.tile_shape
        wanted = (rows, min(columns, panel_pixels // rows))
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


@dataclass(frozen=True)
class _Preparation:
    """A task. Its plans are pickled together, so that they share their tiles on a worker too."""

    plans: Sequence[Plan]

    def __call__(self) -> list[Plan]:
        return [plan.prepared() for plan in self.plans]


@dataclass(frozen=True)
class _Errand:
    """A file, and the number of its plan."""

    plan: int
    sheet: Sheet

    def with_threads(self, threads: int) -> Sheet:
        return self.sheet._replace(to=replace(self.sheet.to, threads=threads))

    def __call__(self, plans: Sequence[Plan]) -> Seen:
        """A worker's task. It may be given a second time, if the first worker dies before it reports."""
        if is_complete(self.sheet.to.path, self.sheet.job):
            return Seen(has_data=True)
        return _write_sheet(plans[self.plan], self.with_threads(1), _PANEL_PIXELS)


def _on_threads(plans: Sequence[Plan], errands: Sequence[_Errand], threads: int, tally: _Tally) -> list[Seen]:
    """Each thread reads, computes and writes a file of its own. A file that outweighs the rest gets more threads."""
    workers = min(threads, _MOST_WORKERS)
    panel_pixels = 2 * _PANEL_PIXELS // max(workers, 2)
    total = sum(errand.sheet.window.size for errand in errands)
    seen = []

    def write(errand: _Errand) -> None:
        share = math.ceil(workers * errand.sheet.window.size / total - 0.1)
        sheet = errand.with_threads(max(share, 1))
        seen.append(_write_sheet(plans[errand.plan], sheet, panel_pixels, tally.advance))

    for_each(write, errands, workers)
    return seen


def _on_cluster(plans: Sequence[Plan], errands: Sequence[_Errand], address: str, tally: _Tally) -> list[Seen]:
    """The workers write the files, so no pixel passes through this process."""
    seen = []
    with connected(address) as client:
        from distributed import as_completed

        shared = client.submit(_Preparation(plans), key=f"plans-{uuid.uuid4().hex}")
        sheets = {
            client.submit(errand, shared, key=f"file-{uuid.uuid4().hex}", priority=-number): errand.sheet
            for number, errand in enumerate(errands)
        }
        for future in as_completed(sheets, loop=client.loop):
            seen.append(future.result())
            _require_visible(os.fspath(sheets[future].to.path))
            tally.advance(sheets[future].window.size)
    return seen


def _require_visible(path: str) -> None:
    folder, name = os.path.split(path)
    # A network drive may remember that a file was missing, until its folder is listed.
    if not os.path.exists(path) and name not in os.listdir(folder):
        raise OutputError(f"A worker wrote {path}, but it is not here; choose a folder that the workers share.")


def _together(seen: Sequence[Seen]) -> Seen:
    notices = dict.fromkeys(notice for part in seen for notice in part.notices)
    return Seen(any(part.has_data for part in seen), tuple(notices))
