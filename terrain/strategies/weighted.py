"""Estimators that are fixed weights on a node's neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from terrain.errors import OptionError
from terrain.grid.grid import Grid
from terrain.kernels.compiler.pointwise import stencil
from terrain.kernels.nodes.edges import Rule
from terrain.kernels.nodes.stencils import Weights, weighted_sums
from terrain.kernels.planes import Floats, Planes, empty_planes
from terrain.model.step import Nodes
from terrain.strategies.estimator import THREE_POINTS, Estimator


def square(down: Sequence[int], across: Sequence[int]) -> Weights:
    """The product of weights down a column and weights along a row."""
    return tuple(map(tuple, np.outer(down, across).tolist()))


class _Term(NamedTuple):
    """One derivative."""

    weights: Weights
    x_order: int
    y_order: int
    gain: float
    """What the weights give where that derivative is 1."""


@dataclass(frozen=True)
class WeightedEstimator(Estimator):
    """Whole-number weights for z_x, z_xx and z_xy, at any scale. Those for y are their transposes."""

    name: str
    x: Weights
    xx: Weights
    xy: Weights
    edge_rule: Rule = field(default=THREE_POINTS)
    serves_uneven_grids: bool = False
    """Whether the edge rule is this same estimator, so that it can do all the work on an uneven grid."""
    fails_only_near_voids = True

    @property
    def halo(self) -> int:
        return len(self.x) // 2

    def check(self, grid: Grid) -> None:
        if not (grid.is_even or self.serves_uneven_grids):
            raise OptionError(
                f"The {self.name} estimator needs evenly spaced pixels, and these are not; use quadrature or chui-he."
            )

    def gradients(self, nodes: Nodes) -> Planes:
        return self._apply(nodes, self._terms[:2])

    def hessian(self, nodes: Nodes) -> Planes:
        return self._apply(nodes, self._terms[2:])

    @cached_property
    def _terms(self) -> list[_Term]:
        return [
            self._term(self.x, 1, 0),
            self._term(_transposed(self.x), 0, 1),
            self._term(self.xx, 2, 0),
            self._term(self.xy, 1, 1),
            self._term(_transposed(self.xx), 0, 2),
        ]

    def _term(self, weights: Weights, x_order: int, y_order: int) -> _Term:
        offsets = np.arange(-self.halo, self.halo + 1)
        on_monomial = float(offsets**y_order @ np.array(weights) @ offsets**x_order)
        return _Term(weights, x_order, y_order, on_monomial / max(x_order, y_order))

    def _apply(self, nodes: Nodes, terms: list[_Term]) -> Planes:
        z = nodes.heights
        if not nodes.is_even:
            return [np.full_like(z, np.nan) for _ in terms]
        width = _spacing(nodes.x)
        height = _spacing(nodes.y)
        factors = [1 / (term.gain * width**term.x_order * height**term.y_order) for term in terms]
        out = empty_planes(len(terms), z.shape, z.dtype)
        stencil(weighted_sums, self.halo, [z], out, factors, weights=tuple(term.weights for term in terms))
        return out


def _transposed(weights: Weights) -> Weights:
    return tuple(zip(*weights, strict=True))


def _spacing(positions: Floats) -> float:
    return (positions[-1] - positions[0]) / (positions.size - 1)
