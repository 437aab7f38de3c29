"""Makes a grid of labelled axes, as netCDF files and xarray have them, even if their coordinates were rounded."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from affine import Affine
from pyproj import CRS

from terrain.errors import InputError
from terrain.grid.grid import Floats, Grid, Spacing

Attributes: TypeAlias = Mapping[Hashable, object]
"""Those of a netCDF variable, or of an xarray object."""

_LONGITUDES = {"lon", "long", "longitude"}
_LATITUDES = {"lat", "latitude"}
_COMPASS = {"x": "east", "y": "north"}
_NAMES = {
    "x": {"x", "easting", "projection_x_coordinate", "rlon", "grid_longitude", *_LONGITUDES},
    "y": {"y", "northing", "projection_y_coordinate", "rlat", "grid_latitude", *_LATITUDES},
}

_MOST_DECIMALS = 9
_COARSEST = 0.4
"""The largest rounding that is undone, in steps."""
_CHANCE = 5e-5
"""How unlikely it must be that an uneven axis fits by accident."""


class StatedAxis(NamedTuple):
    """The centres of the columns, or of the rows, as a source lists them."""

    name: str
    values: Floats
    attrs: Attributes

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind in "iuf"


def runs_along(name: object, attrs: Attributes, direction: str) -> bool:
    """Whether a name or its CF attributes say 'x' or 'y'."""
    labels = {str(label).lower() for label in (name, attrs.get("axis"), attrs.get("standard_name"))}
    return bool(labels & _NAMES[direction]) or _in_degrees(attrs, _COMPASS[direction])


def is_a_longitude(x: StatedAxis) -> bool:
    return x.name.lower() in _LONGITUDES or _in_degrees(x.attrs, "east")


def have_units_of_degrees(x: StatedAxis, y: StatedAxis) -> bool:
    return _in_degrees(x.attrs, "east") and _in_degrees(y.attrs, "north")


def say_degrees(x: StatedAxis, y: StatedAxis) -> bool:
    """Whether these are longitude and latitude."""
    by_standard = (x.attrs.get("standard_name"), y.attrs.get("standard_name")) == ("longitude", "latitude")
    by_name = x.name.lower() in _LONGITUDES and y.name.lower() in _LATITUDES
    if not (have_units_of_degrees(x, y) or by_standard or by_name) or not (x.is_numeric and y.is_numeric):
        return False
    return bool(np.abs(y.values).max() <= 90.001 and np.abs(x.values).max() <= 540)


def grid_of_axes(x: StatedAxis, y: StatedAxis, crs: CRS | None, stored: Affine | None = None) -> Grid:
    """The grid with these centres. A stored transform gives the exact terms wherever the centres agree with it."""
    stored_columns = stored_rows = None
    if stored is not None:
        stored_columns = Spacing(stored.c, stored.a)
        stored_rows = Spacing(stored.f, stored.e)
    columns = _spacing(x, stored_columns)
    rows = _spacing(y, stored_rows)
    # A lone row or column that nothing else describes has square pixels.
    if columns.step == 0:
        columns = _centred(columns.edge, abs(rows.step) or 1.0)
    if rows.step == 0:
        rows = _centred(rows.edge, -abs(columns.step))
    return Grid.from_spacings((y.values.size, x.values.size), columns, rows, crs)


def agree(values: Floats, centres: Floats, step: float) -> bool:
    """Whether coordinates are these centres, to the precision that they were stored with."""
    error = float(np.abs(values - centres).max())
    if error == 0:
        return True
    largest = float(np.abs(centres).max())
    if error <= 1e-7 * abs(step) + 4 * np.spacing(largest):
        return True
    if values.dtype.kind != "f" or error > 1.5 * np.spacing(np.float32(largest)):
        return False
    if values.itemsize < 8:
        return True
    # float32 coordinates are often widened after the damage is done.
    return error < 0.05 * abs(step) and bool((values.astype(np.float32) == values).all())


def _in_degrees(attrs: Attributes, direction: str) -> bool:
    units = str(attrs.get("units")).lower()
    spelling = units.replace("degrees", "degree").replace("_", "").replace(" ", "")
    return spelling in (f"degree{direction}", f"degree{direction[0]}")


def _centred(centre: float, step: float) -> Spacing:
    return Spacing(centre - step / 2, step)


def _spacing(axis: StatedAxis, stored: Spacing | None) -> Spacing:
    """The step is 0 for one pixel of unknown size."""
    name = axis.name
    if not axis.is_numeric or not np.isfinite(axis.values).all():
        raise InputError(f"The coordinate {name!r} must hold finite numbers: the map position of each pixel's centre.")
    values = axis.values
    centres = values.astype(np.float64)
    pixels = np.arange(values.size) + 0.5
    if stored is not None and stored.step != 0:
        skipped = round((centres[0] - stored.edge) / stored.step - 0.5)
        sliced = Spacing(stored.edge + skipped * stored.step, stored.step)
        if agree(values, sliced.to_map(pixels), stored.step):
            return sliced
    if values.size == 1:
        return _centred(float(centres[0]), stored.step if stored else 0.0)
    step = float(centres[-1] - centres[0]) / (values.size - 1)
    even = _centred(float(centres[0]), step)
    if step != 0 and agree(values, even.to_map(pixels), step):
        return even
    if not (np.diff(centres) * step > 0).all():
        raise InputError(f"The coordinate {name!r} repeats or changes direction; use sortby and drop_duplicates first.")
    return even_behind(values) or Spacing.of_centres(centres)


def even_behind(values: Floats) -> Spacing | None:
    """The simplest even axis that rounds to these values, if any does."""
    place = _rounding_of(values)
    if not place:
        return None
    centres = values.astype(np.float64)
    pixels = np.arange(values.size) + 0.5
    best = _best_step(centres, place)
    # Steps are whole parts of a degree, such as 1/3600, and grids lie on multiples of half their step.
    steps = [1 / (round(1 / best / parts) * parts) for parts in (3600, 60, 1) if abs(1 / best) >= parts / 2 + 1]
    for step in (*steps, best):
        edges = centres - step * pixels
        middle = float(edges.min() + edges.max()) / 2
        for edge in (round(2 * middle / step) * step / 2, middle):
            if _rounds_to(edge + step * pixels, values, place):
                return Spacing(edge, step)
    return None


def are_rounded_from(values: Floats, centres: Floats) -> bool:
    place = _rounding_of(values)
    return place > 0 and _rounds_to(centres, values, place)


def _rounding_of(values: Floats) -> float:
    """The last decimal place of coordinates that are uneven, if it is fine enough to be the cause. Otherwise 0."""
    if values.size < 4:
        return 0.0
    noise = _noise(values)
    centres = values.astype(np.float64)
    gaps = np.diff(centres)
    step = abs(float(gaps.mean()))
    if step == 0 or np.ptp(gaps) <= 2 * noise:
        return 0.0
    for decimals in range(_MOST_DECIMALS + 1):
        place = 10.0**-decimals
        if place > 2 * noise and np.abs(centres - centres.round(decimals)).max() <= noise:
            share = place / step
            return place if share <= _COARSEST and share ** (values.size - 2) < _CHANCE else 0.0
    return 0.0


def _rounds_to(centres: Floats, values: Floats, place: float) -> bool:
    """Whether the values are these centres, rounded to this decimal place."""
    return bool(np.abs(values - centres).max() <= 0.501 * place + _noise(values))


def _noise(values: Floats) -> float:
    """The error of storing them in binary."""
    largest = np.abs(values).max()
    if values.dtype == np.float32:
        return float(np.spacing(largest)) / 2
    return 4 * float(np.spacing(float(largest)))


def _best_step(centres: Floats, place: float) -> float:
    """That which leaves the narrowest band of errors. The width is convex in the step, so bisection finds it."""
    index = np.arange(centres.size)
    low = (centres[-1] - centres[0] - 2 * place) / index[-1]
    high = (centres[-1] - centres[0] + 2 * place) / index[-1]
    for _ in range(30):
        step = (low + high) / 2
        errors = centres - step * index
        if errors.argmax() > errors.argmin():
            low = step
        else:
            high = step
    return float(step)
