"""What GDAL leaves unread in netCDF files and Zarr stores.

GDAL ignores axes that lack CF attributes or are uneven, and takes a variable stored as (x, y) for one in (y, x).
"""

from __future__ import annotations

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from rasterio.io import DatasetReader

from terrain.errors import InputError
from terrain.io.gdal.datasets import GDAL_ERRORS, netcdf_lock, open_dataset
from terrain.io.reading.metadata.axes import Attributes, StatedAxis
from terrain.io.reading.metadata.grid_mappings import USUAL_MAPPINGS, mapping_name

if TYPE_CHECKING:
    import netCDF4

CF_DRIVERS = ("netCDF", "Zarr")


class StatedPlace(NamedTuple):
    """The coordinates of a variable's last two dimensions, in stored order, and what may state its CRS."""

    rows: StatedAxis
    columns: StatedAxis
    mapping: Attributes
    holders: tuple[Attributes, Attributes]
    """The attributes of the variable, and of the file."""


def stated_place(dataset: DatasetReader, path: str) -> StatedPlace | None:
    """None if the file is of another kind, is not on a disk, or lacks coordinates."""
    if dataset.driver not in CF_DRIVERS or not dataset.files or not os.path.isfile(dataset.files[0]):
        return None
    try:
        place = _in_netcdf(dataset, path) if dataset.driver == "netCDF" else _in_zarr(Path(dataset.files[0]).parent)
    except (OSError, LookupError, ValueError, *GDAL_ERRORS):
        return None
    if place.rows.values.shape + place.columns.values.shape != dataset.shape:
        return None
    return place


def needs_zarr_library(path: str) -> bool:
    """Whether this is a store in version 3 of Zarr, and not in the dialect of it that GDAL writes and reads."""
    folder = Path(os.path.expanduser(path))
    if not os.path.isfile(folder / "zarr.json"):
        return False
    try:
        descriptions = b"".join(file.read_bytes() for file in folder.glob("*/zarr.json"))
    except OSError:
        return False
    return b'"bytes"' in descriptions and b'"_CRS"' not in descriptions


def is_no_grid(store: str, variable: str) -> bool:
    """Whether an array in version 2 of Zarr is known to have fewer than two dimensions."""
    with suppress(OSError, LookupError, TypeError, ValueError):
        return len(json.loads(Path(store, variable, ".zarray").read_bytes())["shape"]) < 2
    return False


def _in_netcdf(dataset: DatasetReader, path: str) -> StatedPlace:
    import netCDF4

    with netcdf_lock(), netCDF4.Dataset(dataset.files[0]) as file:
        _check_size(file, dataset.files[0], path)
        variable = _find(file, _variable_name(dataset))
        rows, columns = (_netcdf_axis(dimension) for dimension in variable.get_dims()[-2:])
        beside = {**file.variables, **variable.group().variables}
        attrs = _attributes(variable)
        mappings = (_attributes(beside[name]) for name in _mapping_names(attrs, rows, columns) if name in beside)
        return StatedPlace(rows, columns, next(mappings, {}), (attrs, _attributes(file)))


def _in_zarr(array: Path) -> StatedPlace:
    """`array` is the folder of a variable in version 2 of the format."""
    attrs = _zarr_attributes(array)
    rows, columns = (_zarr_axis(array.parent / name) for name in attrs["_ARRAY_DIMENSIONS"][-2:])
    mappings = (_zarr_attributes(array.parent / name) for name in _mapping_names(attrs, rows, columns))
    return StatedPlace(rows, columns, next(filter(None, mappings), {}), (attrs, _zarr_attributes(array.parent)))


def _mapping_names(attrs: Attributes, rows: StatedAxis, columns: StatedAxis) -> list[str]:
    named = mapping_name(attrs.get("grid_mapping"), (rows.name, columns.name))
    return [name.rpartition("/")[2] for name in (named, *USUAL_MAPPINGS) if name]


def _variable_name(dataset: DatasetReader) -> str:
    if dataset.name.upper().startswith("NETCDF:") and (name := dataset.name.rpartition(":")[2]):
        return name
    return dataset.tags(1)["NETCDF_VARNAME"]


def _find(group: netCDF4.Dataset, name: str) -> netCDF4.Variable:
    while "/" not in name and name not in group.variables and len(group.groups) == 1:
        (group,) = group.groups.values()
    return group[name]


def _attributes(variable: netCDF4.Variable | netCDF4.Dataset) -> Attributes:
    return {key: variable.getncattr(key) for key in variable.ncattrs()}


def _netcdf_axis(dimension: netCDF4.Dimension) -> StatedAxis:
    variable = dimension.group().variables[dimension.name]
    return StatedAxis(variable.name, np.asarray(variable[:]), _attributes(variable))


def _zarr_attributes(array: Path) -> dict:
    file = array / ".zattrs"
    return json.loads(file.read_bytes()) if file.is_file() else {}


def _zarr_axis(array: Path) -> StatedAxis:
    with open_dataset(str(array)) as line:
        values = line.read(1).ravel()
        if (line.scales[0], line.offsets[0]) != (1, 0):
            values = values * line.scales[0] + line.offsets[0]
    return StatedAxis(array.name, values, _zarr_attributes(array))


def _check_size(file: netCDF4.Dataset, name: str, path: str) -> None:
    """The classic format reads zeros past the end of a file."""
    if file.data_model.startswith("NETCDF3"):
        needed = sum(variable.size * variable.dtype.itemsize for variable in file.variables.values())
        if os.path.getsize(name) < needed:
            raise InputError(f"{path} is truncated: it is shorter than its variables; get a fresh copy.")
