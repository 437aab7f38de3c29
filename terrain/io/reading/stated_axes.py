"""Makes a grid of labelled axes, as netCDF files and xarray have them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

from terrain.errors import InputError
from terrain.grid.grid import Floats, Grid

_LONGITUDES, _LATITUDES = {"lon", "long", "longitude"}, {"lat", "latitude"}
_NAMES = {
    "x": {"x", "easting", "projection_x_coordinate", *_LONGITUDES},
    "y": {"y", "northing", "projection_y_coordinate", *_LATITUDES},
}
_KILOMETRES = {"km", "kilometre", "kilometres", "kilometer", "kilometers"}


class Axis(NamedTuple):
    """The centres of the columns, or of the rows."""

    name: str
    values: NDArray[Any]
    attrs: Mapping[Any, Any]


class _Spacing(NamedTuple):
    edge: float
    step: float
    uneven: tuple[float, ...] | None = None


def runs_along(name: object, attrs: Mapping[Any, Any], direction: str) -> bool:
    """Whether a name or its CF attributes say 'x' or 'y'."""
    labels = {str(label).lower() for label in (name, attrs.get("axis"), attrs.get("standard_name"))}
    return bool(labels & _NAMES[direction]) or _in_degrees(attrs, "east" if direction == "x" else "north")


def say_degrees(x: Axis, y: Axis) -> bool:
    """Whether these are longitude and latitude."""
    by_units = _in_degrees(x.attrs, "east") and _in_degrees(y.attrs, "north")
    by_name = x.name.lower() in _LONGITUDES and y.name.lower() in _LATITUDES
    if not (by_units or by_name) or x.values.dtype.kind not in "iuf" or y.values.dtype.kind not in "iuf":
        return False
    return bool(np.abs(y.values).max() <= 90.001 and np.abs(x.values).max() <= 540)


def grid_of_axes(x: Axis, y: Axis, crs: CRS | None, stored: Affine | None = None) -> Grid:
    """The grid with these centres. A stored transform gives the exact terms wherever the centres agree with it."""
    columns = _spacing(x, crs, _Spacing(stored.c, stored.a) if stored else None)
    rows = _spacing(y, crs, _Spacing(stored.f, stored.e) if stored else None)
    # A lone row or column that nothing else describes has square pixels.
    if columns.step == 0:
        columns = _centred(columns.edge, abs(rows.step) or 1.0)
    if rows.step == 0:
        rows = _centred(rows.edge, -abs(columns.step))
    transform = Affine(columns.step, 0, columns.edge, 0, rows.step, rows.edge)
    return Grid((y.values.size, x.values.size), transform, crs, columns.uneven, rows.uneven)


def agree(values: NDArray[Any], centres: Floats, step: float) -> bool:
    """Whether coordinates are these centres, to the precision that they were stored with."""
    largest = float(np.abs(centres).max())
    error = float(np.abs(values - centres).max())
    if error <= 1e-7 * abs(step) + 4 * np.spacing(largest):
        return True
    if values.dtype.kind != "f" or error > 1.5 * np.spacing(np.float32(largest)):
        return False
    # float32 coordinates are often widened after the damage is done.
    return values.itemsize < 8 or (error < 0.05 * abs(step) and bool((values.astype(np.float32) == values).all()))


def _in_degrees(attrs: Mapping[Any, Any], direction: str) -> bool:
    spelling = str(attrs.get("units")).lower().replace("degrees", "degree").replace("_", "").replace(" ", "")
    return spelling in (f"degree{direction}", f"degree{direction[0]}")


def _centred(centre: float, step: float) -> _Spacing:
    return _Spacing(centre - step / 2, step)


def _spacing(axis: Axis, crs: CRS | None, stored: _Spacing | None) -> _Spacing:
    """The step is 0 for one pixel of unknown size."""
    name, values, attrs = axis
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise InputError(f"The coordinate {name!r} must hold finite numbers: the map position of each pixel's centre.")
    if str(attrs.get("units")).lower() in _KILOMETRES and crs is not None and crs.is_projected:
        values = values * (1000 / crs.axis_info[0].unit_conversion_factor)  # CF allows this under a CRS in metres.
    centres, index = values.astype(np.float64), np.arange(values.size) + 0.5
    if stored is not None and stored.step != 0:
        skipped = round((centres[0] - stored.edge) / stored.step - 0.5)
        edge = stored.edge + skipped * stored.step
        if agree(values, edge + stored.step * index, stored.step):
            return _Spacing(edge, stored.step)
    if values.size == 1:
        return _centred(float(centres[0]), stored.step if stored else 0.0)
    step = float(centres[-1] - centres[0]) / (values.size - 1)
    even = _centred(float(centres[0]), step)
    if step != 0 and agree(values, even.edge + step * index, step):
        return even
    if not (np.diff(centres) * step > 0).all():
        raise InputError(f"The coordinate {name!r} repeats or changes direction; use sortby and drop_duplicates first.")
    grid = Grid.from_centres(centres, (0, 1))
    return _Spacing(grid.transform.c, grid.transform.a, grid.uneven_x)
