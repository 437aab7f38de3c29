"""How one tile's heights get onto the grid of a mosaic: copied, or read through a surface."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from terrain.grid.cropping import cropped
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.gridded.grid_surface import GridSurface
from terrain.gridded.method import Method
from terrain.kernels.planes import Plane
from terrain.model.field import Field
from terrain.model.raster import Raster
from terrain.mosaics.tile_cache import TileCache


class Supply(Protocol):
    def fill(self, window: Window, out: Plane) -> None:
        """Write the heights in a window of the mosaic."""


class Piece(NamedTuple):
    tile: Raster
    place: Window
    supply: Supply
    factor: float
    """Turns the supply's numbers into those of the mosaic."""


@dataclass(frozen=True)
class Copied:
    """A tile whose pixels are the mosaic's own."""

    cache: TileCache
    number: int
    place: Window

    def fill(self, window: Window, out: Plane) -> None:
        self.cache.copy(self.number, window.shifted(-self.place.top, -self.place.left), out)


@dataclass(frozen=True)
class Resampled:
    """All the tiles on one other grid. They have one surface, so that no seam lies between them."""

    joined: Raster
    grid: Grid
    """The mosaic's."""
    place: Window

    @cached_property
    def _field(self) -> Field:
        # Always the default method, so that a mosaic's heights are the same whatever is then asked of it.
        return GridSurface(self.joined, Method.choose())._field(cropped(self.grid, self.place), 0)

    def fill(self, window: Window, out: Plane) -> None:
        window = window.shifted(-self.place.top, -self.place.left)
        for part in window.tiles(self._field.tile_shape):
            self._field.read(part, 0, out[part.within(window)])
