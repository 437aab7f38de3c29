"""The strategies on grids, by name. A new one is a file beside this one, and its name in `choices`."""

from __future__ import annotations

from typing import get_args

from terrain.choices import AdjusterName, GradientName
from terrain.discovery import discover
from terrain.model.step import Step
from terrain.strategies.estimator import Estimator
from terrain.strategies.lookup import find
from terrain.strategies.plug_ins import PlugInAdjuster, PlugInEstimator

ESTIMATORS = discover("terrain.strategies", Estimator, get_args(GradientName))  # type: ignore[type-abstract]
ADJUSTERS = discover("terrain.strategies", Step, get_args(AdjusterName))  # type: ignore[type-abstract]


def find_estimator(choice: object) -> Estimator:
    if isinstance(choice, str) and choice in ESTIMATORS:
        return ESTIMATORS[choice]
    return PlugInEstimator(find("gradient estimator", choice, ESTIMATORS, "terrain.gradients", "gradients"))


def find_adjuster(choice: object) -> Step:
    if isinstance(choice, str) and choice in ADJUSTERS:
        return ADJUSTERS[choice]
    return PlugInAdjuster(find("adjuster", choice, ADJUSTERS, "terrain.adjusters", "adjust"))
