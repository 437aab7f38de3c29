"""Florinsky's rule: the derivatives of the least-squares cubic on 5 × 5 nodes."""

from terrain.strategies.weighted import WeightedEstimator, square

_STEPS = range(-2, 3)

# The weights follow from the orthogonal polynomials on five points.
FLORINSKY = WeightedEstimator(
    "florinsky",
    x=tuple(tuple(i * (527 - 119 * i * i - 36 * j * j) // 6 for i in _STEPS) for j in _STEPS),
    xx=square((1, 1, 1, 1, 1), (2, -1, -2, -1, 2)),
    xy=square(_STEPS, _STEPS),
)
