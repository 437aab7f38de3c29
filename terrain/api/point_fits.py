"""Fitting surfaces to scattered points."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from terrain.api.docstrings import described_on_points
from terrain.choices import PointAdjusterName, PointElementName, PointGradientName
from terrain.errors import OptionError
from terrain.grid.crs import parse_crs
from terrain.model import defaults
from terrain.model.meaning import Meaning
from terrain.model.surface import Surface
from terrain.scattered.point_adjusters import PointAdjuster
from terrain.scattered.point_fit import fit_triangulated
from terrain.scattered.point_gradients import PointEstimator
from terrain.scattered.samples import collect
from terrain.scattered.triangulated import TriangulatedSurface


@described_on_points
def fit_points(
    x: "ArrayLike",
    y: "ArrayLike",
    z: "ArrayLike",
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
        x: Eastings or longitudes.
        y: Northings or latitudes, in the shape of x.
        z: Heights, in the shape of x.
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
    meaning = Meaning().in_unit(z_unit)
    surface = fit_triangulated(
        x,
        y,
        z,
        crs=parse_crs(crs),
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


def fit_monotone(
    x: "ArrayLike",
    y: "ArrayLike",
    z: "ArrayLike",
    *,
    crs: str | int | CRS | None = None,
    z_unit: str | None = None,
    rising: tuple[bool, bool] = (True, True),
) -> Surface:
    """Fit a monotone surface with continuous slope through at most 2,000 monotone points.

    This is Algorithm 15 of Han and Schumaker. The surface covers the points' bounding box. Data that are not monotone
    are refused, naming a pair of points that breaks the order.

    Args:
        x: Eastings or longitudes.
        y: Northings or latitudes, in the shape of x.
        z: Heights, in the shape of x.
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
    surface = MonotoneSurface(collect(x, y, z, parse_crs(crs)), rising)
    surface._meaning = Meaning().in_unit(z_unit)
    return surface
