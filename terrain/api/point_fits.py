"""Fitting surfaces to scattered points."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from terrain.errors import OptionError
from terrain.grid.crs import parse_crs
from terrain.model.surface import Surface
from terrain.scattered.point_fit import fit_triangulated
from terrain.scattered.samples import collect
from terrain.scattered.triangulated import TriangulatedSurface


def fit_points(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    *,
    crs: Any = None,
    element: str | None = "powell-sabin",
    gradients: Any = "min-bending",
    adjuster: Any = None,
    triangles: ArrayLike | None = None,
    max_edge: float | None = None,
    normal_derivatives: ArrayLike | None = None,
    threads: int | None = None,
) -> TriangulatedSurface:
    """Fit a smooth surface through scattered points. It covers their triangulation, and is NaN elsewhere.

    The order of the points does not matter. Points with no height are skipped and repeated positions are averaged;
    a warning counts each. Results are float64 if z is, and float32 otherwise.

    Args:
        x, y, z: Positions and heights, of one shape.
        crs: The CRS of x and y. Longitude and latitude are triangulated in a local frame in metres.
        element: "powell-sabin" (continuous slope), "alfeld-barnhill" (continuous curvature), "nielson" or "linear".
        gradients: "min-bending", "least-squares", "chui-he", an object with a method `estimate_points`, or known
            arrays (dzdx, dzdy) per map unit. Three more arrays may follow those two: z_xx, z_xy and z_yy.
        adjuster: "bounded", for noisy data, keeps every triangle within the heights of its corners and their
            neighbours. Or an object with a method `adjust_points`.
        triangles: Three indices into the points for each triangle, in place of the Delaunay triangulation.
        max_edge: Triangles with a longer side are left void. In map units, or in metres for longitude and latitude.
        normal_derivatives: For each row of `edges` of the same fit without them, the derivative at the midpoint of
            that edge, per map unit, along the normal to the left of the way from its first node to its second.
        threads: For the fit, and for calls of the surface. By default, the cores that this process may use.
    """
    return fit_triangulated(
        x,
        y,
        z,
        crs=parse_crs(crs),
        element="powell-sabin" if element is None else element,
        gradients="min-bending" if gradients is None else gradients,
        adjuster=adjuster,
        triangles=triangles,
        max_edge=max_edge,
        normal_derivatives=normal_derivatives,
        threads=threads,
    )


def fit_monotone(
    x: ArrayLike, y: ArrayLike, z: ArrayLike, *, crs: Any = None, rising: tuple[bool, bool] = (True, True)
) -> Surface:
    """Fit a monotone surface with continuous slope through at most 2,000 monotone points.

    This is Algorithm 15 of Han and Schumaker. The surface covers the points' bounding box. Data that are not monotone
    are refused, naming a pair of points that breaks the order.

    Args:
        x, y, z: Positions and heights, of one shape.
        crs: The CRS of x and y.
        rising: Whether the heights rise with x, and with y. False means that they fall. Level stretches are allowed.
    """
    from terrain.scattered.monotone import MonotoneSurface

    if np.shape(rising) != (2,) or np.asarray(rising).dtype != bool:
        raise OptionError(f"rising must be a pair of True or False, for x and for y; got {rising!r}.")
    return MonotoneSurface(collect(x, y, z, parse_crs(crs)), rising)
