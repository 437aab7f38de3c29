"""DataArrays and Datasets as sources, and as the place of maps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeGuard

import numpy as np
import xarray as xr

from terrain.engine.in_memory import compute_in_memory
from terrain.engine.on_dask import compute_lazily, rasters_behind
from terrain.engine.plan import make_plan
from terrain.errors import InputError, OptionError
from terrain.grid.axes import directions
from terrain.grid.grid import Grid
from terrain.gridded.grid_surface import GridSurface
from terrain.gridded.method import Method
from terrain.io.reading.array_raster import ArrayRaster
from terrain.io.reading.decoding import Decoding
from terrain.io.xarray.coordinates import with_its_crs
from terrain.io.xarray.labelled import grid_of, raster_of, to_dataset
from terrain.io.xarray.stacks import is_stack, map_layers, refuse_colours
from terrain.jobs.rasters import open_dem, open_surface
from terrain.jobs.requests import request_for, warn_of_idle_parameters
from terrain.model.raster import Raster, Wrapper
from terrain.model.request import Request
from terrain.model.surface import FittedSurface
from terrain.options.groups import Options
from terrain.options.keywords import Fit, Running, TargetGrid
from terrain.threads import checked_threads

_GRADIENTS = ("dzdx", "dzdy")

Opener = Callable[[object, Options], FittedSurface]


def make_maps(source: object, attributes: object, options: Options, opener: Opener = open_surface) -> xr.Dataset:
    request = request_for(attributes, options)
    warn_of_idle_parameters(request.attributes, options)
    return fulfil(source, request, options, opener)


def fulfil(source: object, request: Request, options: Options, opener: Opener = open_surface) -> xr.Dataset:
    """In memory, or lazily if the source is lazy."""

    def maps_of(layer: object) -> xr.Dataset:
        plan = make_plan(opener(layer, options), request)
        threads = checked_threads(options[Running].threads)
        arrays = compute_lazily(plan) if plan.is_lazy else compute_in_memory(plan, threads)
        like = options[TargetGrid].like
        return to_dataset(plan.grid, plan.bands, arrays, plan.tags, layer if like is None else like)

    stack = stack_in(source)
    return maps_of(source) if stack is None else map_layers(stack, maps_of)


def stack_in(source: object) -> xr.DataArray | None:
    """The heights, if they have more dimensions than rows and columns."""
    heights = heights_in(source) if isinstance(source, xr.Dataset) else source
    if isinstance(heights, xr.DataArray) and is_stack(heights):
        refuse_colours(heights)
        return heights
    return None


def fit_own_copy(dem: object, options: Options) -> FittedSurface:
    """A surface that no later change to an array alters. A Dataset may give the gradients at its nodes too."""
    known: tuple[Raster, ...] = ()
    if isinstance(dem, xr.Dataset):
        known = _known_gradients(dem)
        dem = heights_in(dem)
    if isinstance(dem, xr.DataArray):
        dem = _own_copy(dem)
    return GridSurface(open_dem(dem, options), Method.of(options[Fit]), known)


def is_labelled_list(source: object) -> TypeGuard[Sequence[xr.DataArray | xr.Dataset]]:
    return isinstance(source, list | tuple) and all(isinstance(tile, xr.DataArray | xr.Dataset) for tile in source)


def open_labelled(dem: object) -> Raster:
    if isinstance(dem, xr.Dataset):
        dem = heights_in(dem)
    if not isinstance(dem, xr.DataArray):
        raise InputError(
            f"A DEM must be an xarray.DataArray or a path, not {type(dem).__name__}; "
            "wrap an array with terrain.from_array(z, cell_size=...)."
        )
    raster = raster_of(dem)
    return _straight_from_its_file(raster) or raster


def labelled_grid(like: object) -> Grid:
    if not isinstance(like, xr.DataArray | xr.Dataset):
        raise OptionError(f"like must be a DataArray, a Dataset, a GeoBox or a path, not {type(like).__name__}.")
    return grid_of(like)


def heights_in(dataset: xr.Dataset) -> xr.DataArray:
    """A Dataset's elevation, or its only grid."""
    grids = [str(name) for name, variable in dataset.data_vars.items() if variable.ndim >= 2]
    if "elevation" not in grids and len(grids) != 1:
        raise InputError(f"The Dataset holds the grids {', '.join(grids) or '(none)'}; choose one, as in data['name'].")
    return with_its_crs(dataset, "elevation" if "elevation" in grids else grids[0])


def _straight_from_its_file(raster: ArrayRaster) -> Raster | None:
    """If the array is just as `read` made it lazily: the file, with the array's labels.

    Reading the window in reach costs a task less than holding each chunk until its neighbours are done.
    """
    array = raster.dask_array
    if array is None or raster.decoding != Decoding():
        return None
    file = rasters_behind(array).get(array.name)
    if file is None:
        return None
    relabelled = Wrapper(file)
    relabelled.grid = raster.grid
    relabelled.meaning = raster.meaning
    relabelled.chunks = raster.chunks
    return relabelled


def _own_copy(array: xr.DataArray) -> xr.DataArray:
    return array if array.chunks else array.copy()


def _known_gradients(nodes: xr.Dataset) -> tuple[Raster, ...]:
    """Along the grid's two axes, if the Dataset has them."""
    if not any(name in nodes for name in _GRADIENTS):
        return ()
    needed = ("elevation", *_GRADIENTS)
    is_complete = all(name in nodes for name in needed)
    if not is_complete or len({frozenset(nodes[name].dims) for name in needed}) > 1:
        raise InputError("A Dataset with known gradients needs elevation, dzdx and dzdy, all on one grid.")
    rasters = tuple(open_labelled(_own_copy(nodes[name])) for name in _GRADIENTS)
    grid = rasters[0].grid
    if grid.is_rectilinear:
        return rasters
    along_axes = np.tensordot(directions(grid).T, [raster.read(grid.window) for raster in rasters], 1)
    return tuple(ArrayRaster(plane, grid) for plane in along_axes)
