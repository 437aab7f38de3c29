"""Scattered heights as users give them, made into distinct points in an order that depends on their places alone."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS

from terrain.errors import InputError, warn
from terrain.grid.grid import Floats
from terrain.kernels.points.ordering import curve_positions
from terrain.kernels.points.topology import Indices
from terrain.records import record
from terrain.scattered.frame import Frame

ON_ONE_LINE = "The points all lie on one line; a surface needs at least one point off it."


@record
class Samples:
    """Distinct points with heights. x and y are map coordinates, with longitudes on one side of the frame's seam."""

    x: Floats
    y: Floats
    z: Floats
    point_of_row: Indices
    """Which point each row of the input became, or -1 if it was skipped."""
    dtype: np.dtype[np.floating]
    crs: CRS | None
    frame: Frame

    def mean_per_point(self, name: str, values: ArrayLike) -> Floats:
        """One number for each row of the input, averaged over the rows of each point."""
        flat = as_floats(name, values).ravel()
        is_used = self.point_of_row >= 0
        if flat.size != is_used.size:
            raise InputError(f"{name} must have one value for each of the {is_used.size:,} points; got {flat.size:,}.")
        missing = np.flatnonzero(is_used & ~np.isfinite(flat))
        if missing.size:
            raise InputError(f"{name} is {flat[missing[0]]} at index {missing[0]}; every height needs a number there.")
        points = self.point_of_row[is_used]
        return np.bincount(points, flat[is_used]) / np.bincount(points)


def as_floats(name: str, values: ArrayLike) -> Floats:
    """Any real numbers as float64, with NaN for those that are masked."""
    try:
        array: Floats = np.ma.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"got {array.dtype}")
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}.") from error


def collect(x: ArrayLike, y: ArrayLike, z: ArrayLike, crs: CRS | None) -> Samples:
    """Skip rows that lack a number and average those that share a position, counting both in warnings."""
    arrays = as_floats("x", x), as_floats("y", y), as_floats("z", z)
    if len({np.squeeze(array).shape for array in arrays}) != 1:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise InputError(f"x, y and z must have one shape, with a value for each point; got {shapes}.")
    xs, ys, zs = (array.ravel() for array in arrays)
    point_of_row = np.full(zs.size, -1, np.int32)
    rows = np.flatnonzero(np.isfinite(xs) & np.isfinite(ys) & np.isfinite(zs))
    _require_three(rows.size)
    if rows.size < zs.size:
        warn(f"Skipped {zs.size - rows.size:,} of {zs.size:,} points that have no height or no position.")
        xs, ys, zs = (column[rows] for column in (xs, ys, zs))

    frame = Frame.around(xs, ys, crs)
    xs = frame.unwrap(xs)
    order, is_new = _sort_by_place(*frame.place(xs, ys), zs)
    point_of_row[rows[order]] = np.cumsum(is_new, dtype=np.int32) - 1
    firsts = order[is_new]
    heights = zs[order]
    _require_three(firsts.size)
    repeats = order.size - firsts.size
    if repeats:
        warn(f"Averaged the heights at repeated positions: {repeats:,} of {order.size:,} points repeat another.")
        heights = _means_of_runs(heights, np.flatnonzero(is_new))
    return Samples(xs[firsts], ys[firsts], heights, point_of_row, _result_type(z), crs, frame)


def _means_of_runs(heights: Floats, starts: NDArray[np.intp]) -> Floats:
    counts = np.diff(starts, append=heights.size)
    # Averaging differences leaves equal heights exactly as they are.
    differences = heights - heights[starts].repeat(counts)
    return heights[starts] + np.add.reduceat(differences, starts) / counts


def _result_type(z: ArrayLike) -> np.dtype[np.floating]:
    given = np.asarray(z).dtype
    if given.kind == "f" and given.itemsize >= 8:
        return np.dtype(np.float64)
    return np.dtype(np.float32)


def _require_three(count: int) -> None:
    if count < 3:
        raise InputError(f"A surface needs at least three points with heights at different positions; got {count}.")


def _sort_by_place(x: Floats, y: Floats, z: Floats) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The order along a Hilbert curve, then by x, y and z; and which points in it differ from the one before."""
    positions = curve_positions(x, y)
    order = np.argsort(positions)
    ties = np.flatnonzero(np.diff(positions[order]) == 0)
    places = np.union1d(ties, ties + 1)
    tied = order[places]
    order[places] = tied[np.lexsort((z[tied], y[tied], x[tied], positions[tied]))]
    earlier = order[ties]
    later = order[ties + 1]
    is_new = np.ones(order.size, bool)
    is_new[ties + 1] = (x[earlier] != x[later]) | (y[earlier] != y[later])
    return order, is_new
