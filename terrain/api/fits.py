"""The functions that fit surfaces, and rank the ways to fit them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from terrain.aliases import Adjustment, Crs, Dem, Gradients, Scattered
from terrain.errors import InputError, OptionError
from terrain.grid.crs import parse_crs
from terrain.jobs.labelled import fit_own_copy
from terrain.jobs.points import given_points
from terrain.jobs.rasters import open_dem
from terrain.model.surface import Surface
from terrain.options.commands import THREADS
from terrain.options.groups import Options
from terrain.options.keywords import ElementName, Fit, Ground, Input, PointFit, Running
from terrain.options.signatures import takes
from terrain.scattered.point_fit import fit_triangulated
from terrain.scattered.samples import collect
from terrain.scattered.triangulated import TriangulatedSurface


@takes(Fit, Input)
def fit(dem: Dem, options: Options) -> Surface:
    """Fit a smooth surface to a DEM.

    The surface keeps its own copy of an array in memory. A file or a dask array is read as it is needed.

    Args:
        dem: A DataArray or a path. A Dataset with `elevation`, `dzdx` and `dzdy` also gives the gradients at the
            nodes, per map unit, as `Surface.nodes` does; the estimator then supplies only second derivatives.

    Example:
        >>> import terrain
        >>> dem = terrain.example_dem()
        >>> surface = terrain.fit(dem)
        >>> bool(surface(dem.x[10], dem.y[20]) == dem[20, 10])
        True
    """
    return fit_own_copy(dem, options)


@takes(Ground.only("z_unit"), PointFit, THREADS)
def fit_points(
    x: ArrayLike | Scattered,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    *,
    crs: Crs | None = None,
    triangles: ArrayLike | None = None,
    normal_derivatives: ArrayLike | None = None,
    options: Options,
) -> TriangulatedSurface:
    """Fit a smooth surface through scattered points. It covers their triangulation, and is NaN elsewhere.

    By default it stays within the range of the heights nearby. Naming `gradients`, or `adjuster=None`, sets it free.

    The order of the points does not matter. Points with no height are skipped and repeated positions are averaged;
    a warning counts each. Results are float64 if z is, and float32 otherwise.

    Args:
        x: Eastings or longitudes. Or all the points, with their CRS: what `read_points` returns, a GeoDataFrame, or
            one or more files.
        y: Northings or latitudes, in the shape of x.
        z: Heights, in the shape of x. For vector features, the name of their field, if it is an unusual one.
        crs: The CRS of x and y. Longitude and latitude are triangulated in a local frame in metres.
        triangles: Three indices into the points for each triangle, in place of the Delaunay triangulation.
        normal_derivatives: For each row of `edges` of the same fit without them, the derivative at the midpoint of
            that edge, per map unit, along the normal to the left of the way from its first node to its second.

    Example:
        >>> import terrain
        >>> surface = terrain.fit_points([0, 10, 0, 10], [0, 0, 10, 10], [1.0, 2.0, 3.0, 4.0])
        >>> round(float(surface(5, 5)), 6)
        2.5
    """
    points = given_points(x, y, z, parse_crs(crs)).in_unit(options[Ground].z_unit)
    return fit_triangulated(points, options[PointFit], options[Running].threads, triangles, normal_derivatives)


@takes(Ground.only("z_unit"))
def fit_monotone(
    x: ArrayLike | Scattered,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    *,
    crs: Crs | None = None,
    rising: tuple[bool, bool] = (True, True),
    options: Options,
) -> Surface:
    """Fit a monotone surface with continuous slope through at most 2,000 monotone points.

    This is Algorithm 15 of Han and Schumaker. The surface covers the points' bounding box. Data that are not monotone
    are refused, naming a pair of points that breaks the order.

    Args:
        x: Eastings or longitudes. Or all the points, with their CRS: what `read_points` returns, a GeoDataFrame, or
            one or more files.
        y: Northings or latitudes, in the shape of x.
        z: Heights, in the shape of x. For vector features, the name of their field, if it is an unusual one.
        crs: The CRS of x and y.
        rising: Whether the heights rise with x, and with y. False means that they fall. Level stretches are allowed.

    Example:
        >>> import terrain
        >>> surface = terrain.fit_monotone([0, 10, 0, 10], [0, 0, 10, 10], [1.0, 2.0, 3.0, 9.0])
        >>> bool(surface(4, 5) <= surface(6, 5))
        True
    """
    from terrain.scattered.monotone import MonotoneSurface

    if np.shape(rising) != (2,) or np.asarray(rising).dtype != bool:
        raise OptionError(f"rising must be a pair of True or False, for x and for y; got {rising!r}.")
    points = given_points(x, y, z, parse_crs(crs)).in_unit(options[Ground].z_unit)
    return MonotoneSurface(collect(points.x, points.y, points.z, points.crs), rising, points.meaning)


@takes(Input)
def compare(
    dem: Dem,
    *,
    elements: Sequence[ElementName] | None = None,
    gradients: Sequence[Gradients] | None = None,
    adjusters: Sequence[Adjustment | None] | None = None,
    options: Options,
) -> pd.DataFrame:
    """Rank methods on your own DEM: fit each to every other row and column, and predict the pixels left out.

    A large DEM is judged on eight patches from all over it, so the time does not grow with its size. Combinations
    that `fit` refuses are left out.

    Args:
        dem: A DataArray or a path.
        elements: The elements to try, as for `fit`. By default, all.
        gradients: The estimators to try, by name or your own. By default, all that are built in.
        adjusters: The adjusters to try, by name or your own, and None for none. By default, None and all built in.

    Returns:
        A row for each method, the smallest `rmse` first. `element`, `gradients` and `adjuster` can be passed to `fit`.
        `rmse`, `mae` and `max_error` measure the errors. `overshoot` is the furthest that a prediction leaves the range
        of the given heights around it. All are in the DEM's unit; `attrs` holds it and the number of pixels held out.

    Example:
        >>> import terrain
        >>> table = terrain.compare(terrain.example_dem(), elements=["linear", "sibson"], adjusters=[None])
        >>> table.element.iloc[-1]
        'linear'
    """
    from terrain.jobs.comparison import rank_methods

    if isinstance(dem, Surface):
        raise InputError("This surface is fitted already; give compare the DEM that it came from.")
    return rank_methods(open_dem(dem, options), elements, gradients, adjusters)
