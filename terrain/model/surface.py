"""What every fitted surface can do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from terrain.errors import InputError

if TYPE_CHECKING:
    import xarray as xr
    from pyproj import CRS

    from terrain.grid.grid import Bounds, Floats


class Surface(ABC):
    """Heights as a function of map coordinates. `fit`, `fit_points` and `fit_monotone` make one.

    Members with a leading underscore are for the engine. They are not public, and neither is subclassing.
    """

    crs: CRS | None
    """The CRS of x and y, if known."""
    bounds: Bounds
    """West, south, east and north limits."""

    _dtype: np.dtype[Any]
    _z_unit: str | None = None
    _relief: float = 0.0
    """The range of the heights, where that is known without reading a raster."""
    _method: dict[str, str]
    """How it was fitted, for tags and the repr: element, gradients and so on."""
    _spacing: tuple[float, float]
    """The typical distance between nodes in x and in y: the default size of a pixel."""

    def __call__(self, x: ArrayLike, y: ArrayLike) -> NDArray[Any]:
        """Heights at any points, broadcast as numpy does. NaN outside the surface and in its voids."""
        return self._at(x, y, 0)[0]

    def gradient(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
        """(z_x, z_y) at any points, per map unit."""
        _, z_x, z_y = self._at(x, y, 1)
        return z_x, z_y

    def hessian(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """(z_xx, z_xy, z_yy) at any points, per square map unit: the element's own exact derivatives."""
        z_xx, z_xy, z_yy = self._at(x, y, 2)[3:]
        return z_xx, z_xy, z_yy

    @property
    @abstractmethod
    def nodes(self) -> xr.Dataset:
        """The values that define the surface: elevation, dzdx and dzdy."""

    @abstractmethod
    def _evaluate(self, x: Floats, y: Floats, order: int) -> NDArray[Any]:
        """Rows (z), (z, z_x, z_y) or (z, z_x, z_y, z_xx, z_xy, z_yy) at flat points, which may be NaN. Thread-safe."""

    def _evaluate_for_maps(self, x: Floats, y: Floats, order: int) -> NDArray[Any]:
        """Like `_evaluate`, but with second derivatives that are continuous, so that no map shows the mesh."""
        return self._evaluate(x, y, order)

    @abstractmethod
    def _describe_nodes(self) -> str:
        """A few words for the repr, such as '344 × 403 nodes'."""

    def _at(self, x: ArrayLike, y: ArrayLike, order: int) -> list[NDArray[Any]]:
        try:
            xs, ys = np.broadcast_arrays(np.asarray(x, np.float64), np.asarray(y, np.float64))
        except (TypeError, ValueError) as error:
            raise InputError(f"x and y must be numbers that broadcast together: {error}") from error
        return [row.reshape(xs.shape)[()] for row in self._evaluate(xs.ravel(), ys.ravel(), order)]

    def __repr__(self) -> str:
        west, south, east, north = self.bounds
        method = ", ".join(f"{key}={value}" for key, value in self._method.items())
        return (
            f"<terrain.Surface on {self._describe_nodes()}: {method}; "
            f"x {west:.8g} to {east:.8g}, y {south:.8g} to {north:.8g}; {self.crs.name if self.crs else 'no CRS'}>"
        )
