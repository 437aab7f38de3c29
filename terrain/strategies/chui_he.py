"""Formulas (4.12) to (4.29) of Chui and He: the parabola through three nodes."""

from dataclasses import replace

from terrain.strategies.weighted import WeightedEstimator, square

CHUI_HE = WeightedEstimator(
    "chui-he",
    x=square((0, 1, 0), (-1, 0, 1)),
    xx=square((0, 1, 0), (1, -2, 1)),
    xy=square((-1, 0, 1), (-1, 0, 1)),
    serves_uneven_grids=True,
)
ZEVENBERGEN_THORNE = replace(CHUI_HE, name="zevenbergen-thorne")
"""The same rule, as geomorphometry and gdaldem know it."""
