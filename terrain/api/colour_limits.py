"""What colouring needs before it needs matplotlib, which a colour file never does."""

from __future__ import annotations

from typing import Literal

from terrain.errors import OptionError
from terrain.grid.numbers import number

Kind = Literal["heights", "depths", "difference", "attribute", "other"]


def chosen_limits(low: float, high: float, vmin: float | None, vmax: float | None) -> tuple[float, float]:
    if vmin is not None:
        low = number("vmin", vmin)
    if vmax is not None:
        high = number("vmax", vmax)
    if low < high:
        return low, high
    if vmax is None:
        return low, low + max(1, abs(low) / 1000)
    if vmin is None:
        return high - max(1, abs(high) / 1000), high
    raise OptionError(f"vmin must be less than vmax; got {low:g} and {high:g}.")
