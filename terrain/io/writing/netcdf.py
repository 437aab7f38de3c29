"""What GDAL leaves undone in the netCDF files that it writes."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from terrain.io.libraries.netcdf_lock import netcdf_lock


def rename_bands(path: str, names: Sequence[str]) -> None:
    """Give the variables Band1, Band2 and so on their bands' names, where netCDF allows those."""
    import netCDF4

    with netcdf_lock(), netCDF4.Dataset(path, "a") as file:
        for number, name in enumerate(names, 1):
            with suppress(KeyError, RuntimeError):
                file.renameVariable(f"Band{number}", name)
