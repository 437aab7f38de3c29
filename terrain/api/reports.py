"""The functions that tell what a DEM holds: as a whole, at points and along lines."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from terrain.aliases import Dem, Path, Scattered, Source
from terrain.grid.route import Vertices
from terrain.io.listing import reusable
from terrain.jobs.info import summarise
from terrain.jobs.profiles import profiles_of
from terrain.jobs.reports import Info
from terrain.jobs.samples import table_of_samples
from terrain.options.commands import INFO, PROFILE, SAMPLE
from terrain.options.groups import Options
from terrain.options.keywords import AttributeName
from terrain.options.signatures import takes


@takes(INFO)
def info(source: Dem | Scattered, options: Options) -> Info:
    """How a DEM or a set of points is understood, and which options suit it. It reads every pixel.

    Args:
        source: A DataArray or a path, which may be several tiles; or points.

    Returns:
        A mapping with the keys of `terrain info --json`. It prints as that command does without the flag.

    Example:
        >>> import terrain
        >>> terrain.info(terrain.example_dem())["shape"]
        [344, 403]
    """
    return Info(*summarise(reusable(source), options))


@takes(SAMPLE)
def sample(
    source: Source,
    points: Scattered | pd.DataFrame | ArrayLike,
    attributes: Sequence[AttributeName] = ("elevation",),
    *,
    options: Options,
) -> pd.DataFrame:
    """Heights and attributes at points, as the maps have them. A warning counts those in voids and outside: NaN.

    Args:
        source: A DataArray, a path or a fitted surface. Only the parts around the points are read.
        points: A DataFrame, a GeoDataFrame, a file, (x, y) pairs, or a tuple of the arrays x and y.
        columns: The x and y columns of a table or a file, by name or by number from 1, if their names do not tell.

    Returns:
        The points' own columns, and one for each attribute. It is a GeoDataFrame if they were one. A name that is
        taken gets `_dem` after it.

    Example:
        >>> import terrain
        >>> list(terrain.sample(terrain.example_dem(), [(-84.3, 36.6), (-84.2, 36.5)], ["elevation", "slope"]))
        ['x', 'y', 'elevation', 'slope']
    """
    return table_of_samples(source, points, attributes, options)


@takes(PROFILE)
def profile(
    source: Source,
    points: Vertices | Path,
    attributes: Sequence[AttributeName] = ("elevation", "slope"),
    *,
    options: Options,
) -> xr.Dataset:
    """Heights and attributes along a line, by distance on the ground. `plot` draws the result.

    The slope is that of the ground, whichever way the line runs.

    Args:
        source: A DataArray, a path or a fitted surface. Only the parts along the line are read.
        points: The line's vertices: (x, y) pairs, a shapely LineString, or what `read_points` returns; or a
            GeoDataFrame or a file, with its CRS, that holds lines or the points of one.
            Legs are straight on a projected map, and take the shortest way between longitudes and latitudes.
        crs: The CRS of the points, if it is not the source's.
        distances: "ground" for metres, or "map" for the units of the points as they are.

    Returns:
        A variable for each attribute along `distance`, with `x` and `y` in the source's CRS. NaN in voids and outside.
        Several lines follow one another: `line` then numbers them from 1, and `name` has their names, for `sel`.

    Example:
        >>> import terrain
        >>> line = terrain.profile(terrain.example_dem(), [(-84.38, 36.5), (-84.25, 36.6)], spacing=100)
        >>> list(line), line.distance.values[:3].tolist()
        (['elevation', 'slope'], [0.0, 100.0, 200.0])
    """
    return profiles_of(source, points, attributes, options)
