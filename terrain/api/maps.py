"""The functions that give maps, pictures and lines. Each function for one attribute is made from its command."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, cast

import pandas as pd
import xarray as xr

from terrain.aliases import Dem, Scattered, Source
from terrain.errors import InputError, warnings_heard
from terrain.io.listing import reusable
from terrain.io.vectors.vector_files import import_geopandas
from terrain.io.xarray.stacks import layers_of, places_of
from terrain.jobs.labelled import fulfil, make_maps, stack_in
from terrain.jobs.rasters import mask_of_filled, open_dem, open_surface
from terrain.jobs.requests import request_for
from terrain.model.quantity import ELEVATION
from terrain.model.surface import Surface
from terrain.options.commands import ANY_ATTRIBUTE, MAP, MAP_FUNCTIONS, NORTH, THREADS, Command, Function
from terrain.options.groups import Options
from terrain.options.keywords import (
    AttributeName,
    Colours,
    Contours,
    Filling,
    Fit,
    Input,
    PointFit,
    PointInput,
    Selection,
    SlopeParameters,
    Sun,
)
from terrain.options.signatures import takes

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_OF_OTHER_MAPS = (SlopeParameters, NORTH, Sun.only("azimuth", "altitude", "exaggeration", "multidirectional"))


@takes(ANY_ATTRIBUTE, MAP, THREADS)
def derive(source: Source, attributes: Sequence[AttributeName], options: Options) -> xr.Dataset:
    """Any set of maps, in one pass over one surface.

    Example:
        >>> import terrain
        >>> maps = terrain.derive(terrain.example_dem(), ["slope", "aspect"], scale=2)
        >>> list(maps), maps.slope.shape
        (['slope', 'aspect'], (688, 806))
    """
    return make_maps(source, attributes, options)


@takes(MAP, THREADS, idle=_OF_OTHER_MAPS)
def resample(source: Source, options: Options) -> xr.DataArray:
    """Heights on another grid. A finer grid samples the surface, and a coarser one averages it.

    Heights keep their unit, and voids neither grow nor shrink.

    Example:
        >>> import terrain
        >>> terrain.resample(terrain.example_dem(), scale=4).shape
        (1376, 1612)
    """
    (resampled,) = make_maps(source, ELEVATION, options).values()
    return resampled


@takes(Selection.only("kind"), MAP, THREADS, positional=("kind",), idle=_OF_OTHER_MAPS)
def curvature(source: Source, options: Options) -> xr.DataArray:
    """How the ground bends, per metre. Convex is positive, except in the Laplacian, which is z_xx + z_yy.

    Example:
        >>> import terrain
        >>> terrain.curvature(terrain.example_dem(), "profile").name
        'profile_curvature'
    """
    name = f"{options[Selection].kind}_curvature"
    return make_maps(source, name, options)[name]


def _function_for(name: str, command: Command) -> Callable[..., xr.DataArray]:
    def function(source: Source, options: Options) -> xr.DataArray:
        return make_maps(source, name, options)[name]

    summary, example, prints = cast(Function, command.function)
    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"{summary}\n\nExample:\n    >>> import terrain\n    >>> {example}\n    {prints}"
    return takes(command.main, MAP, THREADS, idle=_OF_OTHER_MAPS)(function)


globals().update({name: _function_for(name, command) for name, command in MAP_FUNCTIONS.items()})


@takes(Filling.only("max_size"), Input, THREADS, positional=("max_size",))
def fill(dem: Dem, *, return_mask: bool = False, options: Options) -> xr.DataArray:
    """The heights, with their voids filled by a spline that carries the slope on across each rim.

    Valid heights do not change. Voids that are too large, or open to the outside as a sea is, stay void, and a warning
    counts them.

    Args:
        dem: A DataArray or a path. A dask array in gives a dask array out.
        return_mask: Adds the coordinate `filled`, which is True where a void was filled.

    Example:
        >>> import terrain
        >>> dem = terrain.example_dem()
        >>> dem[100:110, 200:220] = float("nan")
        >>> heights = terrain.fill(dem, return_mask=True)
        >>> int(heights.isnull().sum()), int(heights.filled.sum())
        (0, 200)
    """
    if isinstance(dem, Surface):
        raise InputError("Only a DEM can be filled, and this is a fitted surface; give fill= to terrain.fit instead.")
    dem = reusable(dem)
    fit = Fit(fill=options[Filling].max_size)
    (heights,) = make_maps(dem, ELEVATION, options.replace(fit)).values()
    if not return_mask:
        return heights
    with warnings_heard():  # The heights have given them.
        (mask,) = make_maps(
            dem, ELEVATION, options, lambda layer, _: mask_of_filled(open_dem(layer, options), fit)
        ).values()
    return heights.assign_coords(filled=(mask.dims, mask.data == 1))


@takes(Colours, ANY_ATTRIBUTE, MAP, THREADS, positional=("colors", "shade"))
def color_relief(source: Source, options: Options) -> xr.DataArray:
    """The heights, or any attribute, in colour. `write` makes a picture of it that a GIS opens ready to read.

    Colours that suit the values need one pass over them first, even for a lazy source. With both vmin and vmax, or a
    colour file without percentages, they need none.

    Returns:
        A uint8 (band, y, x) DataArray with red, green, blue and alpha. Voids are transparent.

    Example:
        >>> import terrain
        >>> terrain.color_relief(terrain.example_dem(), attribute="slope", shade=True).shape
        (4, 344, 403)
    """
    from terrain.jobs.reliefs import relief_request

    stack = stack_in(source)
    surfaces = [open_surface(layer, options) for layer in ([source] if stack is None else layers_of(stack))]
    request = relief_request(surfaces, request_for(ELEVATION, options), options)
    opened = iter(surfaces)
    channels = fulfil(source, request, options, lambda *_: next(opened))
    dim = "color" if "band" in channels.dims else "band"
    picture = channels.to_dataarray(dim, name="color_relief").transpose(..., dim, "y", "x")
    picture.encoding = {"grid_mapping": "spatial_ref", "coordinates": "spatial_ref"}
    return picture


@takes(Contours, MAP, PointFit, PointInput, THREADS, positional=("interval",))
def contours(source: Source | Scattered, options: Options) -> GeoDataFrame:
    """Lines of equal height that lie on the smooth surface. They never cross, and they stop at voids.

    A coarser grid gives the lines of the averaged heights. This needs the extra `vector`.

    Args:
        source: A path, a DataArray or a fitted surface; or points, which are fitted as by `fit_points`.

    Returns:
        A row for each line, from the lowest level up, with `elevation` and a LineString that has the higher values on
        its right. The lines of a stack have a column for each further dimension too.

    Example:
        >>> import terrain
        >>> lines = terrain.contours(terrain.example_dem(), interval=200)
        >>> lines.elevation.unique().tolist()
        [400.0, 600.0, 800.0, 1000.0]
    """
    from terrain.jobs.lines import Lines
    from terrain.jobs.sources import open_rasters

    import_geopandas()  # Its absence is refused before the work.
    lines = Lines(options)

    def table_of(layer: object) -> GeoDataFrame:
        return lines.table_of(lines.open(reusable(layer), lambda rasters: open_rasters(rasters, options)))

    stack = stack_in(source)
    if stack is None:
        return table_of(source)
    layers = zip(layers_of(stack), places_of(stack), strict=True)
    return pd.concat([table_of(layer).assign(**place) for layer, place in layers], ignore_index=True)
