"""What every fitted surface can do for its user, and what it must do for the engine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS

from terrain.errors import InputError
from terrain.grid.grid import Bounds, Grid
from terrain.kernels.planes import Floats, Plane
from terrain.model.field import EvaluatedField, Field
from terrain.model.meaning import Meaning
from terrain.model.raster import Raster

if TYPE_CHECKING:
    import xarray as xr


class Surface(ABC):
    """Heights as a function of map coordinates. `fit`, `fit_points` and `fit_monotone` make one.

    The members of this class are public. Those that the engine adds are not, and neither is subclassing.
    """

    crs: CRS | None
    """The CRS of x and y, if known."""
    bounds: Bounds
    """West, south, east and north limits."""

    def __call__(self, x: ArrayLike, y: ArrayLike) -> NDArray:
        """Heights at any points, broadcast as numpy does. NaN outside the surface and in its voids."""
        return self._at(x, y, 0)[0]

    def gradient(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray, NDArray]:
        """(z_x, z_y) at any points, per map unit."""
        _, z_x, z_y = self._at(x, y, 1)
        return z_x, z_y

    def hessian(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray, NDArray, NDArray]:
        """(z_xx, z_xy, z_yy) at any points, per square map unit: the element's own exact derivatives."""
        z_xx, z_xy, z_yy = self._at(x, y, 2)[3:]
        return z_xx, z_xy, z_yy

    @property
    @abstractmethod
    def nodes(self) -> xr.Dataset:
        """The values that define the surface: elevation, dzdx and dzdy."""

    @abstractmethod
    def _at(self, x: ArrayLike, y: ArrayLike, order: int) -> list[NDArray]: ...


class FittedSurface(Surface):
    """The contract between a surface and the rest of the package. A surface sets these itself, when it is made."""

    dtype: np.dtype
    meaning: Meaning = Meaning()
    raster: Raster | None = None
    """The heights that it is fitted to, if they are a raster."""
    relief: float = 0.0
    """The range of the heights, where that is known without reading a raster."""
    tags: dict[str, str]
    """How it was fitted: element, gradients and so on."""
    spacing: tuple[float, float]
    """The typical distance between nodes in x and in y: the default size of a pixel."""

    @property
    def grid(self) -> Grid:
        """The default target: a north-up grid that fills the bounds, with about a pixel for each node."""
        west, south, east, north = self.bounds
        columns = max(round((east - west) / self.spacing[0]), 1)
        rows = max(round((north - south) / self.spacing[1]), 1)
        transform = Affine((east - west) / columns, 0, west, 0, (south - north) / rows, north)
        return Grid((rows, columns), transform, self.crs)

    def field(self, target: Grid, order: int) -> Field:
        """The surface on a target grid, with derivatives up to an order."""
        return self.field_at_centres(target, order)

    def field_at_centres(self, target: Grid, order: int) -> Field:
        """At the very centres of the pixels, where `field` might give means."""
        return EvaluatedField(self.evaluate_for_maps, self.dtype, self.grid, target)

    def prepare(self) -> None:
        """Do any work that needs the whole source, so that all later fields share it."""
        return

    @abstractmethod
    def evaluate(self, x: Floats, y: Floats, order: int) -> Plane:
        """Rows (z), (z, z_x, z_y) or (z, z_x, z_y, z_xx, z_xy, z_yy) at flat points, which may be NaN. Thread-safe."""

    def evaluate_for_maps(self, x: Floats, y: Floats, order: int) -> Plane:
        """Like `evaluate`, but with second derivatives that are continuous, so that no map shows the mesh."""
        return self.evaluate(x, y, order)

    @abstractmethod
    def _describe_nodes(self) -> str:
        """A few words for the repr, such as '344 × 403 nodes'."""

    def _at(self, x: ArrayLike, y: ArrayLike, order: int) -> list[NDArray]:
        try:
            xs, ys = np.broadcast_arrays(np.asarray(x, np.float64), np.asarray(y, np.float64))
        except (TypeError, ValueError) as error:
            raise InputError(f"x and y must be numbers that broadcast together: {error}") from error
        terms = self.evaluate(xs.ravel(), ys.ravel(), order)
        return [term.reshape(xs.shape)[()] for term in terms]

    def __repr__(self) -> str:
        west, south, east, north = self.bounds
        method = ", ".join(f"{key}={value}" for key, value in self.tags.items())
        crs = self.crs.name if self.crs else "no CRS"
        return (
            f"<terrain.Surface on {self._describe_nodes()}: {method}; "
            f"x {west:.8g} to {east:.8g}, y {south:.8g} to {north:.8g}; {crs}>"
        )
