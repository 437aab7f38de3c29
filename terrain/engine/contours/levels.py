"""The heights at which lines are drawn."""

from __future__ import annotations

import math
from decimal import Decimal

import numpy as np

from terrain.checks import number, numbers
from terrain.errors import InputError, OptionError
from terrain.kernels.planes import MAY_OVERFLOW, Floats
from terrain.options.keywords import Contours
from terrain.records import record

MOST_LEVELS = 10_000
_USUAL_LEVELS = 20


@record
class Levels:
    """Either those that are listed, or the base and every whole number of intervals from it."""

    interval: float | None = None
    base: float = 0.0
    listed: tuple[float, ...] = ()

    @classmethod
    def of(cls, given: Contours) -> Levels:
        """With neither an interval nor levels, `for_range` chooses."""
        interval, levels, start = given.interval, given.levels, float(given.base)
        if levels is not None:
            if interval is not None or start:
                raise OptionError("levels lists every line's height, so it takes no interval or base; drop one.")
            expected = f"from 1 to {MOST_LEVELS:,} heights"
            listed = numbers("levels", levels, tuple(range(1, MOST_LEVELS + 1)), expected)
            return cls(listed=tuple(sorted(set(listed))))
        if interval is None:
            return cls(base=start)
        if isinstance(interval, list | tuple | range) or np.ndim(interval):
            raise OptionError("interval is one step between levels; give a list of heights as levels=.")
        step = number("interval", interval)
        if step <= 0:
            raise OptionError(f"interval must be a number greater than zero; got {interval!r}.")
        return cls(step, start)

    @property
    def is_chosen(self) -> bool:
        return self.interval is not None or bool(self.listed)

    def for_range(self, low: float, high: float) -> Levels:
        """With a round interval that suits these heights."""
        _refuse_void_codes(low, high)
        return Levels(round_interval(high - low), self.base)

    def check(self, low: float, high: float) -> None:
        """Refuse an interval that is absurd for these heights."""
        _refuse_void_codes(low, high)
        if self.interval is None or not high - low > MOST_LEVELS * self.interval:  # A void range is NaN.
            return
        raise OptionError(
            f"An interval of {self.interval:g} gives more than {MOST_LEVELS:,} levels, as there are heights from "
            f"{low:.6g} to {high:.6g}; give a larger one, such as {round_interval(high - low):g}."
        )

    def around(self, low: float, high: float) -> Floats:
        """All that lie in a range, and perhaps a few more."""
        if self.interval is None:
            return np.array(self.listed)
        self.check(low, high)
        first = np.floor((low - self.base) / self.interval) - 1
        count = math.ceil((high - low) / self.interval) + 3
        levels = self.base + self.interval * (first + np.arange(count))
        decimals = max(_decimals(self.interval), _decimals(self.base))
        return np.unique(levels.round(decimals))  # Three times 0.1 is to be 0.3.


def _refuse_void_codes(low: float, high: float) -> None:
    for limit in (low, high):
        if MAY_OVERFLOW < abs(limit) < math.inf:
            raise InputError(
                f"The heights reach {limit:.6g}, which no contours can follow; "
                "if such a value means no data, give it with --src-nodata (src_nodata=)."
            )


def round_interval(relief: float) -> float:
    """1, 2 or 5 times a power of ten, for at most about 20 levels."""
    least = relief / _USUAL_LEVELS
    if not least > 0:
        return 1.0
    exponent = math.floor(math.log10(least))
    steps = (float(f"{digit}e{exponent}") for digit in (1, 2, 5, 10))
    return next(step for step in steps if step >= least)


def _decimals(value: float) -> int:
    return min(-int(Decimal(repr(value)).as_tuple().exponent), 20)
