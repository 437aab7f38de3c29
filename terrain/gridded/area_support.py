"""For `support="area"`: the node heights whose surface has the source's pixels as its means."""

from __future__ import annotations

import numpy as np

from terrain.errors import OptionError
from terrain.grid.grid import Grid
from terrain.gridded.mean_stencil import Apertures, mean_stencil
from terrain.kernels.compiler.pointwise import stencil
from terrain.kernels.elements.element import Element
from terrain.kernels.nodes.ghosts import GHOST_REACH
from terrain.kernels.nodes.pixel_means import corrected
from terrain.model.step import Nodes, Step

_SWEEPS = 3


class AreaSupport(Step):
    name = "support='area'"
    changes_heights = True

    def __init__(
        self, element: Element, differentiation: Step, cell: tuple[float, float], apertures: Apertures
    ) -> None:
        self._differentiation = differentiation
        self._order = max(element.order, 1)
        self._mean = mean_stencil(element, cell, apertures)
        # Chebyshev's factors for the mean's spectrum leave under 2% of the misfit.
        weakest = self._mean.weakest
        roots = np.cos(np.pi * (np.arange(_SWEEPS) + 0.5) / _SWEEPS)
        self._factors = 2 / (1 + weakest + (1 - weakest) * roots)

    def check(self, grid: Grid) -> None:
        if not grid.is_even:
            raise OptionError("support='area' needs evenly spaced pixels, and these are not; use support='point'.")

    def halo(self, order: int) -> int:
        return _SWEEPS * (self._differentiation.halo(self._order) + GHOST_REACH + 1)

    def apply(self, nodes: Nodes, order: int) -> Nodes:
        wanted = nodes.heights
        mean = self._mean
        nodes = nodes.with_planes(wanted.copy())
        for factor in self._factors:
            nodes = self._differentiation.apply(nodes, self._order).with_ghosts()
            heights = np.empty_like(wanted)
            planes = [wanted, *nodes.planes[: mean.plane_count]]
            stencil(corrected, 1, planes, [heights], [*mean.weights, factor], groups=mean.groups)
            nodes = nodes.with_planes(heights, spoils=1)
        return nodes
