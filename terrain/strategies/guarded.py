"""The `guarded` estimator: `quadrature`, limited so that level ground stays level beside walls and at rims."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from terrain.kernels.compiler.pointwise import stencil
from terrain.kernels.elements.element import Element
from terrain.kernels.nodes.fused import Stencils
from terrain.kernels.nodes.guard import STENCIL_REACH, Limits, guarded_gradients, guarded_hessian
from terrain.kernels.nodes.rims import RIM_REACH, guard_gradients, guard_hessians
from terrain.kernels.planes import NodeList, Planes, empty_planes
from terrain.model.step import Nodes
from terrain.records import record
from terrain.strategies.classical import QUADRATURE
from terrain.strategies.estimator import Estimator


@record
class Guarded(Estimator):
    name: str = "guarded"
    limits: Limits = "surface"
    hessian_shapes_surface: bool = False
    """Otherwise the element does not use the Hessian, which is then for maps alone."""
    edge_rule = QUADRATURE.edge_rule
    fails_only_near_voids = True
    is_guarded = True

    @property
    def halo(self) -> int:
        return RIM_REACH

    @property
    def stencils(self) -> Stencils | None:
        return Stencils(self.limits, self.hessian_shapes_surface)

    def for_element(self, element: Element) -> Guarded:
        return replace(self, hessian_shapes_surface=element.order == 2)

    def for_maps(self) -> Guarded:
        return replace(self, limits="maps", hessian_shapes_surface=False)

    def for_means(self) -> Estimator:
        """To keep the mean of a pixel beside a wall, the surface must ring."""
        return QUADRATURE

    def gradients(self, nodes: Nodes) -> Planes:
        z = nodes.heights
        if not nodes.is_even:
            return [np.full_like(z, np.nan) for _ in range(2)]
        out = empty_planes(2, z.shape, z.dtype)
        stencil(guarded_gradients, STENCIL_REACH, [z, *nodes.slope_changes], out, nodes.per_cell, limits=self.limits)
        return out

    def hessian(self, nodes: Nodes) -> Planes:
        z = nodes.heights
        if not nodes.is_even:
            return [np.full_like(z, np.nan) for _ in range(3)]
        out = empty_planes(3, z.shape, z.dtype)
        stencil(guarded_hessian, STENCIL_REACH, [z], out, nodes.per_cell, for_surface=self.hessian_shapes_surface)
        return out

    def limit_mended(self, nodes: Nodes, gaps: NodeList) -> None:
        if len(nodes.planes) == 3:
            guard_gradients(*nodes.planes, nodes.x, nodes.y, gaps, self.limits == "surface", nodes.is_even)
        else:
            guard_hessians(nodes.planes, nodes.x, nodes.y, gaps, self.hessian_shapes_surface, nodes.is_even)


GUARDED = Guarded()
