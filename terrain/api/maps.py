"""The map functions. Each is `derive` with one attribute."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypedDict, Unpack

import xarray as xr

from terrain.api.sources import Dem, Source, grid_like, open_source
from terrain.attributes.curvature import CURVATURES
from terrain.engine.in_memory import compute_in_memory
from terrain.engine.on_dask import compute_lazily, is_lazy
from terrain.engine.planning import make_plan
from terrain.errors import choose
from terrain.io.xarray.labelled import to_dataset
from terrain.strategies.protocols import Adjuster, GradientEstimator
from terrain.threads import thread_count

_KINDS = {attribute.name.removesuffix("_curvature"): attribute.name for attribute in CURVATURES}


class MapOptions(TypedDict, total=False):
    """The keywords that every map function takes. `derive` describes them."""

    resolution: float | tuple[float, float] | None
    scale: float | tuple[float, float] | None
    shape: tuple[int, int] | None
    like: Dem | None
    bounds: Sequence[float] | None
    crs: Any
    element: str | None
    gradients: str | GradientEstimator | None
    adjuster: str | Adjuster | None
    support: str | None
    smooth: float | None
    z_unit: str | None
    distances: str | None
    threads: int | None


def derive(
    source: Source,
    attributes: Sequence[str],
    *,
    units: str = "degrees",
    north: str = "grid",
    azimuth: float = 315,
    altitude: float = 45,
    exaggeration: float = 1,
    multidirectional: bool = False,
    **options: Unpack[MapOptions],
) -> xr.Dataset:
    """Any set of maps, in one pass over one surface.

    Args:
        source: A DataArray, a path or a fitted surface. A dask array in gives dask arrays out.
        attributes: Any of "elevation", "slope", "aspect", "hillshade", "dzdx", "dzdy" and "<kind>_curvature".
        units, north, azimuth, altitude, exaggeration, multidirectional: See `slope`, `aspect` and `hillshade`.
        resolution: The size of a pixel in the units of the result's CRS: a number, or (x, y).
        scale: 4 gives 4 times the rows and 4 times the columns.
        shape: (rows, columns).
        like: A DataArray, a Dataset or a path whose grid and CRS the result takes.
        bounds: (west, south, east, north) in the result's CRS.
        crs: The result's CRS, or "utm" for the zone of the DEM's centre.
        element, gradients, adjuster, support, smooth: See `fit`.
        z_unit: The unit of the heights, such as "m", "ft" or "us-ft", where the source does not say or is wrong.
        distances: "ground" for true metres at each pixel, or "map" for map units as they are.
        threads: By default, the cores that this process may use.
    """
    for name in options.keys() - MapOptions.__optional_keys__:
        raise TypeError(f"Unexpected keyword {name!r}; the shared ones are {', '.join(MapOptions.__annotations__)}.")
    threads, like = thread_count(options.pop("threads", None)), options.pop("like", None)
    style = {"units": units, "north": north, "azimuth": azimuth, "altitude": altitude, "exaggeration": exaggeration}
    plan = make_plan(
        open_source(source), attributes, like=grid_like(like), multidirectional=multidirectional, **style, **options
    )
    lazy = plan.source is not None and is_lazy(plan.source)
    arrays = compute_lazily(plan) if lazy else compute_in_memory(plan, threads)
    return to_dataset(plan.grid, plan.bands, arrays, plan.tags, source if like is None else like)


def resample(source: Source, **options: Unpack[MapOptions]) -> xr.DataArray:
    """Heights on another grid. A finer grid samples the surface, and a coarser one averages it.

    See `derive` for the keywords. Heights keep their unit, and voids neither grow nor shrink.
    """
    return derive(source, ["elevation"], **options)["elevation"]


def slope(source: Source, *, units: str = "degrees", **options: Unpack[MapOptions]) -> xr.DataArray:
    """The steepness of the ground, in "degrees", "percent" or "radians". See `derive` for the other keywords."""
    return derive(source, ["slope"], units=units, **options)["slope"]


def aspect(source: Source, *, north: str = "grid", **options: Unpack[MapOptions]) -> xr.DataArray:
    """The downhill direction in degrees, clockwise from "grid" or "true" north, in [0, 360). NaN on level ground.

    See `derive` for the other keywords.
    """
    return derive(source, ["aspect"], north=north, **options)["aspect"]


def hillshade(
    source: Source,
    *,
    azimuth: float = 315,
    altitude: float = 45,
    exaggeration: float = 1,
    multidirectional: bool = False,
    north: str = "grid",
    **options: Unpack[MapOptions],
) -> xr.DataArray:
    """Shaded relief as uint8, from 1 to 255, with 0 for no data.

    The sun stands `azimuth` degrees clockwise from north and `altitude` degrees high. `exaggeration` multiplies the
    heights. `multidirectional` blends four suns from south-west to north. See `derive` for the other keywords.
    """
    light: dict[str, Any] = {"azimuth": azimuth, "altitude": altitude, "exaggeration": exaggeration, "north": north}
    return derive(source, ["hillshade"], multidirectional=multidirectional, **light, **options)["hillshade"]


def curvature(source: Source, kind: str = "mean", **options: Unpack[MapOptions]) -> xr.DataArray:
    """How the ground bends, per metre. Convex is positive, except in the Laplacian, which is z_xx + z_yy.

    The kinds are profile, tangential, plan, mean, gaussian, minimal, maximal, laplacian, unsphericity, difference,
    horizontal_excess, vertical_excess, accumulation, ring, rotor, curvedness and shape_index.
    See `derive` for the other keywords.
    """
    name = choose("kind of curvature", kind, _KINDS)
    return derive(source, [name], **options)[name]
