"""Fits a surface to scattered points: triangulate, estimate gradients, adjust them."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from terrain.errors import InputError, OptionError, choose
from terrain.grid.grid import Floats
from terrain.grid.memory import require_memory
from terrain.kernels.elements import ELEMENTS
from terrain.kernels.elements.element import Element, Patch
from terrain.kernels.elements.powell_sabin import POWELL_SABIN
from terrain.kernels.points.variants import BOUNDED, LEANING
from terrain.scattered import vertex_splines
from terrain.scattered.point_adjusters import BoundedOnPoints, find_point_adjuster
from terrain.scattered.point_gradients import find_point_estimator
from terrain.scattered.samples import Samples, as_floats, collect
from terrain.scattered.triangulated import TriangulatedSurface
from terrain.scattered.triangulation import Triangulation
from terrain.strategies.lookup import name_of
from terrain.threads import thread_count

_BYTES_PER_POINT = 300
_DERIVATIVES = ("dzdx", "dzdy", "d2zdx2", "d2zdxdy", "d2zdy2")


def fit_triangulated(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    *,
    crs: CRS | None,
    element: str,
    gradients: Any,
    adjuster: Any,
    triangles: ArrayLike | None,
    max_edge: float | None,
    normal_derivatives: ArrayLike | None,
    threads: int | None,
) -> TriangulatedSurface:
    """See `terrain.fit_points`. The options are checked before any work is done."""
    chosen = _find_element(element)
    estimator = None if isinstance(gradients, tuple | list | np.ndarray) else find_point_estimator(gradients)
    if isinstance(adjuster, str) and adjuster == "han-schumaker":
        raise OptionError("The adjuster han-schumaker works on grids; on points use bounded, or terrain.fit_monotone.")
    adjuster = None if adjuster is None else find_point_adjuster(adjuster)
    is_bounded = isinstance(adjuster, BoundedOnPoints)
    patch = _choose_patch(chosen, is_bounded, normal_derivatives is not None)
    if max_edge is not None and not (isinstance(max_edge, Real) and max_edge > 0):
        raise OptionError(f"max_edge must be a positive length; got {max_edge!r}.")
    thread_count(threads)

    samples = collect(x, y, z, crs)
    require_memory(_BYTES_PER_POINT * samples.z.size, f"Fitting {samples.z.size:,} points", "thin them or fit in parts")
    derivatives = _given_derivatives(samples, gradients) if estimator is None else []
    mesh = Triangulation(samples, triangles, max_edge, threads)
    data = mesh.x, mesh.y, samples.z, mesh.triangles
    method = {"element": chosen.name, "gradients": "given" if estimator is None else name_of(estimator)}
    if estimator is not None:
        derivatives = _checked(estimator, estimator.estimate_points(*data), (2, 5), samples.z.size)
    if adjuster is not None:
        derivatives[:2] = _checked(adjuster, adjuster.adjust_points(*data, *derivatives[:2]), (2,), samples.z.size)
    method["adjuster"] = "none" if adjuster is None else name_of(adjuster)
    terms = np.column_stack([samples.z, *derivatives])
    leans = None if normal_derivatives is None else _leans(mesh, terms, normal_derivatives)
    return TriangulatedSurface(mesh, terms, chosen, patch, method, leans=leans, is_bounded=is_bounded, threads=threads)


def _find_element(name: str) -> Element:
    known = {key: element for key, element in ELEMENTS.items() if element.triangle is not None}
    if isinstance(name, str) and name in ELEMENTS and name not in known:
        raise OptionError(f"The element {name} works on grids only; on points choose from {', '.join(known)}.")
    return choose("element", name, known)


def _choose_patch(element: Element, is_bounded: bool, has_normals: bool) -> Patch:
    if has_normals:
        if element != POWELL_SABIN or is_bounded:
            raise OptionError("normal_derivatives need the element powell-sabin, without the adjuster bounded.")
        return LEANING
    if is_bounded and element.order > 0:
        if element != POWELL_SABIN:
            raise OptionError(
                f"The adjuster bounded cannot keep the element {element.name} within the range of the heights; "
                "use powell-sabin or linear, or no adjuster."
            )
        return BOUNDED
    assert element.triangle is not None
    return element.triangle


def _given_derivatives(samples: Samples, arrays: Sequence[ArrayLike]) -> list[Floats]:
    if len(arrays) not in (2, 5):
        raise OptionError(f"gradients must be a name, (dzdx, dzdy) or ({', '.join(_DERIVATIVES)}); got {len(arrays)}.")
    units = samples.frame.per_map_unit(6)[1:]
    given = zip(_DERIVATIVES, arrays, units, strict=False)
    return [samples.mean_per_point(name, values) / unit for name, values, unit in given]


def _checked(strategy: Any, result: Any, counts: tuple[int, ...], size: int) -> list[Floats]:
    """What a strategy returned, if it is what was promised."""
    is_sequence = isinstance(result, tuple | list) or np.ndim(result) == 2
    arrays = [as_floats(f"The result of {name_of(strategy)}", part) for part in result] if is_sequence else []
    if len(arrays) not in counts or any(array.shape != (size,) or not np.isfinite(array).all() for array in arrays):
        raise OptionError(f"{name_of(strategy)} must return (dzdx, dzdy), each with {size:,} finite numbers.")
    return arrays


def _leans(mesh: Triangulation, terms: Floats, normal_derivatives: ArrayLike) -> Floats:
    normals, (edges, edge_of_side, _) = as_floats("normal_derivatives", normal_derivatives), mesh.edges
    if normals.shape != (len(edges),) or not np.isfinite(normals).all():
        raise InputError(
            f"normal_derivatives must be {len(edges):,} finite numbers, one for each row of `edges` "
            "of the same fit without them."
        )
    corners = (terms[:, :3] * mesh.samples.frame.per_map_unit(3))[mesh.triangles].transpose(1, 2, 0)
    return np.column_stack(vertex_splines.leans(mesh, slice(None), corners, normals[edge_of_side].T))
