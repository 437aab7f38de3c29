"""A surface on points, seen from a target grid. Pixels that hold many points each are means."""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from terrain.grid.crs import full_turn
from terrain.grid.grid import Grid
from terrain.grid.mapping import PointMapping
from terrain.grid.targets import widened
from terrain.grid.window import Window
from terrain.gridded.grid_surface import GridSurface
from terrain.gridded.method import Method
from terrain.kernels.compiler.pointwise import stencil
from terrain.kernels.planes import Floats, Plane, Planes
from terrain.kernels.points.slivers import resolved_gradient
from terrain.model.field import EvaluatedField, Field, Reading
from terrain.model.raster import Raster
from terrain.model.surface import FittedSurface
from terrain.options.keywords import Fit
from terrain.scattered.crowding import Crowding

_GAUSS = np.array([-1, 1]) / (2 * np.sqrt(3))
_MOST_PAIRS = 256
_SAMPLES_AT_ONCE = 2**18
_MARGIN = 8
# With this share of the points in averaged pixels, derivatives at the centres would be speckled by what lies between.
_MANY_CROWDED = 0.1

# Differences of heights may be off by this many units in the last place.
_ROUNDING = 4


def field_on_points(
    surface: FittedSurface, x: Floats, y: Floats, target: Grid, order: int, slack: float | None
) -> Field:
    """The field of a surface that passes through points at x and y. With a slack, it is a `ResolvedField`."""
    crowding = Crowding(x, y, surface.crs, target)
    crowded_share = crowding.crowded_share()
    centres = _at_centres(surface, target)
    field: Field = centres
    if crowded_share > 0:
        heights = _Means(surface, target, 0, crowding, at_centre=False)
        if order > 0 and crowded_share >= _MANY_CROWDED:
            margin = _MARGIN if target.is_even else 0
            means = _Means(surface, widened(target, margin), margin, crowding, at_centre=True)
            return _AveragedField(heights, GridSurface(means, Method.of(Fit())).field(target, order))
        field = _AveragedField(heights, centres)
    return field if slack is None else ResolvedField(field, centres, surface.dtype, slack)


def _at_centres(surface: FittedSurface, target: Grid) -> EvaluatedField:
    return EvaluatedField(surface.evaluate_for_maps, surface.dtype, surface.grid, target)


class _AveragedField(Field):
    tile_shape = (256, 512)

    def __init__(self, heights: Raster, derivatives: Field) -> None:
        self.frame = derivatives.frame
        self._heights = heights
        self._derivatives = derivatives

    def read(self, window: Window, order: int, heights: Plane | None = None) -> Reading:
        saw_data = False
        if heights is not None:
            heights[:] = self._heights.read(window)
            saw_data = not np.isnan(heights).all()
        if order == 0:
            return Reading([], saw_data)
        reading = self._derivatives.read(window, order)
        return Reading(reading.derivatives, saw_data or reading.saw_data)


