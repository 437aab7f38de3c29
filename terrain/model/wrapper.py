"""A raster that stands in front of another."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING

from terrain.grid.window import Window
from terrain.kernels.planes import Plane
from terrain.model.raster import Raster

if TYPE_CHECKING:
    from dask.array import Array as DaskArray


class Wrapper(Raster):
    """Forwards everything. A subclass that changes heights overrides `read`, `reach` and `identity`."""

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
