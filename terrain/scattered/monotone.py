"""A monotone surface through monotone scattered data, by Algorithm 15 of Han and Schumaker."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from terrain.errors import InputError, TooLargeError
from terrain.grid.grid import Floats, Grid
from terrain.gridded.grid_surface import GridSurface
from terrain.gridded.method import Method
from terrain.io.reading.array_raster import ArrayRaster
from terrain.kernels.planes import Plane
from terrain.kernels.points.multiquadric import multiquadric
from terrain.model.meaning import Meaning
from terrain.model.surface import FittedSurface
from terrain.options.keywords import Fit
from terrain.scattered.samples import ON_ONE_LINE, Samples

if TYPE_CHECKING:
    import xarray as xr

MOST_POINTS = 2000
# The paper's R is 0.01 for 34 points in the unit square. It shrinks with their spacing, or the system turns singular.
_SHAPE_TIMES_POINTS = 0.34
# In units of rounding: how close two coordinates must be to count as one, and how far outside the edge still counts.
_TOLERANCE = 64


class MonotoneSurface(FittedSurface):
    """A Sibson surface on the grid lines through all the points. It ends at their bounding box.

    The grid surface itself goes on for half a cell more, where nothing keeps it monotone.
    """

    def __init__(self, samples: Samples, rising: tuple[bool, bool], meaning: Meaning) -> None:
        if samples.z.size > MOST_POINTS:
            raise TooLargeError(
                f"fit_monotone takes at most {MOST_POINTS:,} points, as n points make n × n nodes; "
                f"got {samples.z.size:,}. Thin them, or use fit_points with adjuster='bounded'."
            )
        columns, i = _grid_lines(samples.x, rising[0])
        rows, j = _grid_lines(samples.y, rising[1])
        if min(columns.size, rows.size) < 2 or _is_on_a_line(columns[i], rows[j]):
            raise InputError(ON_ONE_LINE)
        _require_monotone(samples, i, j, rising)
        across, up = ((lines - lines[0]) / (lines[-1] - lines[0]) for lines in (columns, rows))
        shape = min(0.01, _SHAPE_TIMES_POINTS / samples.z.size)
        heights = make_monotone(multiquadric(across[i], up[j], samples.z, across, up, shape), i, j, samples.z)

        raster = ArrayRaster(heights, Grid.from_centres(columns, rows, samples.crs))
        self._inner = GridSurface(raster, Method.of(Fit(gradients="quadrature-4", adjuster="han-schumaker")))
        self._frame = samples.frame
        self.crs = samples.crs
        self.meaning = meaning
        self.dtype = samples.dtype
        self.tags = self._inner.tags
        self.bounds = float(samples.x.min()), float(samples.y.min()), float(samples.x.max()), float(samples.y.max())
        self.spacing = float(np.ptp(columns)) / (columns.size - 1), float(np.ptp(rows)) / (rows.size - 1)

    @property
    def nodes(self) -> xr.Dataset:
        """Elevation, dzdx and dzdy on the grid."""
        return self._inner.nodes

    def evaluate(self, x: Floats, y: Floats, order: int) -> Plane:
        return self._inner.evaluate(*self._inside(x, y), order).astype(self.dtype, copy=False)

    def evaluate_for_maps(self, x: Floats, y: Floats, order: int) -> Plane:
        return self._inner.evaluate_for_maps(*self._inside(x, y), order).astype(self.dtype, copy=False)

    def _inside(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        west, south, east, north = self.bounds
        return _within(self._frame.unwrap(x), west, east), _within(y, south, north)

    def _describe_nodes(self) -> str:
        return self._inner._describe_nodes()


def make_monotone(guess: Floats, i: NDArray[np.intp], j: NDArray[np.intp], z: Floats) -> Floats:
    """Algorithm 15: heights that rise along rows and columns, equal z at [j, i], and otherwise follow the guess."""
    floor = np.full(guess.shape, -np.inf)
    heights = guess.copy()
    floor[j, i] = heights[j, i] = z
    heights = np.maximum(heights, np.maximum.accumulate(np.maximum.accumulate(floor, 0), 1))
    return np.minimum.accumulate(np.minimum.accumulate(heights[::-1, ::-1], 0), 1)[::-1, ::-1].copy()


def _slack(low: float, high: float) -> float:
    return _TOLERANCE * float(np.spacing(max(abs(low), abs(high))))


def _within(values: Floats, low: float, high: float) -> Floats:
    """NaN beyond the limits."""
    clipped = np.clip(values, low, high)
    return np.where(np.abs(clipped - values) <= _slack(low, high), clipped, np.nan)


def _grid_lines(values: Floats, is_rising: bool) -> tuple[Floats, NDArray[np.intp]]:
    """The distinct values, in the direction in which the heights rise, and which of them each point is on."""
    lines, index = np.unique(values, return_inverse=True)
    is_new = np.diff(lines, prepend=-np.inf) > _slack(lines[0], lines[-1])
    lines = lines[is_new]
    index = (np.cumsum(is_new) - 1)[index]
    return (lines, index) if is_rising else (lines[::-1], lines.size - 1 - index)


def _is_on_a_line(x: Floats, y: Floats) -> bool:
    first = x.argmin()
    last = x.argmax()
    dx = x[last] - x[first]
    dy = y[last] - y[first]
    slack = _slack(np.abs(x).max(), np.abs(y).max())
    return bool(np.abs((x - x[first]) * dy - (y - y[first]) * dx).max() <= slack * np.hypot(dx, dy))


def _require_monotone(samples: Samples, i: NDArray[np.intp], j: NDArray[np.intp], rising: tuple[bool, bool]) -> None:
    falls = np.where((i[:, None] <= i) & (j[:, None] <= j), samples.z[:, None] - samples.z, 0)
    if falls.max() > 0:
        first, second = (
            f"point {np.argmax(samples.point_of_row == k)} at ({samples.x[k]:.10g}, {samples.y[k]:.10g}) "
            f"has z = {samples.z[k]:.10g}"
            for k in np.unravel_index(falls.argmax(), falls.shape)
        )
        with_x, with_y = ("rise" if is_rising else "fall" for is_rising in rising)
        raise InputError(
            f"The heights are not monotone: they must {with_x} with x and {with_y} with y, but {first} and {second}. "
            "Correct them, set `rising`, or use fit_points."
        )
