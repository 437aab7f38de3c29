"""The strategies on grids by name, and users' own: what they must offer, and how they become steps of a fit."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from terrain.errors import OptionError
from terrain.kernels.planes import Plane, Planes
from terrain.model.step import Nodes, Step
from terrain.options.keywords import AdjusterName, GradientName
from terrain.registry import Registry, find, name_of
from terrain.strategies.classical import QUADRATURE
from terrain.strategies.estimator import Estimator

ESTIMATORS: Registry[Estimator] = Registry("terrain.strategies", Estimator, GradientName)
ADJUSTERS: Registry[Step] = Registry("terrain.strategies", Step, AdjusterName)


class GradientEstimator(Protocol):
    """Estimates the gradient at the nodes of a grid.

    It may also have a method `hessian(z, x, y)` that returns (z_xx, z_xy, z_yy), and a `name` for tags.
    """

    @property
    def halo(self) -> int:
        """How many nodes away from a node its estimate looks."""

    def gradients(self, z: NDArray, x: NDArray[np.float64], y: NDArray[np.float64]) -> tuple[NDArray, NDArray]:
        """(dz/dx, dz/dy) in the shape of z, where `z[j, i]` lies at `x[i]`, `y[j]`, and x and y both rise.

        z is NaN in voids and outside the raster. Where a result is NaN, a one-sided rule takes its place.
        The outermost `halo` nodes of the results are not used.
        """


class Adjuster(Protocol):
    """Changes estimated gradients to give the surface some shape."""

    @property
    def halo(self) -> int | None:
        """How many nodes away from a node it looks, or None if it needs the whole raster."""

    def adjust(
        self, z: NDArray, dzdx: NDArray, dzdy: NDArray, x: NDArray[np.float64], y: NDArray[np.float64]
    ) -> tuple[NDArray, NDArray]:
        """New (dz/dx, dz/dy). The arguments are as for `GradientEstimator`; dzdx and dzdy may be changed in place."""


class PlugInEstimator(Estimator):
    def __init__(self, own: GradientEstimator) -> None:
        self.name = name_of(own)
        self._own = own
        _require_halo(own)

    @property
    def halo(self) -> int:
        return self._own.halo

    def gradients(self, nodes: Nodes) -> Planes:
        return _call(self.name, self._own.gradients, 2, nodes.heights, nodes.x, nodes.y)

    def hessian(self, nodes: Nodes) -> Planes:
        if not hasattr(self._own, "hessian"):
            return QUADRATURE.hessian(nodes)
        return _call(self.name, self._own.hessian, 3, nodes.heights, nodes.x, nodes.y)


class PlugInAdjuster(Step):
    def __init__(self, own: Adjuster) -> None:
        self.name = name_of(own)
        self._own = own
        self.needs_whole_raster = getattr(own, "halo", 0) is None
        if not self.needs_whole_raster:
            _require_halo(own)

    def halo(self, order: int) -> int:
        if order == 0:
            return 0
        return self._own.halo or 0

    def apply(self, nodes: Nodes, order: int) -> Nodes:
        if order == 0:
            return nodes
        z, old_p, old_q = nodes.planes[:3]
        new_p, new_q = _call(self.name, self._own.adjust, 2, z, old_p, old_q, nodes.x, nodes.y)
        p = np.where(np.isfinite(new_p), new_p, old_p)
        q = np.where(np.isfinite(new_q), new_q, old_q)
        return nodes.with_gradients(p, q, spoils=self.halo(order))


def _require_halo(strategy: object) -> None:
    halo = getattr(strategy, "halo", None)
    if not isinstance(halo, Integral) or int(halo) < 0:
        raise OptionError(
            f"The strategy {name_of(strategy)} needs an attribute halo: how many nodes away it looks, such as 1."
        )


def _call(name: str, method: Callable[..., Planes], count: int, z: Plane, *rest: NDArray) -> list[Plane]:
    """Call a user's strategy on copies, and make its results fit for kernels."""
    with np.errstate(all="ignore"):
        results = method(*(array.copy() for array in (z, *rest)))
        if not hasattr(results, "__len__") or [np.shape(result) for result in results] != [z.shape] * count:
            raise OptionError(f"{name}.{method.__name__}() must return {count} arrays in the shape of z.")
        masked = (np.where(np.isnan(z), np.nan, result) for result in results)
        return [plane.astype(z.dtype, order="C", copy=False) for plane in masked]


def find_estimator(choice: object) -> Estimator:
    if isinstance(choice, str) and choice in ESTIMATORS:
        return ESTIMATORS[choice]
    return PlugInEstimator(find("gradient estimator", choice, ESTIMATORS, "terrain.gradients", "gradients"))


def find_adjuster(choice: object) -> Step:
    if isinstance(choice, str) and choice in ADJUSTERS:
        return ADJUSTERS[choice]
    return PlugInAdjuster(find("adjuster", choice, ADJUSTERS, "terrain.adjusters", "adjust"))
