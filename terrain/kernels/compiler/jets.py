"""Exact derivatives of a formula, by carrying them through its arithmetic. An element states only its height."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from terrain.kernels.compiler.lanes import Number

# Which two first derivatives make each second one: uu, uv, vv.
_PAIRS = ((1, 1), (1, 2), (2, 2))
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)


def derivatives(height: Callable[[Number, Number], Number], u: Number, v: Number, order: int) -> tuple[Number, ...]:
    """`height(u, v)` and its derivatives up to an order: (f), (f, f_u, f_v) or (f, f_u, f_v, f_uu, f_uv, f_vv)."""
    if order == 0:
        return (height(u, v),)
    rest = (0.0,) * 3 * (order - 1)
    along_u = Jet(u, 1.0, 0.0, *rest)
    return along_u.lift(height(along_u, Jet(v, 0.0, 1.0, *rest))).terms


class Jet(NDArrayOperatorsMixin):
    """A value with its first, or first and second, derivatives in two variables.

    It knows + - * /, whole powers, comparisons, abs, and numpy's where, minimum and maximum.
    """

    def __init__(self, *terms: Number) -> None:
        self.terms = terms

    def lift(self, x: Number) -> Jet:
        """A constant as a jet of this one's order."""
        return x if isinstance(x, Jet) else Jet(x, *(0.0,) * (len(self.terms) - 1))

    def __iadd__(self, other: Number) -> Jet:
        return self + other

    def __isub__(self, other: Number) -> Jet:
        return self - other

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Number, **options: Any) -> Number:
        if method != "__call__" or options:
            return NotImplemented
        if ufunc is np.power:
            return 1.0 if inputs[1] == 0 else self * self ** (inputs[1] - 1)
        a: Any = self.lift(inputs[0])
        b: Any = self.lift(inputs[-1])
        if ufunc in _COMPARISONS:
            return ufunc(a.terms[0], b.terms[0])
        if ufunc in (np.add, np.subtract):
            return Jet(*map(ufunc, a.terms, b.terms))
        if ufunc in (np.negative, np.positive):
            return Jet(*map(ufunc, a.terms))
        if ufunc is np.multiply:
            return _product(a.terms, b.terms)
        if ufunc is np.true_divide:
            return _quotient(a.terms, b.terms) if isinstance(inputs[1], Jet) else a * (1 / inputs[1])
        if ufunc is np.absolute:
            return np.where(a < 0, -a, a)
        if ufunc in (np.minimum, np.maximum):
            return np.where(a < b if ufunc is np.minimum else a > b, a, b)
        return NotImplemented

    def __array_function__(self, function: Callable[..., Any], types: Any, arguments: Any, options: Any) -> Number:
        if function is not np.where:
            return NotImplemented
        condition, a, b = arguments
        return Jet(*(np.where(condition, x, y) for x, y in zip(self.lift(a).terms, self.lift(b).terms, strict=True)))


def _product(a: tuple[Number, ...], b: tuple[Number, ...]) -> Jet:
    terms = [a[0] * b[0], *(a[k] * b[0] + a[0] * b[k] for k in range(1, len(a)))]
    for k, (m, n) in enumerate(_PAIRS[: len(a) - 3], 3):
        terms[k] = terms[k] + a[m] * b[n] + a[n] * b[m]
    return Jet(*terms)


def _quotient(a: tuple[Number, ...], b: tuple[Number, ...]) -> Jet:
    inverse = 1 / b[0]
    terms = [a[0] * inverse]
    terms += [(a[k] - terms[0] * b[k]) * inverse for k in (1, 2)]
    for k, (m, n) in enumerate(_PAIRS[: len(a) - 3], 3):
        terms.append((a[k] - terms[0] * b[k] - terms[m] * b[n] - terms[n] * b[m]) * inverse)
    return Jet(*terms)
