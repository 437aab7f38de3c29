"""Ranks methods by how well they predict heights that they were not given."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd
from scipy import ndimage

from terrain.engine.in_memory import compute_in_memory
from terrain.engine.plan import make_plan
from terrain.errors import InputError, OptionError
from terrain.grid.grid import Grid
from terrain.grid.targets import Target
from terrain.grid.units import height_unit
from terrain.gridded.excerpts import Excerpt, excerpts_with_data, part_of
from terrain.gridded.method import Method
from terrain.io.reading.array_raster import ArrayRaster
from terrain.jobs.rasters import surface_on
from terrain.kernels.elements.element import ELEMENTS
from terrain.kernels.planes import Floats
from terrain.model.attribute import ATTRIBUTES
from terrain.model.raster import Raster
from terrain.model.request import Request
from terrain.options.keywords import Fit
from terrain.strategies.classical import ZEVENBERGEN_THORNE
from terrain.strategies.plug_ins import ADJUSTERS, ESTIMATORS

if TYPE_CHECKING:
    from terrain.aliases import Adjustment, Gradients

Choice = TypeVar("Choice")

_DISTINCT_ESTIMATORS = [name for name in ESTIMATORS if name != ZEVENBERGEN_THORNE.name]
_EXCERPT_SIDE = 256
_EXCERPTS = 8


class _Candidate(NamedTuple):
    """A row of the table: the keywords of `fit`."""

    element: str
    gradients: Gradients | None
    adjuster: Adjustment | None

    @property
    def fit(self) -> Fit:
        return Fit.of(self._asdict())


def rank_methods(
    raster: Raster,
    elements: Sequence[str] | None,
    gradients: Sequence[Gradients] | None,
    adjusters: Sequence[Adjustment | None] | None,
) -> pd.DataFrame:
    candidates = _sound_candidates(
        raster.grid,
        _listed(elements, ELEMENTS),
        _listed(gradients, _DISTINCT_ESTIMATORS),
        _listed(adjusters, [None, *ADJUSTERS]),
    )
    trials = _trials_on(raster)
    scores = pd.DataFrame([_scores(trials, candidate) for candidate in candidates])
    # Methods that differ only by rounding keep their order, in which the default is first.
    rounded = (scores / scores.max()).round(5)
    order = rounded.sort_values(["rmse", "overshoot"], kind="stable").index
    table = pd.DataFrame(candidates, dtype=object).join(scores).loc[order]
    table.index = pd.RangeIndex(1, len(table) + 1, name="rank")
    table.attrs["units"] = height_unit(None, raster.grid.crs, raster.meaning.unit).name
    table.attrs["held_out"] = sum(trial.truth.size for trial in trials)
    return table


def _listed(given: Sequence[Choice] | None, default: Iterable[Choice]) -> list[Choice]:
    if given is None:
        return list(default)
    if isinstance(given, list | tuple | set | np.ndarray):
        return list(given)
    return [cast(Choice, given)]


def _sound_candidates(
    grid: Grid, elements: Sequence[str], estimators: Sequence[Gradients], adjusters: Sequence[Adjustment | None]
) -> list[_Candidate]:
    # A wrong name is a mistake, unlike a wrong combination.
    for keyword, choices in (("element", elements), ("gradients", estimators), ("adjuster", adjusters)):
        for choice in choices:
            Method.of(Fit.of({keyword: choice}))
    sound = []
    refusal = OptionError("There is nothing to compare; leave none of the lists empty.")
    for candidate in _combinations(elements, estimators, adjusters):
        try:
            Method.of(candidate.fit).check(grid)
        except OptionError as error:
            refusal = error
        else:
            sound.append(candidate)
    if not sound:
        raise refusal
    return sound


def _combinations(
    elements: Sequence[str], estimators: Sequence[Gradients], adjusters: Sequence[Adjustment | None]
) -> Iterator[_Candidate]:
    for element in elements:
        if ELEMENTS[element].order == 0:  # It uses no gradients.
            yield _Candidate(element, None, None)
            continue
        for estimator, adjuster in itertools.product(estimators, adjusters):
            yield _Candidate(element, estimator, adjuster)


class _Trial:
    """One excerpt: the heights that are given, and those held out that lie among four given ones."""

    def __init__(self, excerpt: Excerpt) -> None:
        heights, grid = excerpt
        given = heights[::2, ::2].copy()
        self._given = ArrayRaster(given, part_of(grid, grid.window, step=2))
        self._request = Request((ATTRIBUTES["elevation"],), Target(like=grid))
        is_node = np.zeros(heights.shape, bool)
        is_node[::2, ::2] = True
        nodes = np.where(is_node, heights, np.nan)

        is_middle_of_whole_cell = np.zeros(heights.shape, bool)
        sum_of_corners = given[:-1, :-1] + given[:-1, 1:] + given[1:, :-1] + given[1:, 1:]
        is_middle_of_whole_cell[1:-1:2, 1:-1:2] = np.isfinite(sum_of_corners)
        is_in_whole_cell = ndimage.maximum_filter(is_middle_of_whole_cell, 3)
        self._is_held_out = is_in_whole_cell & ~is_node & np.isfinite(heights)
        self.truth = heights[self._is_held_out].astype(np.float64)
        # Five pixels span the cell of a centre, and both cells of an edge.
        self._low = ndimage.minimum_filter(np.nan_to_num(nodes, nan=np.inf), 5)[self._is_held_out]
        self._high = ndimage.maximum_filter(np.nan_to_num(nodes, nan=-np.inf), 5)[self._is_held_out]

    def run(self, candidate: _Candidate) -> tuple[Floats, Floats]:
        """The error and the overshoot at each pixel that is held out."""
        surface = surface_on(self._given, candidate.fit)
        (heights,) = compute_in_memory(make_plan(surface, self._request), threads=1)
        predicted = heights[self._is_held_out].astype(np.float64)
        return predicted - self.truth, np.maximum(self._low - predicted, predicted - self._high)


def _trials_on(raster: Raster) -> list[_Trial]:
    excerpts = []
    if min(raster.grid.shape) >= 3:
        excerpts = excerpts_with_data(raster, _EXCERPT_SIDE, _EXCERPTS)
    trials = [trial for trial in map(_Trial, excerpts) if trial.truth.size]
    if not trials:
        raise InputError("The DEM has too few heights to hold any out; give one with at least 3 × 3 valid pixels.")
    return trials


def _scores(trials: list[_Trial], candidate: _Candidate) -> dict[str, float]:
    outcomes = [trial.run(candidate) for trial in trials]
    errors = np.concatenate([error for error, _ in outcomes])
    overshoots = np.concatenate([overshoot for _, overshoot in outcomes])
    return {
        "rmse": np.sqrt(np.mean(errors**2)),
        "mae": np.abs(errors).mean(),
        "max_error": np.abs(errors).max(),
        "overshoot": overshoots.max(initial=0),
    }
