"""Learns the range of a result before it is made, in bounded memory."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrain.engine.plan import Plan
from terrain.grid.window import Window
from terrain.kernels.planes import Plane
from terrain.threads import for_each

_SAMPLES = 2**20
_MOST_THREADS = 4
_GLIMPSE = 32
_GLIMPSES_TO_A_SIDE = 4


class Survey(NamedTuple):
    """The extremes of a plan's first band, which are NaN if it is all void."""

    low: float
    high: float
    sample: Plane
    """The valid values in evenly spaced rows and columns."""


def survey(plan: Plan, threads: int) -> Survey:
    """From every pixel."""
    return _of_windows(plan, list(plan.grid.window.tiles(plan.tile_shape)), threads)


def glimpse(plan: Plan) -> Survey:
    """From a few small windows, so it takes no time on a raster of any size."""
    whole = plan.grid.window
    tops, lefts = (np.linspace(0, size - _GLIMPSE, _GLIMPSES_TO_A_SIDE, dtype=int).tolist() for size in whole.shape)
    windows = {Window(top, top + _GLIMPSE, left, left + _GLIMPSE).clipped(whole) for top in tops for left in lefts}
    return _of_windows(plan, sorted(windows), 1)


def _of_windows(plan: Plan, windows: list[Window], threads: int) -> Survey:
    step = math.ceil(math.sqrt(sum(window.size for window in windows) / _SAMPLES))
    extremes: list[float] = []
    samples: list[Plane] = []

    def look(window: Window) -> None:
        planes = [np.empty(window.shape, band.dtype) for band in plan.bands]
        plan.compute(window, planes)
        values = plan.bands[0].as_floats(planes[0])
        extremes.extend([np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)])
        spaced = values[-window.top % step :: step, -window.left % step :: step]
        samples.append(spaced[np.isfinite(spaced)])

    plan.prepared()
    for_each(look, windows, min(threads, _MOST_THREADS))
    return Survey(float(np.fmin.reduce(extremes)), float(np.fmax.reduce(extremes)), np.concatenate(samples))
