"""The four-point rule of Han and Schumaker, and the mean of that rule and its mirror image."""

from terrain.strategies.weighted import WeightedEstimator, square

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
