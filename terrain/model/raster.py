"""All that callers need of a source of gridded heights."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.kernels.planes import Plane
from terrain.model.meaning import Meaning

if TYPE_CHECKING:
    from dask.array import Array as DaskArray

Chunks = tuple[tuple[int, ...], tuple[int, ...]]
"""The heights of the rows of chunks, and the widths of their columns."""


class Raster(ABC):
    """One band of heights that any thread can read, a window at a time. It can be pickled."""

    grid: Grid
    dtype: np.dtype
    """float64 if the data are, else float32."""
    meaning: Meaning = Meaning()
    label: str = "The array"
    """What a message calls it."""
    files: tuple[str, ...] = ()
    """Everything that is read: files, their sidecars, and the sources of a VRT."""
    is_georeferenced: bool = True
    void_codes: tuple[float, ...] = ()
    """The stored numbers that mean no data. They are never read, but a colour file may name them."""
    chunks: Chunks | None = None
    """Set if results are to be lazy."""

    @abstractmethod
    def read(self, window: Window) -> Plane:
        """A window inside the grid, in `dtype`. Voids are NaN or infinite. It may be a view: do not change it."""

    def read_once(self, window: Window) -> Plane:
        """For a caller that keeps what it needs, so that the raster need keep nothing. Best in whole blocks."""
        return self.read(window)

    @property
    def block_shape(self) -> tuple[int, int]:
        """The least that is decoded at once."""
        return 1, 1

    def read_unchecked(self, window: Window) -> Plane:
        """For a caller that learns the range anyway, and passes it to `check`. That may spare two passes."""
        return self.read(window)

    def check(self, heights: Plane, lowest: float, highest: float) -> None:
        """Warn of anything odd in what `read_unchecked` gave."""
        return

    @property
    def notices(self) -> tuple[str, ...]:
        """The warnings that reading has given so far. A worker in another process must pass them on."""
        return ()

    def conclude(self) -> None:
        """Warn of what only all the reads of a result together have shown."""
        return

    @property
    def identity(self) -> str:
        """Equal for two rasters only if they read the same numbers. A lazy result is named after it."""
        return f"{type(self).__name__} at {id(self)}"

    def identity_within(self, windows: Sequence[Window]) -> str:
        """Like `identity`, but it need change only with what reading these windows depends on."""
        return self.identity

    def stored_overviews(self) -> Iterator[Raster]:
        """Ever coarser copies that the source keeps. They are good enough for a picture, and for no result."""
        return iter(())

    def close(self) -> None:
        """Release handles and memory. A later read opens the source again."""
        return

    @property
    def dask_array(self) -> DaskArray | None:
        """The array on this grid whose chunks a task must be given, unless the raster can read by itself."""
        return None

    def reach(self, window: Window) -> list[Window]:
        """The parts of `dask_array` that reading a window needs."""
        return [window]

    def holding(self, chunks: Mapping[Window, Plane]) -> Raster:
        """The same raster with only these chunks of `dask_array`."""
        return self


class Wrapper(Raster):
    """Stands in front of another raster. A subclass that changes heights overrides `read`, `reach` and `identity`.

    It has none of the other's blocks or overviews, since those need not be true of it.
    """

    def __init__(self, inner: Raster) -> None:
        self.inner = inner
        self.grid = inner.grid
        self.dtype = inner.dtype
        self.meaning = inner.meaning
        self.label = inner.label
        self.files = inner.files
        self.is_georeferenced = inner.is_georeferenced
        self.void_codes = inner.void_codes
        self.chunks = inner.chunks

    def read(self, window: Window) -> Plane:
        return self.inner.read(window)

    @property
    def notices(self) -> tuple[str, ...]:
        return self.inner.notices

    def conclude(self) -> None:
        self.inner.conclude()

    @property
    def identity(self) -> str:
        return self.inner.identity

    def close(self) -> None:
        self.inner.close()

    @property
    def dask_array(self) -> DaskArray | None:
        return self.inner.dask_array

    def reach(self, window: Window) -> list[Window]:
        return self.inner.reach(window)

    def holding(self, chunks: Mapping[Window, Plane]) -> Raster:
        other = copy.copy(self)
        other.inner = self.inner.holding(chunks)
        return other
