"""Importing this module adds `.terrain` to xarray's DataArray and Dataset, so that `dem.terrain.slope()` works."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import xarray as xr

from terrain.api import indices, maps
from terrain.api.color_relief import color_relief
from terrain.api.compare import compare
from terrain.api.contours import contours
from terrain.api.filling import fill
from terrain.api.fit import fit
from terrain.api.profile import profile
from terrain.api.raster_files import write
from terrain.views.explore import explore
from terrain.views.methods import plot_methods
from terrain.views.perspective import plot_3d
from terrain.views.plot import plot

__all__: list[str] = []

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def _forward(
    function: Callable[Concatenate[Any, Parameters], Result],
) -> Callable[Concatenate[TerrainAccessor, Parameters], Result]:
    """A method with the function's own signature and help."""

    @wraps(function)
    def method(self: TerrainAccessor, /, *arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        return function(self._data, *arguments, **keywords)

    return method


@xr.register_dataarray_accessor("terrain")
@xr.register_dataset_accessor("terrain")
class TerrainAccessor:
    """Each method is the function of the same name in `terrain`, with this array as its first argument."""

    def __init__(self, data: xr.DataArray | xr.Dataset) -> None:
        self._data = data

    resample = _forward(maps.resample)
    slope = _forward(maps.slope)
    aspect = _forward(maps.aspect)
    hillshade = _forward(maps.hillshade)
    curvature = _forward(maps.curvature)
    tpi = _forward(indices.tpi)
    tri = _forward(indices.tri)
    roughness = _forward(indices.roughness)
    derive = _forward(maps.derive)
    color_relief = _forward(color_relief)
    contours = _forward(contours)
    fill = _forward(fill)
    fit = _forward(fit)
    write = _forward(write)
    profile = _forward(profile)
    compare = _forward(compare)
    plot = _forward(plot)
    plot_3d = _forward(plot_3d)
    plot_methods = _forward(plot_methods)
    explore = _forward(explore)
