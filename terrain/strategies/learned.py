"""The `learned` estimator: the default's gradients, changed by a small network before the guard limits them."""

from __future__ import annotations

from dataclasses import dataclass

from terrain.choices import Support
from terrain.errors import OptionError
from terrain.grid.grid import Grid
from terrain.kernels.planes import NodeList, Planes
from terrain.model.step import Nodes, Step
from terrain.strategies.guarded import Guarded
from terrain.strategies.network import SlopeChanges
from terrain.strategies.quadrature import QUADRATURE


@dataclass(frozen=True)
class Learned(Guarded):
    name: str = "learned"

    def check(self, grid: Grid) -> None:
        if not grid.is_even:
            raise OptionError("The learned estimator needs evenly spaced pixels, and these are not; use guarded.")

    def steps_before(self, support: Support) -> tuple[Step, ...]:
        return (SlopeChanges(support),)

    def for_means(self) -> Learned:
        return _LearnedForMeans(limits="none")


@dataclass(frozen=True)
class _LearnedForMeans(Learned):
    """Here the default is `quadrature`. Only the network's changes are limited, to nothing on level ground."""

    is_guarded = False

    def hessian(self, nodes: Nodes) -> Planes:
        return QUADRATURE.hessian(nodes)

    def limit_mended(self, nodes: Nodes, gaps: NodeList) -> None:
        return


LEARNED = Learned()
