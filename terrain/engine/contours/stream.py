"""Traces all tiles, on threads or on a cluster, and gives each line as soon as it is whole."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from terrain.engine.contours.joining import Joiner
from terrain.engine.contours.levels import Levels
from terrain.engine.contours.tracing import TileLines, Tracer
from terrain.engine.into_files import look_ahead, report
from terrain.engine.plan import Seen
from terrain.engine.runners import Pending, connected
from terrain.errors import warn
from terrain.grid.window import Window
from terrain.model.contour import Contour

Submit = Callable[[Window], Pending[TileLines]]

_TILE = (512, 1024)
_MOST_WORKERS = 4
_SCRATCH_IN_MEMORY = 16 * 2**20


class _Findings:
    """The range of all heights so far, and what reading them showed."""

    def __init__(self, levels: Levels) -> None:
        self._levels = levels
        self._low = math.inf
        self._high = -math.inf
        self._notices: dict[str, None] = {}

    def add(self, tile: TileLines) -> None:
        self._low = min(self._low, tile.low)  # The NaN of a void tile loses both comparisons.
        self._high = max(self._high, tile.high)
        self._notices |= dict.fromkeys(tile.seen.notices)
        self._levels.check(self._low, self._high)

    @property
    def seen(self) -> Seen:
        return Seen(self._low <= self._high, tuple(self._notices))

    def warn_if_no_level_is_met(self) -> None:
        if not self._low < self._high:
            return
        levels = self._levels.around(self._low, self._high)
        if not any((self._low <= levels) & (levels <= self._high)):
            warn(f"No level lies among the heights, from {self._low:.6g} to {self._high:.6g}, so there are no lines.")


@dataclass(frozen=True)
class Workers:
    submit: Submit
    count: int
    findings: _Findings


def trace_all(
    tracer: Tracer,
    pixels: Window,
    workers: Workers,
    advance: Callable[[int], object] | None = None,
    scratch_folder: Path | None = None,
) -> Iterator[Contour]:
    """The lines in a window of the mesh's grid. `advance` gets the number of cells in each tile that is done."""
    tiles = tracer.mesh.cells_in(pixels).tiles(_TILE)
    submitted = ((tile, workers.submit(tile)) for tile in tiles)
    folder = None if scratch_folder is None else str(scratch_folder)
    with tempfile.SpooledTemporaryFile(_SCRATCH_IN_MEMORY, dir=folder) as scratch:
        joiner = Joiner(scratch)
        for tile, future in look_ahead(submitted, workers.count + 1):
            found = future.result()
            workers.findings.add(found)
            yield from joiner.add(found.pieces)
            if advance is not None:
                advance(tile.size)
        yield from joiner.rest()


@contextmanager
def tracing(tracer: Tracer, threads: int, scheduler: str | None = None) -> Iterator[Workers]:
    """At the end, warns of what all the tiles together have shown."""
    source = tracer.source
    findings = _Findings(tracer.levels)
    running = _on_threads(tracer, threads) if scheduler is None else _on_cluster(tracer, scheduler)
    with running as (submit, count):
        yield Workers(submit, count, findings)
    report(findings.seen, already_given=source.notices if source else ())
    if source is not None:
        source.conclude()
    findings.warn_if_no_level_is_met()


@contextmanager
def _on_threads(tracer: Tracer, threads: int) -> Iterator[tuple[Submit, int]]:
    trace = tracer.prepared().trace
    workers = min(threads, _MOST_WORKERS)
    pool = ThreadPoolExecutor(workers, thread_name_prefix="terrain")
    try:
        yield (lambda window: pool.submit(trace, window)), workers
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _on_cluster(tracer: Tracer, address: str) -> Iterator[tuple[Submit, int]]:
    with connected(address) as client:
        shared = client.submit(Tracer.prepared, tracer, pure=False)
        workers = max(sum(client.nthreads().values()), 2)
        yield (lambda window: client.submit(Tracer.trace, shared, window, pure=False)), workers
