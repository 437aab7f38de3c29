"""Traces all tiles, on threads or on a cluster, and gives each line as soon as it is whole."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from terrain.engine.contours.joining import Joiner
from terrain.engine.contours.tracing import Tracer
from terrain.engine.runner import Runner, Workers
from terrain.errors import warn
from terrain.grid.window import Window
from terrain.model.contour import Contour

_TILE = (512, 1024)
_MOST_THREADS = 4
_SCRATCH_IN_MEMORY = 16 * 2**20


class LineStream:
    """It keeps the range of all the heights that it has met."""

    def __init__(self, tracer: Tracer, runner: Runner[Tracer]) -> None:
        self._tracer = tracer
        self._runner = runner
        self._low = math.inf
        self._high = -math.inf

    def lines_in(
        self, pixels: Window, advance: Callable[[int], object] | None = None, scratch_folder: Path | None = None
    ) -> Iterator[Contour]:
        """In a window of the mesh's grid. `advance` gets the number of cells in each tile that is done."""
        tiles = self._tracer.mesh.cells_in(pixels).tiles(_TILE)
        folder = None if scratch_folder is None else str(scratch_folder)
        with tempfile.SpooledTemporaryFile(_SCRATCH_IN_MEMORY, dir=folder) as scratch:
            joiner = Joiner(scratch)
            for tile in self._runner.map(Tracer.trace, tiles, self._runner.count + 2):
                self._low = min(self._low, tile.low)  # The NaN of a void tile loses both comparisons.
                self._high = max(self._high, tile.high)
                self._tracer.levels.check(self._low, self._high)
                yield from joiner.add(tile.pieces)
                if advance is not None:
                    advance(tile.cells)
            yield from joiner.rest()

    def warn_if_no_level_is_met(self) -> None:
        if not self._low < self._high:
            return
        levels = self._tracer.levels.around(self._low, self._high)
        if not any((self._low <= levels) & (levels <= self._high)):
            warn(f"No level lies among the heights, from {self._low:.6g} to {self._high:.6g}, so there are no lines.")


@contextmanager
def tracing(tracer: Tracer, workers: Workers) -> Iterator[LineStream]:
    """At the end, warns of what all the tiles together have shown."""
    with Runner(tracer, workers.at_most(_MOST_THREADS)) as runner:
        stream = LineStream(tracer, runner)
        yield stream
    stream.warn_if_no_level_is_met()
