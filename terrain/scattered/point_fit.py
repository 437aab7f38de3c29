"""Fits a surface to scattered points: triangulate, estimate gradients, adjust them, and warn of overshoot."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from terrain.errors import InputError, OptionError, choose, warn
from terrain.io.points.points import Points
from terrain.kernels.elements.element import ELEMENTS, Element, Patch
from terrain.kernels.elements.powell_sabin import POWELL_SABIN
from terrain.kernels.planes import Floats
from terrain.kernels.points.variants import LEANING
from terrain.limits import require_memory
from terrain.model.surface import FittedSurface
from terrain.options.keywords import PointFit
from terrain.records import record
from terrain.registry import name_of
from terrain.scattered import vertex_splines
from terrain.scattered.point_adjusters import KeepsRange, PointAdjuster, find_point_adjuster
from terrain.scattered.point_gradients import PointEstimator, find_point_estimator
from terrain.scattered.samples import as_floats, collect
from terrain.scattered.triangulated import TriangulatedSurface
from terrain.scattered.triangulation import Triangulation
from terrain.threads import thread_count

_USUAL_GRADIENTS = "min-bending"
_BYTES_PER_POINT = 650
_DERIVATIVES = ("dzdx", "dzdy", "d2zdx2", "d2zdxdy", "d2zdy2")

_TOLERATED_SHARE = 0.1
_MOST_SUSPECTS = 2048
_STEPS = 8
_WEIGHTS = np.array([(i, j, _STEPS - i - j) for i in range(_STEPS + 1) for j in range(_STEPS + 1 - i)]) / _STEPS


def fit_triangulated(
    points: Points,
    fit: PointFit,
    threads: int | None,
    triangles: ArrayLike | None = None,
    normal_derivatives: ArrayLike | None = None,
) -> TriangulatedSurface:
    """See `terrain.fit_points`. The options are checked before any work is done."""
    chosen = _find_element(fit.element)
    source = _find_source(_USUAL_GRADIENTS if fit.gradients is None else fit.gradients)
    is_plain = chosen == POWELL_SABIN and fit.gradients is None and normal_derivatives is None
    shaper = _find_adjuster(fit.adjuster, is_plain)
    max_edge = fit.max_edge
    patch = _choose_patch(chosen, shaper, has_normals=normal_derivatives is not None)
    if max_edge is not None and not (isinstance(max_edge, Real) and max_edge > 0):
        raise OptionError(f"max_edge must be a positive length; got {max_edge!r}.")
    thread_count(threads)

    samples = collect(points.x, points.y, points.z, points.crs)
    count = samples.z.size
    require_memory(_BYTES_PER_POINT * count, f"Fitting {count:,} points", "thin them or fit in parts")
    mesh = Triangulation(samples, triangles, max_edge, threads)
    derivatives = source.derivatives(mesh)
    method = {"element": chosen.name, "gradients": source.name, "adjuster": "none"}
    unrestrained = np.column_stack(derivatives[:2]) if isinstance(shaper, KeepsRange) else None
    if shaper is not None:
        adjusted = shaper.adjust_points(mesh.x, mesh.y, samples.z, mesh.triangles, *derivatives[:2])
        derivatives[:2] = _checked(shaper, adjusted, (2,), count)
        method["adjuster"] = name_of(shaper)
    terms = np.column_stack([samples.z, *derivatives])
    leans = None if normal_derivatives is None else _leans(mesh, terms, normal_derivatives)
    surface = TriangulatedSurface(
        mesh, terms, chosen, patch, method, points.meaning, leans=leans, unrestrained=unrestrained, threads=threads
    )
    if shaper is None and chosen.order > 0 and leans is None:
        warn_of_overshoot(surface, mesh, terms, _cure_of_overshoot(chosen))
    return surface


def _find_adjuster(adjuster: str | PointAdjuster | None, is_plain: bool) -> PointAdjuster | None:
    """A plain fit is one in which the caller has chosen nothing that `bounded` would overrule."""
    name = adjuster if isinstance(adjuster, str) else None
    if name == "auto":
        return find_point_adjuster("bounded") if is_plain else None
    if adjuster is None or name in ("none", "None"):
        return None
    return find_point_adjuster(adjuster)


def _cure_of_overshoot(element: Element) -> str:
    cure = "adjuster='bounded' (--adjuster bounded)"
    return cure if element == POWELL_SABIN else f"the element powell-sabin with {cure}"


@record
class _Given:
    """Derivatives that the caller knows, per map unit and for each row of the input."""

    arrays: Sequence[ArrayLike] | Floats
    name = "given"

    def derivatives(self, mesh: Triangulation) -> list[Floats]:
        units = mesh.samples.frame.per_map_unit(6)[1:]
        given = zip(_DERIVATIVES, self.arrays, units, strict=False)
        return [mesh.samples.mean_per_point(name, values) / unit for name, values, unit in given]


@record
class _Estimated:
    estimator: PointEstimator

    @property
    def name(self) -> str:
        return name_of(self.estimator)

    def derivatives(self, mesh: Triangulation) -> list[Floats]:
        estimates = self.estimator.estimate_points(mesh.x, mesh.y, mesh.samples.z, mesh.triangles)
        return _checked(self.estimator, estimates, (2, 5), mesh.x.size)


def _find_source(gradients: object) -> _Given | _Estimated:
    if not isinstance(gradients, tuple | list | np.ndarray):
        return _Estimated(find_point_estimator(gradients))
    if len(gradients) not in (2, 5):
        all_five = ", ".join(_DERIVATIVES)
        raise OptionError(f"gradients must be a name, (dzdx, dzdy) or ({all_five}); got {len(gradients)}.")
    return _Given(gradients)


def _find_element(name: str) -> Element:
    known = {key: element for key, element in ELEMENTS.items() if element.triangle is not None}
    if isinstance(name, str) and name in ELEMENTS and name not in known:
        raise OptionError(f"The element {name} works on grids only; on points choose from {', '.join(known)}.")
    return choose("element", name, known)


def _choose_patch(element: Element, adjuster: PointAdjuster | None, has_normals: bool) -> Patch:
    if has_normals:
        if element != POWELL_SABIN or isinstance(adjuster, KeepsRange):
            raise OptionError("normal_derivatives need the element powell-sabin, without the adjuster bounded.")
        return LEANING
    if isinstance(adjuster, KeepsRange):
        return adjuster.patch_for(element)
    assert element.triangle is not None
    return element.triangle


def _checked(strategy: object, result: Sequence[Floats], counts: tuple[int, ...], size: int) -> list[Floats]:
    """What a strategy returned, if it is what was promised."""
    arrays = []
    if isinstance(result, tuple | list) or np.ndim(result) == 2:
        arrays = [as_floats(f"The result of {name_of(strategy)}", part) for part in result]
    if len(arrays) not in counts or any(array.shape != (size,) or not np.isfinite(array).all() for array in arrays):
        raise OptionError(f"{name_of(strategy)} must return (dzdx, dzdy), each with {size:,} finite numbers.")
    return arrays


def _leans(mesh: Triangulation, terms: Floats, normal_derivatives: ArrayLike) -> Floats:
    normals = as_floats("normal_derivatives", normal_derivatives)
    count = len(mesh.edges.nodes)
    if normals.shape != (count,) or not np.isfinite(normals).all():
        raise InputError(
            f"normal_derivatives must be {count:,} finite numbers, one for each row of `edges` "
            "of the same fit without them."
        )
    on_map = terms[:, :3] * mesh.samples.frame.per_map_unit(3)
    corners = on_map[mesh.triangles].transpose(1, 2, 0)
    return np.column_stack(vertex_splines.leans(mesh, slice(None), corners, normals[mesh.edges.of_side].T))


def warn_of_overshoot(surface: FittedSurface, mesh: Triangulation, terms: Floats, cure: str) -> None:
    """Warn if the surface leaves the range of the heights by more than a tenth of it. `terms` are its nodes."""
    samples = mesh.samples
    lowest = samples.z.min()
    highest = samples.z.max()
    rounding = 64 * np.spacing(max(abs(lowest), abs(highest)), dtype=samples.dtype)
    allowance = _TOLERATED_SHARE * (highest - lowest) + rounding
    suspects = _suspects(mesh, terms, lowest - allowance, highest + allowance)
    if not len(suspects):
        return
    x, y = (np.einsum("tc,wc->tw", axis[suspects], _WEIGHTS) for axis in (samples.x, samples.y))
    heights = surface(x, y)
    bottom = np.fmin.reduce(heights, axis=None, initial=lowest)
    top = np.fmax.reduce(heights, axis=None, initial=highest)
    if bottom < lowest - allowance or top > highest + allowance:
        warn(
            f"The surface swings from {bottom:.6g} to {top:.6g}, though the heights run from {lowest:.6g} to "
            f"{highest:.6g}; {cure} keeps it within their range."
        )


def _suspects(mesh: Triangulation, terms: Floats, floor: float, ceiling: float) -> Floats:
    """The triangles that could go farthest beyond two limits, if their steepest slope ran on for their whole length."""
    z = terms[:, 0]
    steepest = np.hypot(terms[:, 1], terms[:, 2])
    room = np.minimum(z - floor, ceiling - z)
    first, second, third = mesh.triangles.T
    longest = np.hypot(mesh.x[second] - mesh.x[third], mesh.y[second] - mesh.y[third])
    slope = np.maximum(steepest[first], np.maximum(steepest[second], steepest[third]))
    for other in (second, third):
        length = np.hypot(mesh.x[other] - mesh.x[first], mesh.y[other] - mesh.y[first])
        slope = np.maximum(slope, np.abs(z[other] - z[first]) / length)
    swing = slope * longest
    if terms.shape[1] > 3:
        swing += np.abs(terms[:, 3:]).max(axis=1)[mesh.triangles].max(axis=1) * longest**2 / 8
    excess = swing - np.minimum(room[first], np.minimum(room[second], room[third]))
    suspects = np.flatnonzero(excess > 0)
    if suspects.size > _MOST_SUSPECTS:
        suspects = suspects[np.argpartition(excess[suspects], -_MOST_SUSPECTS)[-_MOST_SUSPECTS:]]
    return mesh.triangles[suspects]
