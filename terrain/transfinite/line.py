"""Survey lines as users give them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from terrain.errors import InputError
from terrain.grid.grid import Floats

LineFunction: TypeAlias = Callable[..., ArrayLike]
Values: TypeAlias = ArrayLike | LineFunction


@dataclass(frozen=True, eq=False)
class Line:
    """A straight line on the map from `start` to `end`, each (x, y), and the heights along it.

    `heights` is a function of the distance from `start`, a function of (x, y) such as a fitted surface, one number,
    or samples. Samples lie at `stations`, which are distances from `start`, or else evenly from `start` to `end`.

    Only `alfeld_barnhill` reads `cross_slopes` and `cross_bends`: the first and second derivative of the height at
    right angles to the line, towards the left of someone who walks from `start` to `end`. They take the same forms
    as `heights`. A function may instead return the whole (z_x, z_y) or (z_xx, z_xy, z_yy), as a surface's `gradient`
    and `hessian` do.
    """

    start: ArrayLike
    end: ArrayLike
    heights: Values
    _: KW_ONLY
    stations: ArrayLike | None = None
    cross_slopes: Values | None = None
    cross_bends: Values | None = None


Lines: TypeAlias = Iterable[Line | ArrayLike] | Mapping[Hashable, Line | ArrayLike]


def read_numbers(value: object, what: str, shape: tuple[int, ...] | None = None) -> Floats:
    """An array of floats, with NaN where masked. If a shape is given it must have that shape and be finite."""
    try:
        numbers = np.ma.filled(np.ma.asarray(value, np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be an array of numbers; got {type(value).__name__}.") from error
    if shape is not None and numbers.shape != shape:
        raise InputError(f"{what} must have the shape {shape}, not {numbers.shape}.")
    if shape is not None and not np.isfinite(numbers).all():
        raise InputError(f"{what} must be finite; replace the NaN or infinity.")
    return numbers
