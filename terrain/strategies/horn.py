"""Horn's 3 × 3 rule, as in gdaldem. Second differences get the same weights across their direction."""

from terrain.strategies.weighted import WeightedEstimator, square

HORN = WeightedEstimator(
    "horn",
    x=square((1, 2, 1), (-1, 0, 1)),
    xx=square((1, 2, 1), (1, -2, 1)),
    xy=square((-1, 0, 1), (-1, 0, 1)),
)
