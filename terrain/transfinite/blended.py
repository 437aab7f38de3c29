"""What the surfaces between lines have in common."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from terrain.grid.crs import parse_crs
from terrain.grid.grid import Floats
from terrain.model.surface import FittedSurface
from terrain.transfinite.crossings import Crossings

if TYPE_CHECKING:
    import xarray as xr

CrsLike: TypeAlias = CRS | str | int | None

_POINTS_AT_ONCE = 16384
_FEWEST_PIXELS = 256
_PIXELS_PER_LINE = 4


class BlendedSurface(FittedSurface):
    """A surface whose nodes are the crossings of its lines."""

    dtype = np.dtype(np.float64)

    def __init__(self, crossings: Crossings, method: str, crs: CrsLike) -> None:
        self.crs = parse_crs(crs)
        self._crossings = crossings
        self.tags = {"blend": method}
        self._line_count = np.unique(crossings.names).size
        west, south = crossings.places.min(axis=1).tolist()
        east, north = crossings.places.max(axis=1).tolist()
        self.bounds = west, south, east, north
        extent = max(east - west, north - south)
        pixel = extent / max(_FEWEST_PIXELS, _PIXELS_PER_LINE * self._line_count)
        self.spacing = pixel, pixel
        # A point that is outside by no more than rounding is on the boundary.
        self._margin = 1e-12 * extent + 8 * np.spacing(np.abs(crossings.places).max())

    @property
    def nodes(self) -> xr.Dataset:
        """The crossings: elevation, dzdx, dzdy, and the misclosure, which is `line`'s height less `other_line`'s."""
        import xarray as xr

        crossings = self._crossings
        x, y = crossings.places
        line, other_line = crossings.names
        dzdx, dzdy = self.gradient(x, y)
        elevation = crossings.heights.mean(axis=0)
        values = {"elevation": elevation, "dzdx": dzdx, "dzdy": dzdy, "misclosure": crossings.misclosures}
        coordinates = {"x": x, "y": y, "line": line, "other_line": other_line}
        return xr.Dataset(
            {name: ("node", row.copy()) for name, row in values.items()},
            {name: ("node", row.copy()) for name, row in coordinates.items()},
        )

    def _describe_nodes(self) -> str:
        return f"{self._line_count} lines"

    def evaluate(self, x: Floats, y: Floats, order: int) -> Floats:
        result = np.full(((1, 3, 6)[order], x.size), np.nan)
        west, south, east, north = np.add(self.bounds, self._margin * np.array([-1, -1, 1, 1]))
        near = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
        for start in range(0, near.size, _POINTS_AT_ONCE):
            some = near[start : start + _POINTS_AT_ONCE]
            inside, terms = self._evaluate_inside(np.array([x[some], y[some]]), order)
            result[:, some[inside]] = terms
        return result

    @abstractmethod
    def _evaluate_inside(self, points: Floats, order: int) -> tuple[NDArray[np.bool_], Floats]:
        """Which of the points, rows of x and y, are on the surface; and the height and its derivatives at those."""
