"""Which pixels are filled, as a raster of its own."""

from __future__ import annotations

import numpy as np

from terrain.grid.window import Window
from terrain.gridded.filling.filled_raster import FilledRaster
from terrain.kernels.planes import Plane
from terrain.model.meaning import Meaning
from terrain.model.raster import Raster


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
