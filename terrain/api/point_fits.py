"""Fitting surfaces to scattered points."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from terrain.api.docstrings import described_on_points
from terrain.api.kinds import HasGeometry, Paths
from terrain.api.point_files import read_points
from terrain.choices import PointAdjusterName, PointElementName, PointGradientName
from terrain.errors import InputError, OptionError
from terrain.grid.crs import parse_crs
from terrain.io.listing import is_paths
from terrain.io.points.points import Points
from terrain.io.vectors.features import is_geo_table
from terrain.kernels.planes import Floats
from terrain.model import defaults
from terrain.model.surface import Surface
from terrain.scattered.point_adjusters import PointAdjuster
from terrain.scattered.point_fit import fit_triangulated
from terrain.scattered.point_gradients import PointEstimator
from terrain.scattered.samples import collect
from terrain.scattered.triangulated import TriangulatedSurface


@described_on_points
def fit_points(
    x: "ArrayLike | Points | HasGeometry | Paths",
    y: "ArrayLike | None" = None,
    z: "ArrayLike | None" = None,
    *,
    crs: str | int | CRS | None = None,
    z_unit: str | None = None,
    element: PointElementName | None = defaults.POINT_ELEMENT,
    gradients: PointGradientName | str | PointEstimator | Sequence["ArrayLike"] | None = None,
    adjuster: PointAdjusterName | str | PointAdjuster | None = "auto",
    triangles: "ArrayLike | None" = None,
    max_edge: float | None = None,
    normal_derivatives: "ArrayLike | None" = None,
    threads: int | None = None,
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
    points = _given_points(x, y, z, parse_crs(crs))
    meaning = points.meaning.in_unit(z_unit)
    surface = fit_triangulated(
        points.x,
        points.y,
        points.z,
        crs=points.crs,
        element=defaults.POINT_ELEMENT if element is None else element,
        gradients=gradients,
        adjuster=adjuster,
        triangles=triangles,
        max_edge=max_edge,
        normal_derivatives=normal_derivatives,
        threads=threads,
    )
    surface._meaning = meaning
    return surface


@described_on_points
def fit_monotone(
    x: "ArrayLike | Points | HasGeometry | Paths",
    y: "ArrayLike | None" = None,
    z: "ArrayLike | None" = None,
    *,
    crs: str | int | CRS | None = None,
    z_unit: str | None = None,
    rising: tuple[bool, bool] = (True, True),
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
    points = _given_points(x, y, z, parse_crs(crs))
    surface = MonotoneSurface(collect(points.x, points.y, points.z, points.crs), rising)
    surface._meaning = points.meaning.in_unit(z_unit)
    return surface


def _given_points(x: object, y: object, z: object, crs: CRS | None) -> Points:
    """Three arrays are passed on as they are, for the fit to check."""
    if y is not None and z is not None:
        return Points(cast(Floats, x), cast(Floats, y), cast(Floats, z), crs)
    if y is None and z is None and isinstance(x, Points):
        return Points.of(x.x, x.y, x.z, crs or x.crs, x.meaning.yielding_to(crs, x.crs))
    if y is None and isinstance(z, str | None) and (is_geo_table(x) or is_paths(x)):
        return read_points(cast(Paths, x), columns=z, crs=crs)
    raise InputError("Give x, y and z as three arrays; or, alone, what read_points returns, a GeoDataFrame or a path.")
