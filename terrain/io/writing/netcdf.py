"""What GDAL leaves undone in netCDF files.

GDAL ignores axes that lack CF attributes or are uneven, and takes a variable stored as (x, y) for one in (y, x).
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from rasterio.io import DatasetReader

from terrain.errors import InputError
from terrain.io.libraries.netcdf_lock import netcdf_lock
from terrain.io.reading.stated_axes import StatedAxis

if TYPE_CHECKING:
    import netCDF4


def stored_axes(dataset: DatasetReader, path: str) -> tuple[StatedAxis, StatedAxis] | None:
    """The coordinates of the variable's last two dimensions, in stored order, if it has them."""
    if dataset.driver != "netCDF" or not dataset.files or not os.path.isfile(dataset.files[0]):
        return None
    import netCDF4

    try:
        with netcdf_lock(), netCDF4.Dataset(dataset.files[0]) as file:
            _check_size(file, dataset.files[0], path)
            variable = _find(file, _variable_name(dataset))
            rows, columns = (_axis(dimension) for dimension in variable.get_dims()[-2:])
    except (OSError, LookupError, ValueError):
        return None
    if rows.values.shape + columns.values.shape != dataset.shape:
        return None
    return rows, columns


def rename_bands(path: str, names: Sequence[str]) -> None:
    """Give the variables Band1, Band2 and so on their bands' names, where netCDF allows those."""
    import netCDF4

    with netcdf_lock(), netCDF4.Dataset(path, "a") as file:
        for number, name in enumerate(names, 1):
            with suppress(KeyError, RuntimeError):
                file.renameVariable(f"Band{number}", name)


def _variable_name(dataset: DatasetReader) -> str:
    if dataset.name.upper().startswith("NETCDF:") and (name := dataset.name.rpartition(":")[2]):
        return name
    return dataset.tags(1)["NETCDF_VARNAME"]


def _find(group: netCDF4.Dataset, name: str) -> netCDF4.Variable:
    while "/" not in name and name not in group.variables and len(group.groups) == 1:
        (group,) = group.groups.values()
    return group[name]


def _axis(dimension: netCDF4.Dimension) -> StatedAxis:
    variable = dimension.group().variables[dimension.name]
    attributes: dict = {key: variable.getncattr(key) for key in variable.ncattrs()}
    return StatedAxis(variable.name, np.asarray(variable[:]), attributes)


def _check_size(file: netCDF4.Dataset, name: str, path: str) -> None:
    """The classic format reads zeros past the end of a file."""
    if file.data_model.startswith("NETCDF3"):
        needed = sum(variable.size * variable.dtype.itemsize for variable in file.variables.values())
        if os.path.getsize(name) < needed:
            raise InputError(f"{path} is truncated: it is shorter than its variables; get a fresh copy.")
