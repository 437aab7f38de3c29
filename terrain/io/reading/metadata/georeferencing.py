"""Finds a file's grid."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pyproj import CRS
from rasterio.io import DatasetReader

from terrain.errors import InputError, OptionError, warn
from terrain.grid.grid import Grid
from terrain.grid.vertical import with_shift_in_its_name
from terrain.grid.window import Window
from terrain.io.gdal.datasets import PIXEL_UNITS
from terrain.io.reading.formats.netcdf import StatedPlace, stated_place
from terrain.io.reading.metadata.axes import StatedAxis, grid_of_axes, runs_along
from terrain.io.reading.metadata.grid_mappings import stated_crs, under_crs
from terrain.kernels.planes import Plane


class Turn(NamedTuple):
    """How to get a grid's rows from stored ones, where GDAL does not do it."""

    rows: int
    transpose: bool
    flip: bool

    def stored_window(self, window: Window) -> Window:
        if self.flip:
            window = window._replace(top=self.rows - window.bottom, bottom=self.rows - window.top)
        if self.transpose:
            return Window(window.left, window.right, window.top, window.bottom)
        return window

    def apply(self, stored: Plane) -> Plane:
        if self.transpose:
            stored = stored.T
        if self.flip:
            stored = stored[::-1]
        return np.ascontiguousarray(stored)


class Placement(NamedTuple):
    grid: Grid
    is_georeferenced: bool = True
    turn: Turn | None = None


def place(dataset: DatasetReader, path: str, given_crs: CRS | None) -> Placement:
    """Where the pixels of an open dataset lie."""
    transform = dataset.transform
    crs = given_crs or crs_of(dataset)
    if (stated := stated_place(dataset, path)) is not None:
        return _place_by_axes(dataset, path, stated, crs, is_crs_given=given_crs is not None)
    if transform.is_identity:  # What GDAL reports when there is none.
        _refuse_other_georeferencing(dataset, path)
        if not dataset.crs:
            warn(
                f"{path} has no georeferencing, so it is taken in pixel units with north at the top; "
                "for true distances, give it a geotransform or a world file."
            )
            return Placement(Grid(dataset.shape, PIXEL_UNITS, crs), is_georeferenced=False)
    if not np.isfinite(transform[:6]).all() or transform.determinant == 0:
        raise InputError(f"{path} has a broken geotransform, {transform.to_gdal()}; repair it with gdal_edit.")
    return Placement(Grid(dataset.shape, transform, crs))


def crs_of(dataset: DatasetReader) -> CRS | None:
    """As GDAL reads it."""
    return _shared_crs(dataset.crs.to_wkt(version="WKT2_2019")) if dataset.crs else None


@lru_cache(maxsize=128)
def _shared_crs(wkt: str) -> CRS:
    """A CRS of its own would be most of the memory that each of a mosaic's tiles takes."""
    return with_shift_in_its_name(CRS.from_wkt(wkt))


def _place_by_axes(
    dataset: DatasetReader, path: str, stated: StatedPlace, crs: CRS | None, is_crs_given: bool
) -> Placement:
    x = stated.columns
    y = stated.rows
    transpose = runs_along(y.name, y.attrs, "x") or runs_along(x.name, x.attrs, "y")
    if transpose:
        x, y = y, x
    if not is_crs_given:
        crs = _crs_by_conventions(stated, x, path, crs)
    transform = None if dataset.transform.is_identity or transpose else dataset.transform
    if transform is not None and (transform.b or transform.d):
        return Placement(Grid(dataset.shape, transform, crs))
    flip = bool(y.values[0] < y.values[-1])
    if flip:
        y = y._replace(values=y.values[::-1])
    trusts_labels = not is_crs_given and "GeoTransform" not in stated.mapping
    grid = grid_of_axes(*under_crs(x, y, crs, trusts_labels=trusts_labels), transform)
    return Placement(grid, turn=Turn(y.values.size, transpose, flip))


def _crs_by_conventions(stated: StatedPlace, x: StatedAxis, path: str, by_gdal: CRS | None) -> CRS | None:
    """As for the same variable in xarray. GDAL's reading is the last resort."""
    try:
        return stated_crs(stated.mapping, stated.holders, x) or by_gdal
    except OptionError as error:
        if by_gdal is None:
            reason = " ".join(str(error).split()).rstrip(".")
            warn(f"The CRS of {path} cannot be understood, so it is ignored ({reason}); give it with --src-crs.")
        return by_gdal


def _refuse_other_georeferencing(dataset: DatasetReader, path: str) -> None:
    if dataset.gcps[0] or dataset.tags(ns="RPC"):
        kind = "ground control points (GCPs)" if dataset.gcps[0] else "a camera model (RPCs)"
        raise InputError(f"{path} is georeferenced only by {kind}, not by a grid; rectify it first with gdalwarp.")
    if dataset.tags(ns="GEOLOCATION"):
        raise InputError(f"{path} gives each pixel's position, not a grid; rectify it first with gdalwarp -geoloc.")
