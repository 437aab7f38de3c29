"""What a surface gives for one target grid."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from terrain.grid.crs import same_plane
from terrain.grid.grid import Grid
from terrain.grid.mapping import PointMapping
from terrain.grid.window import Window
from terrain.kernels.nodes.fused import NodePlanes
from terrain.kernels.planes import Floats, Plane
from terrain.model.raster import Raster

PLANE_COUNTS = (1, 3, 6)
"""How many planes hold a height and its derivatives up to each order."""

Evaluate = Callable[[Floats, Floats, int], Plane]
"""Rows of the height and its derivatives up to an order, at flat x and y."""


class Reading(NamedTuple):
    derivatives: NodePlanes
    """z_x and z_y, and then z_xx, z_xy and z_yy, as far as they were asked for."""
    saw_data: bool
    """Whether the source has any valid height there."""


class Field(ABC):
    """Any thread can read it, and it can be pickled."""

    frame: Grid
    """The grid along whose axes the derivatives come."""
    tile_shape: tuple[int, int]
    """A good size for one thread's task."""
    ratios: tuple[float, float] = (1, 1)
    """How many of the raster's pixels a typical one of the target spans, across and down."""

    @property
    def largest_tile(self) -> tuple[int, int]:
        """What one read can take, if the result has its place already."""
        return self.tile_shape

    @abstractmethod
    def read(self, window: Window, order: int, heights: Plane | None = None) -> Reading:
        """The derivatives up to an order in a window of the target. Heights go into the plane, if one is given."""

    def read_heights(self, window: Window, heights: Plane) -> bool:
        """For a window of any size, in even parts of about a tile. Returns whether it saw data."""
        rows, columns = map(_even_part, window.shape, self.tile_shape)
        readings = [self.read(part, 0, heights[part.within(window)]) for part in window.tiles((rows, columns))]
        return any(reading.saw_data for reading in readings)

    @property
    def raster(self) -> Raster | None:
        """The heights behind it, if they are a raster."""
        return None

    def reach(self, window: Window, order: int) -> list[Window]:
        """The parts of the raster that reading heights (order 0) or derivatives needs, in any part of a window."""
        return []

    @property
    def is_local(self) -> bool:
        """Whether a window of the target depends on only a window of the raster."""
        return True

    def prepare(self) -> None:
        """Do any work that needs the whole raster."""
        return

    def on(self, raster: Raster) -> Field:
        """The same field on another copy of the raster, which need hold only the parts that are reached."""
        return self


def _even_part(length: int, usual: int) -> int:
    return math.ceil(length / max(round(length / usual), 1))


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
