"""Finds the even axis behind coordinates that were written with few decimals."""

from __future__ import annotations

import numpy as np

from terrain.grid.grid import Floats, Spacing

_MOST_DECIMALS = 9
_COARSEST = 0.4
"""The largest rounding that is undone, in steps."""
_CHANCE = 5e-5
"""How unlikely it must be that an uneven axis fits by accident."""


def even_behind(values: Floats) -> Spacing | None:
    """The simplest even axis that rounds to these values, if any does."""
    place = _rounding_of(values)
    if not place:
        return None
    centres = values.astype(np.float64)
    pixels = np.arange(values.size) + 0.5
    best = _best_step(centres, place)
    # Steps are whole parts of a degree, such as 1/3600, and grids lie on multiples of half their step.
    steps = [1 / (round(1 / best / parts) * parts) for parts in (3600, 60, 1) if abs(1 / best) >= parts / 2 + 1]
    for step in (*steps, best):
        edges = centres - step * pixels
        middle = float(edges.min() + edges.max()) / 2
        for edge in (round(2 * middle / step) * step / 2, middle):
            if _rounds_to(edge + step * pixels, values, place):
                return Spacing(edge, step)
    return None


def are_rounded_from(values: Floats, centres: Floats) -> bool:
    place = _rounding_of(values)
    return place > 0 and _rounds_to(centres, values, place)


def _rounding_of(values: Floats) -> float:
    """The last decimal place of coordinates that are uneven, if it is fine enough to be the cause. Otherwise 0."""
    if values.size < 4:
        return 0.0
    noise = _noise(values)
    centres = values.astype(np.float64)
    gaps = np.diff(centres)
    step = abs(float(gaps.mean()))
    if step == 0 or np.ptp(gaps) <= 2 * noise:
        return 0.0
    for decimals in range(_MOST_DECIMALS + 1):
        place = 10.0**-decimals
        if place > 2 * noise and np.abs(centres - centres.round(decimals)).max() <= noise:
            share = place / step
            return place if share <= _COARSEST and share ** (values.size - 2) < _CHANCE else 0.0
    return 0.0


def _rounds_to(centres: Floats, values: Floats, place: float) -> bool:
    """Whether the values are these centres, rounded to this decimal place."""
    return bool(np.abs(values - centres).max() <= 0.501 * place + _noise(values))


def _noise(values: Floats) -> float:
    """The error of storing them in binary."""
    largest = np.abs(values).max()
    if values.dtype == np.float32:
        return float(np.spacing(largest)) / 2
    return 4 * float(np.spacing(float(largest)))


def _best_step(centres: Floats, place: float) -> float:
    """That which leaves the narrowest band of errors. The width is convex in the step, so bisection finds it."""
    index = np.arange(centres.size)
    low = (centres[-1] - centres[0] - 2 * place) / index[-1]
    high = (centres[-1] - centres[0] + 2 * place) / index[-1]
    for _ in range(30):
        step = (low + high) / 2
        errors = centres - step * index
        if errors.argmax() > errors.argmin():
            low = step
        else:
            high = step
    return float(step)
