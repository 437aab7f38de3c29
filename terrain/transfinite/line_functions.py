"""Calls the functions that users give for the values along a line."""

from __future__ import annotations

import inspect
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from terrain.errors import InputError
from terrain.grid.grid import Floats
from terrain.transfinite.calculus import left_of
from terrain.transfinite.line import LineFunction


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
