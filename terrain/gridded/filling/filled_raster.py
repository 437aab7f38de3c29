"""A raster with its voids filled. Each void is filled from the ground around it alone, so tiles do not show."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.errors import warn
from terrain.grid.crs import full_turn
from terrain.grid.window import Window
from terrain.gridded.filling.census import Remains, count_voids
from terrain.gridded.filling.void_filling import fill_voids
from terrain.gridded.loading import Loader
from terrain.io.blocks import Share
from terrain.kernels.filling.holes import SURROUNDINGS
from terrain.kernels.planes import Floats, Plane
from terrain.limits import require_memory
from terrain.model.meaning import Meaning
from terrain.model.raster import Raster, Wrapper

_SMALLEST_BLOCK = 1024
_BYTES_PER_PIXEL = 24
# Keeps the equations sound in the last rows before a pole.
_LEAST_SQUEEZE = 0.05


class _Patches(NamedTuple):
    """The pixels that were filled, in order of rows."""

    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    heights: Plane

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self)


class _Memory:
    """What one process has worked out so far. A copy in another starts empty."""

    def __init__(self, is_copy: bool = False) -> None:
        self.is_copy = is_copy
        self.lock = threading.Lock()
        self.patches: Share[_Patches] = Share(self)
        self.remains: dict[Window, Remains] = {}
        self.seen: Window | None = None
        """Around all reads since the last report that had voids left in them."""

    def __reduce__(self) -> tuple[type[_Memory], tuple[bool]]:
        return _Memory, (True,)

    def note(self, window: Window) -> bool:
        """Returns whether it is the first since the last report."""
        with self.lock:
            is_first = self.seen is None
            top, bottom, left, right = self.seen or window
            self.seen = Window(
                min(top, window.top), max(bottom, window.bottom), min(left, window.left), max(right, window.right)
            )
        return is_first


class FilledRaster(Wrapper):
    """Fills the voids of up to `max_size` rows and columns that do not touch the raster's border."""

    def __init__(self, inner: Raster, max_size: int) -> None:
        super().__init__(inner)
        self._max_size = max_size
        self._loader = Loader(self.grid, self.dtype)
        self._memory = _Memory()

    def read(self, window: Window) -> Plane:
        given = self.inner.read(window)
        heights = self._filled(given, window)
        if heights is not given and not np.isfinite(heights).all():
            is_first = self._memory.note(window)
            if is_first and self.chunks is not None:  # A lazy result has no end at which to count.
                warn(self._uncounted)
        return heights

    def _filled(self, given: Plane, window: Window) -> Plane:
        """The very plane that is given, if it has no void."""
        is_void = ~np.isfinite(given)
        if not is_void.any():
            return given
        heights = given.copy()
        for block in self._blocks(window):
            part = block.clipped(window)
            if not is_void[part.within(window)].any():
                continue
            rows, columns, filled = self._patches(block)
            is_inside = (rows >= part.top) & (rows < part.bottom) & (columns >= part.left) & (columns < part.right)
            heights[rows[is_inside] - window.top, columns[is_inside] - window.left] = filled[is_inside]
        return heights

    def reach(self, window: Window) -> list[Window]:
        parts = [part for part, _ in self._loader.parts(self._around(window))]
        return [reached for part in parts for reached in self.inner.reach(part)]

    @property
    def identity(self) -> str:
        return f"{self.inner.identity} filled up to {self._max_size}"

    def identity_within(self, windows: Sequence[Window]) -> str:
        return self.inner.identity_within([part for window in windows for part in self.reach(window)])

    @property
    def notices(self) -> tuple[str, ...]:
        if not self._memory.is_copy or self._memory.seen is None:
            return self.inner.notices
        # A worker sees only some tiles, so it cannot count.
        return (*self.inner.notices, self._uncounted)

    @property
    def _uncounted(self) -> str:
        return f"Some voids stay void: they are more than {self._max_size:,} pixels across, or open to the outside."

    def conclude(self) -> None:
        self.inner.conclude()
        with self._memory.lock:
            seen = self._memory.seen
            self._memory.seen = None
            remains = dict(self._memory.remains)
        if seen is None:
            return
        inland = self.grid.window.grown(-1)
        if self._loader.axes[0].period:
            inland = inland._replace(left=0, right=self.grid.shape[1])
        count, open_count = count_voids(remains, seen, inland)
        causes = []
        if count > open_count:
            too_large = f"{count - open_count:,} more than {self._max_size:,} pixels across"
            causes.append(f"{too_large} (a larger size fills more)")
        if open_count:
            causes.append(f"{open_count:,} open to the outside")
        if count:
            warn(f"Left {count:,} {'void' if count == 1 else 'voids'} unfilled: {' and '.join(causes)}.")

    def _blocks(self, window: Window) -> list[Window]:
        """Reads share the work by blocks. A task on dask shares none, and holds only what its own window reaches."""
        if self.chunks is not None:
            return [window]
        side = max(_SMALLEST_BLOCK, 4 * self._max_size)
        from_corner = window._replace(top=window.top - window.top % side, left=window.left - window.left % side)
        corners = from_corner.tiles((side, side))
        return [Window(top, top + side, left, left + side).clipped(self.grid.window) for top, _, left, _ in corners]

    def _patches(self, block: Window) -> _Patches:
        if self.chunks is not None:
            return self._fill(block)[0]
        return self._memory.patches.get(block, self._fill_and_count)

    def _fill_and_count(self, block: Window) -> _Patches:
        patches, is_void = self._fill(block)
        if is_void.any():
            remains = Remains.of(is_void, block)
            with self._memory.lock:
                self._memory.remains[block] = remains
        return patches

    def _fill(self, block: Window) -> tuple[_Patches, NDArray[np.bool_]]:
        """What is filled in a block, and what stays void."""
        around = self._around(block)
        what = f"Filling voids up to {self._max_size:,} pixels across"
        require_memory(_BYTES_PER_PIXEL * around.size, what, "fill only smaller voids")
        loaded, _ = self._loader.load(self.inner, around)
        z = np.ascontiguousarray(self._loader.as_stored(loaded), np.float64)
        own = z[block.within(around)]
        was_void = np.isnan(own)
        if not np.isnan(z).all():
            widths, heights = self._steps(around)
            wanted = block.shifted(-around.top, -around.left)
            fill_voids(z, wanted, self._max_size, widths, heights, self._squeeze(around))
        is_void = np.isnan(own)
        is_filled = was_void & ~is_void
        rows, columns = np.divmod(np.flatnonzero(is_filled), block.shape[1])
        filled = own[rows, columns].astype(self.dtype)
        return _Patches(rows.astype(np.int32) + block.top, columns.astype(np.int32) + block.left, filled), is_void

    def _around(self, window: Window) -> Window:
        """All that can decide the filling of a window."""
        limits = self.grid.window.grown(SURROUNDINGS)
        period = self._loader.axes[0].period
        if period:
            limits = limits._replace(left=limits.left - period, right=limits.right + period)
        return window.grown(self._max_size + SURROUNDINGS).clipped(limits)

    def _steps(self, window: Window) -> list[Floats]:
        """From each column to the next, and from each row to the next."""
        steps = []
        for axis, centres in zip(self._loader.axes, window.centres(), strict=True):
            if axis.uneven is None:
                steps.append(np.full(centres.size - 1, abs(axis.step)))
            else:
                steps.append(np.abs(np.diff(axis.distance(centres))))
        return steps

    def _squeeze(self, window: Window) -> Floats:
        """In each row, the length of a degree of longitude over that of a degree of latitude; or 1."""
        turn = full_turn(self.grid.crs)
        if turn is None or not self.grid.is_rectilinear:
            return np.ones(window.shape[0])
        _, latitudes = self.grid.to_map(*window.centres())
        return np.maximum(np.cos(latitudes * (2 * np.pi / turn)), _LEAST_SQUEEZE)


class FilledMask(FilledRaster):
    """1 where a void is filled, and 0 elsewhere. The voids that are left are for the heights to report."""

    def __init__(self, inner: Raster, max_size: int) -> None:
        super().__init__(inner, max_size)
        self.meaning = Meaning(unit="1", name="filled", long_name="1 where a void was filled")

    def read(self, window: Window) -> Plane:
        given = self.inner.read(window)
        is_filled = ~np.isfinite(given) & np.isfinite(self._filled(given, window))
        return is_filled.astype(self.dtype)

    @property
    def identity(self) -> str:
        return f"mask of {super().identity}"
