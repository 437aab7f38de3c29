"""Heights in a numpy or dask array."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.reading.decoding import Decoding, SentinelWatch, height_dtype


class ArrayRaster:
    """A `Raster` over an array, which it neither copies nor changes."""

    def __init__(self, array: Any, grid: Grid, z_unit: str | None = None, decoding: Decoding | None = None) -> None:
        self.array = array
        self.grid = grid
        self.z_unit = z_unit
        self.decoding = decoding or Decoding()
        self.dtype = height_dtype(array.dtype, "The array")
        self.sentinels = SentinelWatch("The array")

    def read(self, window: Window) -> NDArray[Any]:
        heights = self.read_unchecked(window)
        self.sentinels.check(heights, self.decoding)
        return heights

    def read_unchecked(self, window: Window) -> NDArray[Any]:
        """For a caller that learns the range anyway, and can pass it to `sentinels`. That spares two passes."""
        return self.decoding.heights(np.asarray(self.array[window.slices]), self.dtype)
