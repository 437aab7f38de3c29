"""Finds the grid of an xarray object. The coordinates decide, since a stored transform goes stale on slicing."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from terrain.errors import InputError, OptionError, warn
from terrain.grid.crs import parse_crs
from terrain.grid.grid import Grid
from terrain.io.gdal import PIXEL_UNITS
from terrain.io.reading.stated_axes import Axis, agree, grid_of_axes, runs_along, say_degrees

Labelled = xr.DataArray | xr.Dataset


def spatial_dims(data: Labelled) -> tuple[Hashable, Hashable]:
    """The dimensions of rows and of columns: by name or CF attributes, or else the last two."""
    dims = list(data.sizes)
    y, x = (next((dim for dim in dims if _runs_along(data, dim, axis)), None) for axis in "yx")
    others = [dim for dim in dims if dim not in (y, x)]
    others.sort(key=lambda dim: data.sizes[dim] > 1 if len(dims) > 2 else 0)
    if x is None and others:
        x = others.pop()
    if y is None and others:
        y = others.pop()
    if x is None or y is None or x == y:
        raise InputError(f"Heights need two dimensions, such as (y, x), but these have {tuple(dims)}.")
    return y, x


def grid_of(data: Labelled) -> Grid:
    """The grid of a DataArray or a Dataset, with rows and columns as `spatial_dims` finds them."""
    y_dim, x_dim = spatial_dims(data)
    shape = data.sizes[y_dim], data.sizes[x_dim]
    if 0 in shape:
        raise InputError(f"The array is empty ({shape[0]} × {shape[1]}); a slice along y must follow the order of y.")
    mapping = _grid_mapping(data)
    stored = _stored_transform(data, mapping)
    x, y = coordinate(data, x_dim, "x"), coordinate(data, y_dim, "y")
    crs = _crs(data, mapping, x)
    if x is None or y is None:
        transform = _from_planes(data, (y_dim, x_dim), stored) or stored
        if transform is None:
            warn("The array lacks x or y coordinates, so it is taken in pixel units with north at the top.")
        implied = Grid(shape, transform or PIXEL_UNITS, crs)
        if (x is None and y is None) or not implied.is_rectilinear:
            return implied
        columns, rows = implied.centres()
        return grid_of_axes(x or Axis("x", columns, {}), y or Axis("y", rows, {}), crs, implied.transform)
    if (to_map := _pixels_to_map(x, data.coords[x.name].encoding if x.name in data.coords else {}, stored)) is not None:
        pixels = grid_of_axes(x, y, None, Affine.identity())
        if not pixels.is_even:
            raise InputError("A rotated grid must keep evenly spaced rows and columns; select from it with slices.")
        return Grid(shape, _compose(to_map, pixels.transform), crs)
    return grid_of_axes(x, y, crs or (_parsed("EPSG:4326") if say_degrees(x, y) else None), stored)


def coordinate(data: Labelled, dim: Hashable, direction: str) -> Axis | None:
    """The coordinate along a dimension: its own, or another that is named like this direction."""
    variables = data.coords.variables
    names = (name for name in variables if variables[name].dims == (dim,) and _runs_along(data, name, direction))
    name = dim if dim in variables else next(names, None)
    return None if name is None else Axis(str(name), variables[name].values, variables[name].attrs)


def _runs_along(data: Labelled, name: Hashable, direction: str) -> bool:
    return runs_along(name, data.coords.variables[name].attrs if name in data.coords else {}, direction)


def _compose(outer: Affine, inner: Affine) -> Affine:
    return Affine(*(np.reshape(tuple(outer), (3, 3)) @ np.reshape(tuple(inner), (3, 3)))[:2].ravel().tolist())


def _pixels_to_map(x: Axis, encoding: dict[Any, Any], stored: Affine | None) -> Affine | None:
    """The transform of a rotated grid whose coordinates count pixels, as ours and odc-geo's do."""
    if "_transform" in encoding:
        return Affine(*encoding["_transform"][:6])
    is_rotated = stored is not None and (stored.b != 0 or stored.d != 0)
    return stored if is_rotated and (x.attrs.get("units") == "pixel" or (x.values % 1 == 0.5).all()) else None


