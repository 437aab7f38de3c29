"""Ranks methods by how well they predict heights that they were not given."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage

from terrain.api.held_out import part_of, patches_with_data
from terrain.api.sources import Dem, open_dem
from terrain.engine.in_memory import compute_in_memory
from terrain.engine.planning import make_plan
from terrain.errors import InputError, OptionError
from terrain.grid.grid import Grid
from terrain.grid.units import height_unit
from terrain.gridded.method import Method
from terrain.io.reading.array_raster import ArrayRaster
from terrain.kernels.elements import ELEMENTS
from terrain.model.surface import Surface
from terrain.strategies.protocols import Adjuster, GradientEstimator
from terrain.strategies.registry import ADJUSTERS, ESTIMATORS

_PATCH_SIDE, _PATCHES = 256, 8
_KEYWORDS = ("element", "gradients", "adjuster")


def compare(
    dem: Dem,
    *,
    elements: Sequence[str] | None = None,
    gradients: Sequence[str | GradientEstimator] | None = None,
    adjusters: Sequence[str | Adjuster | None] | None = None,
) -> pd.DataFrame:
    """Rank methods on your own DEM: fit each to every other row and column, and predict the pixels left out.

    A large DEM is judged on eight patches from all over it, so the time does not grow with its size.

    Args:
        dem: A DataArray or a path.
        elements, gradients, adjusters: What to try, as for `fit`; by default, all that are built in.
            Combinations that `fit` refuses are left out.

    Returns:
        A row for each method, the smallest `rmse` first. `element`, `gradients` and `adjuster` can be passed to `fit`.
        `rmse`, `mae` and `max_error` measure the errors. `overshoot` is the furthest that a prediction leaves the range
        of the given heights around it. All are in the DEM's unit; `attrs` holds it and the number of pixels held out.
    """
    if isinstance(dem, Surface):
        raise InputError("This surface is fitted already; give compare the DEM that it came from.")
    raster = open_dem(dem)
    methods = _sound_methods(
        raster.grid, _listed(elements, ELEMENTS), _listed(gradients, ESTIMATORS), _listed(adjusters, [None, *ADJUSTERS])
    )
    patches = patches_with_data(raster, _PATCH_SIDE, _PATCHES) if min(raster.grid.shape) >= 3 else []
    trials = [trial for trial in map(_Trial, patches) if trial.truth.size]
    if not trials:
        raise InputError("The DEM has too few heights to hold any out; give one with at least 3 × 3 valid pixels.")
    scores = pd.DataFrame([_scores(trials, method) for method in methods])
    # Methods that differ only by rounding keep their order, in which the default is first.
    order = (scores / scores.max()).round(5).sort_values(["rmse", "overshoot"], kind="stable").index
    table = pd.DataFrame(methods, dtype=object).join(scores).loc[order]
    table.index = pd.RangeIndex(1, len(table) + 1, name="rank")
    table.attrs["units"] = height_unit(None, raster.grid.crs, raster.z_unit).name
    table.attrs["held_out"] = sum(trial.truth.size for trial in trials)
    return table


def _listed(given: Any, default: Any) -> list[Any]:
    if given is None:
        return list(default)
    return list(given) if isinstance(given, list | tuple | set | np.ndarray) else [given]


def _sound_methods(
    grid: Grid, elements: list[Any], estimators: list[Any], adjusters: list[Any]
) -> list[dict[str, Any]]:
    for keyword, choices in zip(_KEYWORDS, (elements, estimators, adjusters), strict=True):
        for choice in choices:
            Method.choose(**{keyword: choice})  # A wrong name is a mistake, unlike a wrong combination.
    methods, refusal = [], OptionError("There is nothing to compare; leave none of the lists empty.")
    for combination in _combinations(elements, estimators, adjusters):
        try:
            Method.choose(*combination).check(grid)
        except OptionError as error:
            refusal = error
        else:
            methods.append(dict(zip(_KEYWORDS, combination, strict=True)))
    if not methods:
        raise refusal
    return methods


def _combinations(elements: list[Any], estimators: list[Any], adjusters: list[Any]) -> Iterator[tuple[Any, ...]]:
    for element in elements:
        uses_gradients = ELEMENTS[element].order > 0
        yield from itertools.product([element], estimators, adjusters) if uses_gradients else [(element, None, None)]


class _Trial:
    """One patch: the heights that are given, and those held out that lie among four given ones."""

    def __init__(self, patch: ArrayRaster) -> None:
        heights, self._grid = patch.array, patch.grid
        given = heights[::2, ::2].copy()
        self._given = ArrayRaster(given, part_of(patch.grid, patch.grid.window, step=2))
        is_node = np.zeros(heights.shape, bool)
        is_node[::2, ::2] = True
        nodes = np.where(is_node, heights, np.nan)

        is_whole_cell = np.zeros(heights.shape, bool)
        middles = is_whole_cell[1:-1:2, 1:-1:2]
        middles[:] = np.isfinite(given[:-1, :-1] + given[:-1, 1:] + given[1:, :-1] + given[1:, 1:])
        self._is_held_out = ndimage.maximum_filter(is_whole_cell, 3) & ~is_node & np.isfinite(heights)
        self.truth = heights[self._is_held_out].astype(np.float64)
        # Five pixels span the cell of a centre, and both cells of an edge.
        self._low = ndimage.minimum_filter(np.nan_to_num(nodes, nan=np.inf), 5)[self._is_held_out]
        self._high = ndimage.maximum_filter(np.nan_to_num(nodes, nan=-np.inf), 5)[self._is_held_out]

    def run(self, method: dict[str, Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The error and the overshoot at each pixel that is held out."""
        (heights,) = compute_in_memory(make_plan(self._given, ["elevation"], like=self._grid, **method), threads=1)
        predicted = heights[self._is_held_out].astype(np.float64)
        return predicted - self.truth, np.maximum(self._low - predicted, predicted - self._high)


def _scores(trials: list[_Trial], method: dict[str, Any]) -> dict[str, float]:
    errors, overshoots = map(np.concatenate, zip(*(trial.run(method) for trial in trials), strict=True))
    return {
        "rmse": np.sqrt(np.mean(errors**2)),
        "mae": np.abs(errors).mean(),
        "max_error": np.abs(errors).max(),
        "overshoot": overshoots.max(initial=0),
    }