class _Means(Raster):
    """The heights of pixels, on the crowding's grid with a margin. A mean needs half of its pixel to be valid.

    `at_centre` carries the mean of a partly valid pixel to its centre, which keeps a plane's slope exact at the rim.
    """

    def __init__(self, surface: FittedSurface, grid: Grid, margin: int, crowding: Crowding, at_centre: bool) -> None:
        self.grid = grid
        self.dtype = surface.dtype
        self._surface = surface
        self._centres = _at_centres(surface, grid)
        self._mapping = PointMapping(grid, surface.grid)
        self._margin = margin
        self._crowding = crowding
        self._at_centre = at_centre

    def read(self, window: Window) -> Plane:
        heights = np.empty(window.shape, self.dtype)
        self._centres.read(window, 0, heights)
        shares, points_across = self._crowding.footprints(window.shifted(-self._margin, -self._margin))
        pairs = np.minimum(np.ceil(shares * points_across), _MOST_PAIRS).astype(np.int64)
        for count in np.unique(pairs[pairs > 0]):
            pixels = np.argwhere(pairs == count)
            offsets = _sample_offsets(count)
            at_once = math.ceil(_SAMPLES_AT_ONCE / offsets.shape[1])
            for start in range(0, len(pixels), at_once):
                rows, columns = pixels[start : start + at_once].T
                across, down = shares[rows, columns][:, None] * offsets[:, None]
                samples = self._heights_at(
                    across + (window.left + columns)[:, None], down + (window.top + rows)[:, None]
                )
                heights[rows, columns] = self._means(samples, offsets)
        return heights

    def _heights_at(self, columns: Floats, rows: Floats) -> Floats:
        """Whole numbers are the centres of pixels."""
        x, y = self._mapping.source_coordinates(columns.ravel() + 0.5, rows.ravel() + 0.5)
        return self._surface.evaluate(x, y, 0).reshape(columns.shape).astype(np.float64)

    def _means(self, samples: Floats, offsets: Floats) -> Floats:
        """Of each row of samples."""
        means = samples.mean(axis=1)
        is_valid = ~np.isnan(samples)
        is_partial = np.isnan(means) & (is_valid.mean(axis=1) >= 0.5)
        if is_partial.any():
            means[is_partial] = np.nanmean(samples[is_partial], axis=1)
            if self._at_centre:
                rises = np.nan_to_num(samples[is_partial] - means[is_partial, None])
                means[is_partial] += _rise_to_centre(rises, is_valid[is_partial], offsets)
        return means


def _sample_offsets(pairs: int) -> Floats:
    """Rows of x and y in a square of side 1 around the origin: Gauss's points in each of pairs × pairs parts."""
    along_side = ((np.arange(pairs)[:, None] + 0.5 + _GAUSS) / pairs - 0.5).ravel()
    return np.reshape(np.meshgrid(along_side, along_side), (2, -1))


def _rise_to_centre(rises: Floats, is_valid: Floats, offsets: Floats) -> Floats:
    """From the centroid of each pixel's valid samples, along the plane that fits their rises above their mean."""
    centroids = np.einsum("ps,as->pa", is_valid, offsets) / is_valid.sum(axis=1, keepdims=True)
    spread = (offsets - centroids[:, :, None]) * is_valid[:, None]
    inverse = np.linalg.pinv(np.einsum("pas,pbs->pab", spread, spread), 1e-9)
    gradients = np.einsum("pab,pb->pa", inverse, np.einsum("pas,ps->pa", spread, rises))
    return -(gradients * centroids).sum(axis=1)


class ResolvedField(Field):
    """`slack` is the slope, per map unit, by which a pixel may always differ from its neighbours' heights."""

    def __init__(self, inner: Field, centres: EvaluatedField, dtype: np.dtype, slack: float) -> None:
        self.frame = inner.frame
        self.tile_shape = inner.tile_shape
        self._inner = inner
        self._centres = centres
        self._dtype = dtype
        half_turn = (full_turn(inner.frame.crs) or math.inf) / 2
        self._numbers = slack, _ROUNDING * float(np.finfo(dtype).eps), half_turn

    def read(self, window: Window, order: int, heights: Plane | None = None) -> Reading:
        if order == 0:
            return self._inner.read(window, order, heights)
        around = window.grown(1)
        own = window.within(around)
        z = np.empty(around.shape, self._dtype)
        dzdx, dzdy, *hessian = cast(Planes, self._inner.read(around, order, z).derivatives)
        if heights is not None:
            heights[:] = z[own]
        given = (*self._centres.places(around), z, dzdx, dzdy)
        planes = [np.array(np.broadcast_to(plane, around.shape), np.float64, order="C") for plane in given]
        gradient = list(np.empty((2, *around.shape)))
        stencil(resolved_gradient, 1, planes, gradient, self._numbers)
        derivatives = [np.ascontiguousarray(plane[own], self._dtype) for plane in (*gradient, *hessian)]
        return Reading(derivatives, saw_data=not np.isnan(z[own]).all())
