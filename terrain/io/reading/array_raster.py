"""Heights in a numpy or dask array, and the example DEM."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

from terrain.errors import InputError
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.reading.decoding import GLIMPSE, Decoding, SentinelWatch
from terrain.kernels.planes import Plane
from terrain.model.meaning import Meaning
from terrain.model.raster import Chunks, Raster

if TYPE_CHECKING:
    from dask.array import Array as DaskArray

_SAMPLE = "mpl-data/sample_data/jacksboro_fault_dem.npz"


class _DecodedRaster(Raster):
    """Stored numbers in memory, which become heights as they are read."""

    decoding: Decoding
    sentinels: SentinelWatch

    def read(self, window: Window) -> Plane:
        heights = self.read_unchecked(window)
        self.sentinels.check(heights, self.decoding)
        return heights

    def check(self, heights: Plane, lowest: float, highest: float) -> None:
        self.sentinels.check(heights, self.decoding, np.array([lowest, highest], self.dtype))

    @property
    def notices(self) -> tuple[str, ...]:
        return self.sentinels.notices

    def _decoded(self, stored: NDArray) -> Plane:
        self.sentinels.check_limits(stored, self.decoding)
        return self.decoding.heights(stored, self.dtype)


class ArrayRaster(_DecodedRaster):
    """It neither copies nor changes the array."""

    def __init__(
        self, array: NDArray | DaskArray, grid: Grid, meaning: Meaning | None = None, decoding: Decoding | None = None
    ) -> None:
        self.array = array
        self.grid = grid
        self.meaning = meaning or Meaning()
        self.decoding = decoding or Decoding()
        self.void_codes = self.decoding.nodata
        glimpse = self._glimpse if self.dask_array is None else None
        self.dtype = self.decoding.dtype_for(array.dtype, self.label, glimpse)
        self.sentinels = SentinelWatch(self.label)
        if self.dask_array is not None:
            self.chunks = cast(Chunks, self.dask_array.chunks)

    def read_unchecked(self, window: Window) -> Plane:
        return self._decoded(np.asarray(self.array[window.slices]))

    @property
    def identity(self) -> str:
        if self.dask_array is None:
            return super().identity
        return repr((self.dask_array.name, self.decoding))

    @property
    def dask_array(self) -> DaskArray | None:
        return cast("DaskArray", self.array) if hasattr(self.array, "dask") else None

    def holding(self, chunks: Mapping[Window, Plane]) -> Raster:
        return self if self.dask_array is None else _HeldChunks(self, chunks)

    def _glimpse(self) -> NDArray:
        return np.asarray(self.array[Window.of(self.array.shape).middle(GLIMPSE).slices])


class _HeldChunks(_DecodedRaster):
    """The chunks of a dask array that one task was given."""

    def __init__(self, like: _DecodedRaster, chunks: Mapping[Window, Plane]) -> None:
        self.grid = like.grid
        self.dtype = like.dtype
        self.meaning = like.meaning
        self.decoding = like.decoding
        self.sentinels = like.sentinels
        self._held = chunks

    def read_unchecked(self, window: Window) -> Plane:
        heights = np.empty(window.shape, self.dtype)
        missing = window.size
        for place, chunk in self._held.items():
            part = place.clipped(window)
            if part.size:
                heights[part.within(window)] = self._decoded(chunk[part.within(place)])
                missing -= part.size
        if missing:
            raise AssertionError(f"{window} was read, but is outside the plan's reach")
        return heights

    def holding(self, chunks: Mapping[Window, Plane]) -> Raster:
        return _HeldChunks(self, chunks)


def example_raster() -> ArrayRaster:
    with np.load(_sample_path()) as sample:
        heights = sample["elevation"].astype(np.float32)
        west = float(sample["xmin"])
        north = float(sample["ymin"])  # Despite its name.
        transform = Affine(float(sample["dx"]), 0, west, 0, -float(sample["dy"]), north)
    return ArrayRaster(heights, Grid(heights.shape, transform, CRS(4326)), Meaning("m"))


def _sample_path() -> Path:
    spec = find_spec("matplotlib")  # Finds the folder without the cost of the import.
    if spec is not None and spec.origin is not None:
        path = Path(spec.origin).parent / _SAMPLE
        if path.exists():
            return path
    raise InputError("The example DEM is part of matplotlib's sample data, which is absent; reinstall matplotlib.")
