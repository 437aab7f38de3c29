"""Exact derivatives of a formula, by carrying them through its arithmetic. An element states only its height."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from terrain.kernels.compiler.lanes import Number, whole_power

# Which two first derivatives make each second one: uu, uv, vv.
_PAIRS = {3: (1, 1), 4: (1, 2), 5: (2, 2)}
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)


def derivatives(height: Callable[[Number, Number], Number], u: Number, v: Number, order: int) -> tuple[Number, ...]:
    """`height(u, v)` and its derivatives up to an order: (f), (f, f_u, f_v) or (f, f_u, f_v, f_uu, f_uv, f_vv)."""
    if order == 0:
        return (height(u, v),)
    second_derivatives = (0.0,) * 3 * (order - 1)
    along_u = Jet(u, 1.0, 0.0, *second_derivatives)
    along_v = Jet(v, 0.0, 1.0, *second_derivatives)
    return along_u.lift(height(along_u, along_v)).terms


class Jet(NDArrayOperatorsMixin):
    """A value with its first, or first and second, derivatives in two variables.

    It knows + - * /, whole powers, comparisons, abs, and numpy's where, minimum and maximum.
    """

    def __init__(self, *terms: Number) -> None:
        self.terms = terms

    def lift(self, x: Number) -> Jet:
        """A constant as a jet of this one's order."""
        if isinstance(x, Jet):
            return x
        zeros = (0.0,) * (len(self.terms) - 1)
        return Jet(x, *zeros)

    def __iadd__(self, other: Number) -> Jet:
        return self + other

    def __isub__(self, other: Number) -> Jet:
        return self - other

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Number, **options: object) -> Number:
        if method != "__call__" or options:
            return NotImplemented
        if ufunc is np.power:
            return whole_power(self, inputs[1])
        a: Number = self.lift(inputs[0])
        b: Number = self.lift(inputs[-1])
        if ufunc in _COMPARISONS:
            return ufunc(a.terms[0], b.terms[0])
        if ufunc in (np.add, np.subtract):
            return Jet(*map(ufunc, a.terms, b.terms))
        if ufunc in (np.negative, np.positive):
            return Jet(*map(ufunc, a.terms))
        if ufunc is np.multiply:
            return _product(a.terms, b.terms)
        if ufunc is np.true_divide and isinstance(inputs[1], Jet):
            return _quotient(a.terms, b.terms)
        if ufunc is np.true_divide:
            return a * (1 / inputs[1])
        if ufunc is np.absolute:
            return np.where(a < 0, -a, a)
        if ufunc is np.minimum:
            return np.where(a < b, a, b)
        if ufunc is np.maximum:
            return np.where(a > b, a, b)
        return NotImplemented

    def __array_function__(
        self, function: object, types: Collection[type], arguments: Sequence[Number], options: Mapping[str, object]
    ) -> Number:
        if function is not np.where:
            return NotImplemented
        condition, if_true, if_false = arguments
        pairs = zip(self.lift(if_true).terms, self.lift(if_false).terms, strict=True)
        return Jet(*(np.where(condition, a, b) for a, b in pairs))


def _product(a: tuple[Number, ...], b: tuple[Number, ...]) -> Jet:
    terms = [a[0] * b[0]]
    terms += [a[k] * b[0] + a[0] * b[k] for k in range(1, len(a))]
    for k in range(3, len(a)):
        m, n = _PAIRS[k]
        terms[k] = terms[k] + a[m] * b[n] + a[n] * b[m]
    return Jet(*terms)


def _quotient(a: tuple[Number, ...], b: tuple[Number, ...]) -> Jet:
    inverse = 1 / b[0]
    terms = [a[0] * inverse]
    terms += [(a[k] - terms[0] * b[k]) * inverse for k in (1, 2)]
    for k in range(3, len(a)):
        m, n = _PAIRS[k]
        terms.append((a[k] - terms[0] * b[k] - terms[m] * b[n] - terms[n] * b[m]) * inverse)
    return Jet(*terms)
