"""Wraps the estimators and adjusters of users, so that the fit treats them as it does our own."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from terrain.errors import OptionError
from terrain.kernels.planes import Plane, Planes
from terrain.model.step import Nodes, Step
from terrain.strategies.estimator import Estimator
from terrain.strategies.lookup import name_of
from terrain.strategies.protocols import Adjuster, GradientEstimator
from terrain.strategies.quadrature import QUADRATURE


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
