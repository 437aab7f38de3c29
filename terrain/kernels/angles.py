"""An arctangent made of arithmetic alone, because a call to the C library would not vectorise."""

from __future__ import annotations

import math

import numpy as np

from terrain.kernels.compiler.lanes import Number

_EIGHTH_TURN = math.tan(math.pi / 8)


def angle(rise: Number, run: Number, double_precision: bool) -> Number:
    """arctan(rise / run) in radians, for arguments that are not negative, and not both 0. Right to rounding."""
    is_steep = rise > run
    small: Number = np.where(is_steep, run, rise)
    large: Number = np.where(is_steep, rise, run)
    is_turned = small > _EIGHTH_TURN * large
    x = np.where(is_turned, small - large, small) / np.where(is_turned, small + large, large)
    total: Number = 0.0
    for coefficient in _series(double_precision):
        total = total * (x * x) + coefficient
    gentle = total * x + np.where(is_turned, math.pi / 4, 0.0)
    return np.where(is_steep, math.pi / 2 - gentle, gentle)


def _series(double_precision: bool) -> list[float]:
    """arctan(x) / x as a polynomial in x², from the highest power down."""
    degree = 10 if double_precision else 4
    series = np.polynomial.Chebyshev.interpolate(
        lambda square: np.arctan(np.sqrt(square)) / np.sqrt(square), degree, (0, _EIGHTH_TURN**2)
    )
    return series.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist()
