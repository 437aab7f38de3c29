"""Survey lines as users give them, with samples or with functions for their values."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from terrain.errors import InputError
from terrain.grid.grid import Floats
from terrain.transfinite.curves import left_of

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


@dataclass(frozen=True)
class FunctionOnLine:
    """A user's function of the distance or of (x, y), as a function of the distance along a line."""

    function: LineFunction
    start: Floats
    direction: Floats
    order: int
    """Which derivative across the line it gives."""
    what: str
    """What messages call it."""

    def grain(self, length: float) -> float:
        """The rounding of a position on the line, as the function sees it."""
        if _takes_one_argument(self.function):
            return np.spacing(length)
        return np.spacing(length + np.abs(self.start).max())

    def __call__(self, s: Floats) -> Floats:
        """The values at distances along the line, in the function's own floating type."""
        flat = s.ravel()
        x, y = self.start[:, None] + self.direction[:, None] * flat
        arguments = (flat.copy(),) if _takes_one_argument(self.function) else (x, y)
        try:
            result = self.function(*arguments)
        except (TypeError, ValueError):  # It may be written for single numbers.
            result = np.array([self.function(*one) for one in zip(*arguments, strict=True)]).T
        try:
            values = np.broadcast_to(self._across(result), flat.shape)
            missing = ~np.isfinite(values)
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.what} come from a function that must return one number for each place.") from error
        if missing.any():
            k = missing.argmax()
            raise InputError(
                f"{self.what} have no value at ({x[k]:.10g}, {y[k]:.10g}); shorten the line, or give samples."
            )
        return values.reshape(s.shape)

    def _across(self, result: ArrayLike) -> ArrayLike:
        """The derivative across the line, from either itself or the whole gradient or Hessian."""
        n_x, n_y = left_of(self.direction).tolist()
        weights_by_order = (1.0,), (n_x, n_y), (n_x * n_x, 2 * n_x * n_y, n_y * n_y)
        weights = weights_by_order[self.order]
        if isinstance(result, tuple | list | np.ndarray) and np.iterable(result) and len(result) == len(weights):
            return sum(weight * np.asarray(part) for weight, part in zip(weights, result, strict=True))
        return 1.0 * np.asarray(result)


def _takes_one_argument(function: LineFunction) -> bool:
    if isinstance(function, np.ufunc):
        return function.nin == 1
    try:
        inspect.signature(getattr(function, "pyfunc", function)).bind(0.0)
    except TypeError:
        return False
    except ValueError:  # A built-in function may have no signature.
        pass
    return True
