"""A result that serves as the source of another."""

from __future__ import annotations

import numpy as np

from terrain.engine.plan import Plan
from terrain.grid.window import Window
from terrain.kernels.planes import Plane
from terrain.model.meaning import Meaning
from terrain.model.raster import Raster


class ComputedRaster(Raster):
    """The heights of a plan, computed as they are read."""

    def __init__(self, plan: Plan, meaning: Meaning) -> None:
        self._plan = plan.prepared()
        self.grid = plan.grid
        self.dtype = plan.dtype
        self.meaning = meaning

    def read(self, window: Window) -> Plane:
        heights = np.empty(window.shape, self.dtype)
        self._plan.compute(window, [heights])
        return heights

    @property
    def notices(self) -> tuple[str, ...]:
        return self._plan.source.notices if self._plan.source else ()
