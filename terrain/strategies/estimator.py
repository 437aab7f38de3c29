"""What the fit needs of a gradient estimator, and the step that runs one."""

from __future__ import annotations

from abc import ABC, abstractmethod

from terrain.grid.grid import Grid
from terrain.kernels.compiler.pointwise import Region
from terrain.kernels.elements.element import Element
from terrain.kernels.nodes.edges import Rule, find_gaps, mend_gradients, mend_hessians
from terrain.kernels.nodes.fused import Stencils
from terrain.kernels.nodes.lines import PLANE_FIT_REACH
from terrain.kernels.planes import NodeList, Planes
from terrain.model.step import NOWHERE, Nodes, Step
from terrain.options.keywords import Support
from terrain.records import record

THREE_POINTS: Rule = (3, 3, 0)
_HESSIAN_REACH = 2
"""How much further than the gradients the mending of a Hessian looks."""


class Estimator(ABC):
    """Where a result is NaN, the one-sided `edge_rule` takes its place."""

    name: str
    edge_rule: Rule = THREE_POINTS
    fails_only_near_voids = False
    """On an even grid. Then nothing is looked for in the rest."""
    is_guarded = False
    """As for a `Step`."""

    @property
    @abstractmethod
    def halo(self) -> int: ...

    @abstractmethod
    def gradients(self, nodes: Nodes) -> Planes:
        """z_x and z_y."""

    @abstractmethod
    def hessian(self, nodes: Nodes) -> Planes:
        """z_xx, z_xy and z_yy."""

    @property
    def stencils(self) -> Stencils | None:
        """As for a `Step`."""
        return None

    def check(self, grid: Grid) -> None:
        """Refuse a grid on which the estimator has no meaning."""
        return

    def limit_mended(self, nodes: Nodes, gaps: NodeList) -> None:
        """Limit, in place, the nodes' highest derivatives where the edge rule gave them."""
        return

    def steps_before(self, support: Support) -> tuple[Step, ...]:
        """What must see the heights first, while they are still samples or means."""
        return ()

    def for_element(self, element: Element) -> Estimator:
        return self

    def for_maps(self) -> Estimator:
        return self

    def for_means(self) -> Estimator:
        """What stands for it under `support="area"`."""
        return self


@record
class Differentiation(Step):
    """Adds derivatives. Gradients that the nodes hold already are kept."""

    estimator: Estimator
    name = "gradients"

    @property
    def is_guarded(self) -> bool:  # type: ignore[override]
        return self.estimator.is_guarded

    @property
    def stencils(self) -> Stencils | None:
        return self.estimator.stencils

    def for_maps(self) -> Differentiation:
        return Differentiation(self.estimator.for_maps())

    def check(self, grid: Grid) -> None:
        self.estimator.check(grid)

    def halo(self, order: int) -> int:
        if order == 0:
            return 0
        nodes_at_an_end = self.estimator.edge_rule[1]
        for_gradients = max(self.estimator.halo, nodes_at_an_end - 1, PLANE_FIT_REACH)
        return for_gradients + _HESSIAN_REACH * (order - 1)

    def apply(self, nodes: Nodes, order: int) -> Nodes:
        if order == 0:
            return nodes
        planes = (nodes.heights, *self._gradients(nodes))
        if order == 2:
            planes += tuple(self.estimator.hessian(nodes))
            gaps = find_gaps(self._where_gaps_may_be(nodes, 2), nodes.heights, *planes[3:])
            if len(gaps):
                mend_hessians(planes, nodes.x, nodes.y, gaps, self.estimator.edge_rule)
                self.estimator.limit_mended(nodes.with_planes(*planes), gaps)
        return nodes._replace(planes=planes, margin=nodes.margin + self.halo(order), is_guarded=self.is_guarded)

    def _gradients(self, nodes: Nodes) -> Planes:
        p, q = nodes.planes[1:] or self.estimator.gradients(nodes)
        gaps = find_gaps(self._where_gaps_may_be(nodes, 1), nodes.heights, p, q)
        if len(gaps):
            mend_gradients(nodes.heights, p, q, nodes.x, nodes.y, gaps, self.estimator.edge_rule)
            self.estimator.limit_mended(nodes.with_planes(nodes.heights, p, q), gaps)
        return p, q

    def _where_gaps_may_be(self, nodes: Nodes, order: int) -> Region:
        gradients_are_given = len(nodes.planes) > 1
        hole = NOWHERE
        if nodes.is_even and self.estimator.fails_only_near_voids and not gradients_are_given:
            hole = nodes.solid.grown(-self.estimator.halo)
        return Region(nodes.margin + self.halo(order), hole, nodes.is_sheet)
