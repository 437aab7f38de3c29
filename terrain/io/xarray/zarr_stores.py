"""Version 3 of Zarr, which xarray writes by default and the GDAL in rasterio's wheels cannot read."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace

import xarray as xr
from pyproj import CRS

from terrain.errors import InputError, import_extra
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.reading.array_raster import ArrayRaster
from terrain.io.reading.decoding import SentinelWatch, nodata_with
from terrain.io.reading.metadata.bands import BandChoice, choose_among, holds_positions
from terrain.io.reading.opening.local_paths import state_of
from terrain.io.xarray.coordinates import grid_of, spatial_dims, with_its_crs
from terrain.io.xarray.labelled import pending_decoding
from terrain.kernels.planes import Plane
from terrain.model.meaning import Meaning


class ZarrRaster(ArrayRaster):
    """One variable of a store. xarray reads only the chunks under each window."""

    def __init__(self, path: str, band: BandChoice, crs: CRS | None, nodata: float | None) -> None:
        folder = os.path.abspath(os.path.expanduser(path))
        data = _variable(_opened(folder, path), path, band)
        own_crs = None
        if crs is not None:
            with suppress(InputError):
                own_crs = grid_of(data).crs
            data = data.drop_vars([name for name, value in data.coords.items() if not value.ndim]).assign_attrs(crs=crs)
        decoding = pending_decoding(data)
        decoding = replace(decoding, nodata=nodata_with(decoding.nodata, nodata))
        meaning = Meaning.stated_by(data.name, data.attrs).yielding_to(crs, own_crs)
        self.label = path
        self.files = (folder,)
        self._variable_folder = os.path.join(folder, str(data.name))
        super().__init__(data.variable, grid_of(data), meaning, decoding)  # type: ignore[arg-type]
        self.sentinels = SentinelWatch(path)

    def read_unchecked(self, window: Window) -> Plane:
        try:
            return super().read_unchecked(window)
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"Cannot read {self.label}: it is corrupt ({error}); get a fresh copy.") from error

    @property
    def identity(self) -> str:
        return repr((state_of(self._variable_folder), self.decoding))


def zarr_grid(path: str) -> Grid:
    return grid_of(_opened(os.path.expanduser(path), path))


def _opened(folder: str, path: str) -> xr.Dataset:
    import_extra("zarr", "zarr")
    try:
        return xr.open_dataset(
            folder, engine="zarr", consolidated=False, cache=False, mask_and_scale=False, decode_times=False
        )
    except (OSError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"Cannot read {path} as a Zarr group ({error}); give the folder of the whole store."
        ) from error


def _variable(store: xr.Dataset, path: str, band: BandChoice) -> xr.DataArray:
    """With two dimensions, rows first, and with the store's grid mappings among its coordinates."""
    names = [str(name) for name, data in store.data_vars.items() if data.ndim >= 2 and not holds_positions(str(name))]
    if not names:
        raise InputError(f"{path} holds no raster band; give a file of gridded heights.")
    name, _ = choose_among(names, path, band)
    data = with_its_crs(store, name)
    dims = spatial_dims(data)
    layers = {dim: size for dim, size in data.sizes.items() if dim not in dims}
    if max(layers.values(), default=1) > 1:
        raise InputError(f"{name} in {path} has several layers; open it with xarray.open_zarr, and give that array.")
    return data.isel(dict.fromkeys(layers, 0)).transpose(*dims)