def _from_planes(data: Labelled, dims: tuple[Hashable, Hashable], stored: Affine | None) -> Affine | None:
    """The transform of two-dimensional coordinates, which is how rioxarray describes a rotated grid."""
    planes = {str(name).lower(): plane for name, plane in data.coords.variables.items() if set(plane.dims) == set(dims)}
    pairs = [("xc", "yc"), ("x", "y"), ("easting", "northing")]
    if stored is None:
        pairs += [("lon", "lat"), ("longitude", "latitude")]
    pair = next((pair for pair in pairs if set(pair) <= set(planes)), None)
    if pair is None:
        return None
    terms: list[float] = []
    for name, known in zip(pair, (stored[:3], stored[3:6]) if stored else ((0, 0, 0), (0, 0, 0)), strict=True):
        values = planes[name].transpose(*dims).values
        row, column = (index + 0.5 for index in np.indices(values.shape, sparse=True))
        across = (float(values[0, -1]) - float(values[0, 0])) / (column.size - 1) if column.size > 1 else known[0]
        down = (float(values[-1, 0]) - float(values[0, 0])) / (row.size - 1) if row.size > 1 else known[1]
        for a, b, c in (known, (across, down, float(values[0, 0]) - (across + down) / 2)):
            if agree(values, a * column + b * row + c, float(np.hypot(a, b))):
                terms += [a, b, c]
                break
        else:
            raise InputError(f"The coordinate {name!r} is curvilinear; treat the pixels as points, with fit_points.")
    return Affine(*terms)


def _layers(data: Labelled) -> list[Any]:
    return [data] if isinstance(data, xr.DataArray) else [data, *data.data_vars.values()]


def _grid_mapping(data: Labelled) -> dict[str, Any]:
    """The attributes of the variable that describes the CRS."""
    variables = data.coords.variables if isinstance(data, xr.DataArray) else data.variables
    named = [place.get("grid_mapping") for layer in _layers(data) for place in (layer.encoding, layer.attrs)]
    for name in (*(str(name).partition(":")[0] for name in named if name), "spatial_ref", "crs"):
        if name in variables:
            return variables[name].attrs
    name = str(data.attrs.get("grid_mapping", ""))
    if not name or "crs" in data.attrs:
        return {}
    # xarray.open_dataset leaves this variable behind when one picks a DataArray out of the Dataset.
    with suppress(KeyError, OSError, ValueError), xr.open_dataset(data.encoding["source"], decode_cf=False) as origin:
        return origin[name].attrs
    warn(f"The array's CRS is in a variable {name!r} that it lacks; open the file with decode_coords='all'.")
    return {}


def _stored_transform(data: Labelled, mapping: dict[str, Any]) -> Affine | None:
    with suppress(KeyError, TypeError, ValueError):
        return Affine.from_gdal(*map(float, mapping["GeoTransform"].split()))
    with suppress(KeyError, TypeError, ValueError):
        return Affine(*map(float, data.attrs["transform"][:6]))
    return None


def _crs(data: Labelled, mapping: dict[str, Any], x: Axis | None) -> CRS | None:
    stated = [mapping.get("crs_wkt"), mapping.get("spatial_ref")]
    stated += [layer.attrs.get("crs") for layer in (*_layers(data), x) if layer is not None]
    value = next((value for value in stated if value is not None and str(value)), None)
    try:
        if value is None:
            return CRS.from_cf(mapping) if "grid_mapping_name" in mapping else None
        return _parsed(value) if isinstance(value, str) else parse_crs(value)
    except (OptionError, CRSError, KeyError) as error:
        raise InputError(f"The array's CRS cannot be understood: {' '.join(str(error).split())}") from error


@lru_cache(maxsize=32)
def _parsed(text: str) -> CRS | None:
    return parse_crs(text.removeprefix("+init="))
