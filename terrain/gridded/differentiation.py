"""Heights and derivatives at the nodes of one tile, and the steps that produce them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from terrain.errors import OptionError
from terrain.grid.grid import Floats
from terrain.grid.window import Window
from terrain.kernels.compiler.pointwise import Region
from terrain.kernels.nodes.edges import PLANE_FIT_REACH, Rule, find_gaps, mend_gradients, mend_hessians
from terrain.kernels.nodes.ghosts import GHOST_REACH, fill_ghosts, find_ghosts
from terrain.kernels.planes import Plane
from terrain.strategies.lookup import name_of
from terrain.strategies.protocols import Adjuster, GradientEstimator
from terrain.strategies.quadrature import QUADRATURE
from terrain.strategies.weighted import THREE_POINTS, StencilEstimator

NOWHERE = Window(0, 0, 0, 0)


@dataclass(frozen=True)
class Nodes:
    """Planes of z, then z_x and z_y, then z_xx, z_xy and z_yy, as far as they are known. x and y rise.

    Each step looks at neighbours, so it spoils more of the rim. `margin` is the width that is spoilt so far.
    """

    planes: tuple[Plane, ...]
    x: Floats
    y: Floats
    margin: int = 0
    solid: Window = NOWHERE
    """A part of the planes that is known to have no void, so that nothing needs mending there."""

    def with_planes(self, *planes: Plane, spoils: int = 0) -> Nodes:
        return replace(self, planes=planes, margin=self.margin + spoils)

    def with_ghosts(self) -> Nodes:
        """Extend the planes, in place, by one node into every void."""
        margin = self.margin + GHOST_REACH
        if len(ghosts := find_ghosts(Region(margin, self.solid), self.planes[0])):
            fill_ghosts(self.planes, self.x, self.y, ghosts)
        return replace(self, margin=margin)

    def adjusted(self, adjuster: Adjuster, is_trusted: bool) -> Nodes:
        z, p, q = self.planes[:3]
        if is_trusted:
            p, q = adjuster.adjust(z, p, q, self.x, self.y)
        else:
            new = _call_plug_in(adjuster, adjuster.adjust, 2, z, p, q, self.x, self.y)
            p, q = (np.where(np.isfinite(changed), changed, old) for changed, old in zip(new, (p, q), strict=True))
        return self.with_planes(z, p, q, *self.planes[3:], spoils=adjuster.halo or 0)


class Differentiator:
    """An estimator, with the one-sided rules that take over wherever it gives no answer."""

    def __init__(self, estimator: GradientEstimator, is_even: bool) -> None:
        self._estimator, self._is_even = estimator, is_even
        self._rule: Rule = THREE_POINTS
        if isinstance(estimator, StencilEstimator):
            self._rule = estimator.edge_rule if is_even else estimator.uneven_rule or THREE_POINTS

    def halo(self, order: int) -> int:
        """How far it looks for derivatives up to this order."""
        first = max(self._estimator.halo, self._rule[1] - 1, PLANE_FIT_REACH)
        return (0, first, first + 2)[order]

    def differentiate(self, nodes: Nodes, order: int) -> Nodes:
        """Add derivatives up to order 1 or 2. Gradients that the nodes hold already are kept."""
        z, x, y = nodes.planes[0], nodes.x, nodes.y
        p, q = nodes.planes[1:] or self._estimate(self._estimator, "gradients", 2, nodes)
        if len(gaps := find_gaps(self._where_gaps_may_be(nodes, 1), z, p, q)):
            mend_gradients(z, p, q, x, y, gaps, self._rule)
        planes: tuple[Plane, ...] = (z, p, q)
        if order == 2:
            estimator = self._estimator if hasattr(self._estimator, "hessian") else QUADRATURE
            planes += tuple(self._estimate(estimator, "hessian", 3, nodes))
            if len(gaps := find_gaps(self._where_gaps_may_be(nodes, 2), z, *planes[3:])):
                mend_hessians(planes, x, y, gaps, self._rule)
        return nodes.with_planes(*planes, spoils=self.halo(order))

    def _where_gaps_may_be(self, nodes: Nodes, order: int) -> Region:
        needs_only_heights = self._is_even and isinstance(self._estimator, StencilEstimator) and len(nodes.planes) == 1
        hole = nodes.solid.grown(-self._estimator.halo) if needs_only_heights else NOWHERE
        return Region(nodes.margin + self.halo(order), hole)

    def _estimate(self, estimator: Any, method: str, count: int, nodes: Nodes) -> Any:
        z = nodes.planes[0]
        if not isinstance(estimator, StencilEstimator):
            return _call_plug_in(estimator, getattr(estimator, method), count, z, nodes.x, nodes.y)
        if self._is_even:
            return getattr(estimator, method)(z, nodes.x, nodes.y)
        return [np.full_like(z, np.nan) for _ in range(count)]


def _call_plug_in(strategy: Any, method: Callable[..., Any], count: int, z: Plane, *rest: Any) -> list[Plane]:
    """Call a user's strategy, and make its results fit for kernels."""
    with np.errstate(all="ignore"):
        results = method(*(array.copy() for array in (z, *rest)))
        if not hasattr(results, "__len__") or [np.shape(result) for result in results] != [z.shape] * count:
            raise OptionError(f"{name_of(strategy)}.{method.__name__}() must return {count} arrays in the shape of z.")
        return [np.where(np.isnan(z), np.nan, result).astype(z.dtype, order="C", copy=False) for result in results]
