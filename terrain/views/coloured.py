"""Rasters that are coloured already, as `color_relief` and its command make them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from terrain.api.sources import first_tile, open_dem
from terrain.errors import TerrainError, warnings_heard
from terrain.grid.grid import Grid
from terrain.io.listing import is_paths
from terrain.io.xarray.labelled import grid_of
from terrain.io.xarray.stacks import has_colour_bands
from terrain.kernels.planes import Plane
from terrain.views.layer_making import LayerMaker

_COLOURS = ("red", "green", "blue")


class Coloured(NamedTuple):
    grid: Grid
    pixels: Plane
    """Bytes, by row, column and colour."""


def coloured_in(source: object, maker: LayerMaker) -> Coloured | None:
    """None for any other source, or if the user says how to read its colours as numbers."""
    if any(maker.keywords.get(name) is not None for name in ("attribute", "band", "src_encoding")):
        return None
    if isinstance(source, xr.DataArray) and has_colour_bands(source):
        step = math.ceil(max(source.shape) / maker.side)
        thinned = source.transpose("band", ...)[:, ::step, ::step]
        return Coloured(grid_of(thinned[0]), np.moveaxis(thinned.values, 0, -1))
    if not is_paths(source) or not starts_with_red(source):
        return None
    layers = [maker.layer_of_raster(open_dem(source, {"band": name}), name) for name in _COLOURS]
    planes = [layer.values for layer in layers]
    opacity = np.where(np.isnan(planes[0]), 0, 255)
    return Coloured(layers[0].grid, np.nan_to_num(np.dstack([*planes, opacity])).round().astype(np.uint8))


def starts_with_red(path: object) -> bool:
    """By its band's name. A picture with nameless bands may be heights in a code of colours."""
    try:
        with warnings_heard():  # Opening it to draw gives these again.
            return open_dem(first_tile(path), {"band": 1}).meaning.name == _COLOURS[0]
    except TerrainError:
        return False
