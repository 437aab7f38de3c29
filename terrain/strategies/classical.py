"""The classical estimators, which are fixed weights on a node's neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field, replace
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
from terrain.records import record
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


@record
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


# The four-point rule of Han and Schumaker, and the mean of that rule and its mirror image.
_HERE = (0, 0, 1, 0, 0)
_LOPSIDED = (0, -2, -3, 6, -1)
_CENTRED = (1, -8, 0, 8, -1)

QUADRATURE_4 = WeightedEstimator(
    "quadrature-4",
    x=square(_HERE, _LOPSIDED),
    xx=square(_HERE, (0, 1, -2, 1, 0)),
    xy=square(_LOPSIDED, _LOPSIDED),
    edge_rule=(4, 4, 0),
    serves_uneven_grids=True,
)

# On a border itself it uses three points: four would amplify noise half as much again.
QUADRATURE = WeightedEstimator(
    "quadrature",
    x=square(_HERE, _CENTRED),
    xx=square(_HERE, (-1, 16, -30, 16, -1)),
    xy=square(_CENTRED, _CENTRED),
    edge_rule=(4, 3, 1),
    serves_uneven_grids=True,
)

# Formulas (4.12) to (4.29) of Chui and He: the parabola through three nodes.
CHUI_HE = WeightedEstimator(
    "chui-he",
    x=square((0, 1, 0), (-1, 0, 1)),
    xx=square((0, 1, 0), (1, -2, 1)),
    xy=square((-1, 0, 1), (-1, 0, 1)),
    serves_uneven_grids=True,
)
ZEVENBERGEN_THORNE = replace(CHUI_HE, name="zevenbergen-thorne")
"""The same rule, as geomorphometry and gdaldem know it."""

# Horn's rule, as in gdaldem. Second differences get the same weights across their direction.
HORN = WeightedEstimator(
    "horn",
    x=square((1, 2, 1), (-1, 0, 1)),
    xx=square((1, 2, 1), (1, -2, 1)),
    xy=square((-1, 0, 1), (-1, 0, 1)),
)

# The least-squares cubic on 5 × 5 nodes. The weights follow from the orthogonal polynomials on five points.
_STEPS = range(-2, 3)
FLORINSKY = WeightedEstimator(
    "florinsky",
    x=tuple(tuple(i * (527 - 119 * i * i - 36 * j * j) // 6 for i in _STEPS) for j in _STEPS),
    xx=square((1, 1, 1, 1, 1), (2, -1, -2, -1, 2)),
    xy=square(_STEPS, _STEPS),
)
