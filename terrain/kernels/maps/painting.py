"""Turns values into colours."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.planes import Floats, Integers, Plane

_BUCKETS = 4096


class Ramp(NamedTuple):
    """A value up to `ends[n]`, and above the end before, has the colour `colours[n] + rates[n] * (value - ends[n])`."""

    ends: Floats
    colours: Floats
    rates: Floats
    guesses: Integers
    """For each of some even buckets between the first and the last stop, a span that is not too high."""
    buckets_to_a_unit: float

    @classmethod
    def through(cls, stops: Floats, colours: Floats) -> Ramp:
        """Stops do not fall. Beyond the outermost, their colours go on."""
        gaps = np.diff(stops)[:, None]
        rates = np.zeros((stops.size + 1, 4))
        np.divide(np.diff(colours, axis=0), gaps, out=rates[1:-1], where=gaps > 1e-300)
        bucket = max((stops[-1] - stops[0]) / _BUCKETS, 1e-300)
        guesses = np.searchsorted(stops, stops[0] + bucket * (np.arange(_BUCKETS + 1) - 0.01))
        ends = np.append(stops, np.finfo(float).max)
        return cls(ends, np.vstack([colours, colours[-1]]), rates, guesses, float(1 / bucket))


@kernel
def paint(values: Plane, ramp: Ramp, void_colour: Floats, out: Plane) -> None:
    """`out` has a plane each for red, green, blue and alpha."""
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            value = values[row, column]
            if not np.isfinite(value):
                for channel in range(4):
                    out[channel, row, column] = void_colour[channel]
                continue
            bucket = (value - ramp.ends[0]) * ramp.buckets_to_a_unit
            span = np.uint64(ramp.guesses[np.uint64(min(max(bucket, 0.0), _BUCKETS))])
            while ramp.ends[span] < value:
                span += np.uint64(1)
            past_end = value - ramp.ends[span]
            for channel in range(4):
                level = ramp.colours[span, channel] + ramp.rates[span, channel] * past_end
                out[channel, row, column] = int(level + 0.5)


@kernel
def lay_veil(shade: Plane, veils: Plane, out: Plane) -> None:
    """For each level of a hillshade, `veils` has a colour from 0 to 255 and an opacity from 0 to 1."""
    for row in range(shade.shape[0]):
        for column in range(shade.shape[1]):
            level = shade[row, column]
            for channel in range(3):
                own = out[channel, row, column]
                out[channel, row, column] = int(own + veils[level, 3] * (veils[level, channel] - own) + 0.5)
