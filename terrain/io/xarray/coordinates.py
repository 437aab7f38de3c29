"""Finds the grid of an xarray object. The coordinates decide, since a stored transform goes stale on slicing."""

from __future__ import annotations

import os
from collections.abc import Hashable, Sequence
from contextlib import suppress

import numpy as np
import xarray as xr
from affine import Affine
from pyproj import CRS

from terrain.errors import InputError, OptionError, warn
from terrain.grid.grid import Floats, Grid
from terrain.io.gdal.datasets import PIXEL_UNITS
from terrain.io.reading.metadata.axes import Attributes, StatedAxis, agree, grid_of_axes, is_a_longitude, runs_along
from terrain.io.reading.metadata.grid_mappings import (
    CRS_KEYS,
    USUAL_MAPPINGS,
    is_mapping,
    mapping_name,
    stated_crs,
    under_crs,
)

Labelled = xr.DataArray | xr.Dataset


def spatial_dims(data: Labelled) -> tuple[Hashable, Hashable]:
    """The dimensions of rows and of columns: by name or CF attributes, or else the last two."""
    dims = list(data.dims)
    if dims == ["y", "x"]:
        return "y", "x"
    y = next((dim for dim in dims if _runs_along(data, dim, "y")), None)
    x = next((dim for dim in dims if _runs_along(data, dim, "x")), None)
    others = [dim for dim in dims if dim not in (y, x)]
    if len(dims) > 2:  # A band or a time of length one is no axis.
        others.sort(key=lambda dim: data.sizes[dim] > 1)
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
    sizes = data.sizes
    shape = sizes[y_dim], sizes[x_dim]
    if 0 in shape:
        raise InputError(f"The array is empty ({shape[0]} × {shape[1]}); a slice along y must follow the order of y.")
    mapping = _grid_mapping(data, (str(y_dim), str(x_dim)))
    stored = _stored_transform(data, mapping)
    x = coordinate(data, x_dim, "x")
    y = coordinate(data, y_dim, "y")
    crs = _crs(data, mapping, x)
    if x is None or y is None:
        transform = _from_planes(data, (y_dim, x_dim), stored) or stored
        if transform is None:
            warn("The array lacks x or y coordinates, so it is taken in pixel units with north at the top.")
        return _with_known_axis(Grid(shape, transform or PIXEL_UNITS, crs), x, y)
    if (to_map := _pixels_to_map(data, x, stored)) is not None:
        pixels = grid_of_axes(x, y, None, Affine.identity())
        if not pixels.is_even:
            raise InputError("A rotated grid must keep evenly spaced rows and columns; select from it with slices.")
        return Grid(shape, _compose(to_map, pixels.transform), crs)
    # Writers that store a transform copy their axes' units from the CRS, and leave them when that is replaced.
    return grid_of_axes(*under_crs(x, y, crs, trusts_labels="GeoTransform" not in mapping), stored)


