"""Estimators that are fixed weights on a node's neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from terrain.grid.grid import Floats
from terrain.kernels.compiler.pointwise import stencil
from terrain.kernels.nodes.edges import Rule
from terrain.kernels.nodes.stencils import Weights, weighted_sums
from terrain.kernels.planes import Plane, empty_planes

THREE_POINTS: Rule = (3, 3, 0)


def square(down: Sequence[int], across: Sequence[int]) -> Weights:
    """The product of weights down a column and weights along a row."""
    return tuple(map(tuple, np.outer(down, across).tolist()))


@dataclass(frozen=True)
class StencilEstimator:
    """Whole-number weights for z_x, z_xx and z_xy, at any scale. Those for y are their transposes."""

    name: str
    x: Weights
    xx: Weights
    xy: Weights
    edge_rule: Rule = THREE_POINTS
    """What takes over where the weights meet a void or a border."""
    uneven_rule: Rule | None = None
    """The same estimator on an uneven grid, if it has a meaning there."""

    @property
    def halo(self) -> int:
        return len(self.x) // 2

    def gradients(self, z: Plane, x: Floats, y: Floats) -> tuple[Plane, Plane]:
        p, q = self._apply(z, x, y, self._terms[:2])
        return p, q

    def hessian(self, z: Plane, x: Floats, y: Floats) -> list[Plane]:
        return self._apply(z, x, y, self._terms[2:])

    @cached_property
    def _terms(self) -> list[tuple[Weights, int, int, float]]:
        """For each derivative: its weights, its orders in x and y, and what they give where it is 1."""
        steps = np.arange(-self.halo, self.halo + 1)
        y, yy = (tuple(zip(*weights, strict=True)) for weights in (self.x, self.xx))
        return [
            (weights, m, n, float(steps**n @ np.array(weights) @ steps**m) / max(m, n))
            for weights, m, n in ((self.x, 1, 0), (y, 0, 1), (self.xx, 2, 0), (self.xy, 1, 1), (yy, 0, 2))
        ]

    def _apply(self, z: Plane, x: Floats, y: Floats, terms: list[tuple[Weights, int, int, float]]) -> list[Plane]:
        width, height = (x[-1] - x[0]) / (x.size - 1), (y[-1] - y[0]) / (y.size - 1)
        out = empty_planes(len(terms), z.shape, z.dtype)
        factors = [1 / (gain * width**m * height**n) for _, m, n, gain in terms]
        stencil(weighted_sums, self.halo, [z], out, factors, weights=tuple(term[0] for term in terms))
        return out
