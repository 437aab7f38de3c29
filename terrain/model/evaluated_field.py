"""The field of a surface that has no raster behind it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from terrain.grid.crs import same_plane
from terrain.grid.grid import Grid
from terrain.grid.mapping import PointMapping
from terrain.grid.window import Window
from terrain.kernels.planes import Floats, Plane
from terrain.model.field import Field, Reading

Evaluate = Callable[[Floats, Floats, int], Plane]
"""Rows of the height and its derivatives up to an order, at flat x and y."""


class EvaluatedField(Field):
    """Evaluates the surface at each pixel's centre."""

    tile_shape = (256, 512)

    def __init__(self, evaluate: Evaluate, dtype: np.dtype, own: Grid, target: Grid) -> None:
        self.frame = own
        self._evaluate = evaluate
        self._dtype = dtype
        self._target = target
        self._mapping = None if same_plane(target.crs, own.crs) else PointMapping(target, own)

    def read(self, window: Window, order: int, heights: Plane | None = None) -> Reading:
        x, y = (np.broadcast_to(axis, window.shape).flatten() for axis in self.places(window))
        terms = np.ascontiguousarray(self._evaluate(x, y, order), self._dtype)
        own_heights, *derivatives = terms.reshape(-1, *window.shape)
        if heights is not None:
            heights[:] = own_heights
        return Reading(derivatives, saw_data=not np.isnan(own_heights).all())

    def places(self, window: Window) -> tuple[Floats, Floats]:
        """x and y of the pixels' centres in the surface's CRS. They broadcast to the window's shape."""
        if self._mapping is None:
            return self._target.to_map(*np.meshgrid(*window.centres(), sparse=True))
        return self.frame.to_map(*self._mapping.at(*window.centres()))