def with_its_crs(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """One variable. The CRS may be another variable or an attribute of the Dataset, which indexing leaves behind."""
    data = dataset[name]
    scalars = {key: variable for key, variable in dataset.data_vars.items() if variable.ndim == 0}
    inherited = {key: value for key, value in dataset.attrs.items() if key in CRS_KEYS}
    return data.assign_coords(scalars).assign_attrs(inherited | data.attrs)


def coordinate(data: Labelled, dim: Hashable, direction: str) -> StatedAxis | None:
    """The coordinate along a dimension: its own, or another that is named like this direction."""
    variables = data.coords.variables
    if dim in variables:
        return StatedAxis(str(dim), variables[dim].values, variables[dim].attrs)
    for name, variable in variables.items():
        if variable.dims == (dim,) and _runs_along(data, name, direction):
            return StatedAxis(str(name), variable.values, variable.attrs)
    return None


def _with_known_axis(implied: Grid, x: StatedAxis | None, y: StatedAxis | None) -> Grid:
    """Where only one axis has coordinates, they still decide for that axis."""
    if (x is None and y is None) or not implied.is_rectilinear:
        return implied
    columns, rows = implied.centres()
    x = x or StatedAxis("x", columns, {})
    y = y or StatedAxis("y", rows, {})
    return grid_of_axes(x, y, implied.crs, implied.transform)


def _runs_along(data: Labelled, name: Hashable, direction: str) -> bool:
    variables = data.coords.variables
    attrs = variables[name].attrs if name in variables else {}
    return runs_along(name, attrs, direction)


def _compose(outer: Affine, inner: Affine) -> Affine:
    product = np.reshape(tuple(outer), (3, 3)) @ np.reshape(tuple(inner), (3, 3))
    return Affine(*product[:2].ravel().tolist())


def _pixels_to_map(data: Labelled, x: StatedAxis, stored: Affine | None) -> Affine | None:
    """The transform of a rotated grid whose coordinates count pixels, as ours and odc-geo's do."""
    variables = data.coords.variables
    if x.name in variables and "_transform" in (encoding := variables[x.name].encoding):
        return Affine(*encoding["_transform"][:6])
    if stored is None or (stored.b == 0 and stored.d == 0):
        return None
    counts_pixels = x.attrs.get("units") == "pixel" or (x.values % 1 == 0.5).all()
    return stored if counts_pixels else None


def _from_planes(data: Labelled, dims: tuple[Hashable, Hashable], stored: Affine | None) -> Affine | None:
    """The transform of two-dimensional coordinates, which is how rioxarray describes a rotated grid."""
    planes = {str(name).lower(): plane for name, plane in data.coords.variables.items() if set(plane.dims) == set(dims)}
    pairs = [("xc", "yc"), ("x", "y"), ("easting", "northing")]
    if stored is None:
        pairs += [("lon", "lat"), ("longitude", "latitude")]
    known = stored or Affine(0, 0, 0, 0, 0, 0)
    for x_name, y_name in pairs:
        if x_name in planes and y_name in planes:
            x_terms = _terms_of_plane(x_name, planes[x_name].transpose(*dims).values, known[:3])
            y_terms = _terms_of_plane(y_name, planes[y_name].transpose(*dims).values, known[3:6])
            return Affine(*x_terms, *y_terms)
    return None


def _terms_of_plane(name: str, values: Floats, known: Sequence[float]) -> tuple[float, float, float]:
    """One row of a transform: the known one if the coordinate agrees with it, else that which its corners give."""
    rows, columns = values.shape
    first = float(values[0, 0])
    across, down, _ = known
    if columns > 1:
        across = (float(values[0, -1]) - first) / (columns - 1)
    if rows > 1:
        down = (float(values[-1, 0]) - first) / (rows - 1)
    measured = across, down, first - (across + down) / 2
    row = np.arange(rows)[:, None] + 0.5
    column = np.arange(columns) + 0.5
    for a, b, c in (known, measured):
        if agree(values, a * column + b * row + c, float(np.hypot(a, b))):
            return a, b, c
    raise InputError(f"The coordinate {name!r} is curvilinear; treat the pixels as points, with fit_points.")


def _layers(data: Labelled) -> list[Labelled]:
    if isinstance(data, xr.DataArray):
        return [data]
    return [data, *data.data_vars.values()]


def _grid_mapping(data: Labelled, axes: tuple[str, str]) -> Attributes:
    """The attributes of the variable that describes the CRS."""
    variables = data.coords.variables if isinstance(data, xr.DataArray) else data.variables
    stated = [place.get("grid_mapping") for layer in _layers(data) for place in (layer.encoding, layer.attrs)]
    named = [name for text in stated if (name := mapping_name(text, axes))]
    for name in (*named, *USUAL_MAPPINGS):
        if name in variables:
            return variables[name].attrs
    # Arithmetic drops the encoding that names it, and keeps the variable.
    found = [variable.attrs for variable in variables.values() if not variable.ndim and is_mapping(variable.attrs)]
    if found:
        return _fitting(found, data, axes[1])
    if any(key in data.attrs for key in CRS_KEYS):
        return {}
    left_behind = _left_in_its_file(data, named)
    if named and not left_behind:
        warn(f"The array's CRS is in a variable {named[0]!r} that it lacks; open the file with decode_coords='all'.")
    return left_behind


def _left_in_its_file(data: Labelled, named: list[str]) -> Attributes:
    """A DataArray that is picked out of a Dataset takes along neither its other variables nor its attributes."""
    source = data.encoding.get("source")
    if not isinstance(source, str) or "rasterio_dtype" in data.encoding or not (named or os.path.isfile(source)):
        return {}
    with suppress(OSError, ValueError, OptionError), xr.open_dataset(source, decode_cf=False) as origin:
        for name in (*named, *USUAL_MAPPINGS):
            if name in origin.variables:
                return origin[name].attrs
        if crs := stated_crs({}, [origin.attrs], None):
            return {"crs_wkt": crs}
    return {}


def _fitting(mappings: list[Attributes], data: Labelled, x_dim: str) -> Attributes:
    """Where there are several, one is for the axes and the other for each pixel's longitude and latitude."""
    x = coordinate(data, x_dim, "x")
    is_longitude = x is not None and is_a_longitude(x)
    fitting = [attrs for attrs in mappings if (attrs.get("grid_mapping_name") == "latitude_longitude") == is_longitude]
    return (fitting or mappings)[0]


def _stored_transform(data: Labelled, mapping: Attributes) -> Affine | None:
    with suppress(KeyError, TypeError, ValueError):
        return Affine.from_gdal(*map(float, str(mapping["GeoTransform"]).split()))
    with suppress(KeyError, TypeError, ValueError):
        return Affine(*map(float, data.attrs["transform"][:6]))
    return None


def _crs(data: Labelled, mapping: Attributes, x: StatedAxis | None) -> CRS | None:
    try:
        return stated_crs(mapping, [layer.attrs for layer in _layers(data)], x)
    except OptionError as error:
        raise InputError(f"The array's CRS cannot be understood: {' '.join(str(error).split())}") from error
