"""Importing this module adds `.terrain` to xarray's DataArray and Dataset, so that `dem.terrain.slope()` works."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import xarray as xr

import terrain
from terrain.options.commands import MAP_FUNCTIONS

__all__: list[str] = []

_FORWARDED = (
    "resample curvature derive color_relief contours fill fit write info sample profile compare plot plot_3d "
    "plot_methods explore"
)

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


for _name in (*_FORWARDED.split(), *MAP_FUNCTIONS):
    setattr(TerrainAccessor, _name, _forward(getattr(terrain, _name)))
