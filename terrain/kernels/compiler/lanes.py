"""Numbers that record their arithmetic as LLVM instructions, one vector register at a time.

A formula is ordinary numpy code without branches. Called with arrays, it computes. Called with `Lanes`, it writes
the vector code that `vector` compiles. All of that code is generic LLVM, so it runs on any processor.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.lib.mixins import NDArrayOperatorsMixin

Number: TypeAlias = Any
"""What a formula computes with: a float, an array, `Lanes` or a `Jet`."""

_INT32 = ir.IntType(32)
_COMPARISONS: dict[np.ufunc, str] = {
    np.less: "<",
    np.less_equal: "<=",
    np.greater: ">",
    np.greater_equal: ">=",
    np.equal: "==",
    np.not_equal: "!=",
}
_INSTRUCTIONS: dict[np.ufunc, tuple[str, str]] = {
    np.add: ("fadd", "add"),
    np.subtract: ("fsub", "sub"),
    np.multiply: ("fmul", "mul"),
    np.true_divide: ("fdiv", ""),
    np.bitwise_and: ("", "and_"),
    np.bitwise_or: ("", "or_"),
}
_INTRINSICS: dict[np.ufunc, str] = {np.sqrt: "sqrt", np.absolute: "fabs", np.floor: "floor", np.copysign: "copysign"}


def element_of(kind: ir.Type) -> ir.Type:
    """The type of one lane."""
    return kind.element if isinstance(kind, ir.VectorType) else kind


def type_suffix(kind: ir.Type) -> str:
    """How LLVM spells a type in the name of an intrinsic."""
    lanes = f"v{kind.count}" if isinstance(kind, ir.VectorType) else ""
    return lanes + element_of(kind).intrinsic_name


def call_intrinsic(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    """Call one of LLVM's own functions."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}"), arguments)


class _VolatileLoad(ir.LoadInstr):
    """llvmlite has no word for this."""

    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("load ", "load volatile ", 1)


class Lanes(NDArrayOperatorsMixin):
    """A vector, or a single number, in the code being written.

    It knows + - * /, whole powers, comparisons, & | ~, abs, and numpy's where, minimum, maximum, sqrt, floor,
    copysign and isnan. A single number takes the type of the vector that it meets. Unlike numpy, `minimum` and
    `maximum` give their second argument if either is NaN, and a product with the constant 0 is 0.
    """

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder = builder
        self.value = value

    @property
    def is_float(self) -> bool:
        return not isinstance(element_of(self.value.type), ir.IntType)

    def __bool__(self) -> bool:
        raise TypeError("A formula cannot branch on a value; use np.where.")

    def __iadd__(self, other: Number) -> Lanes:
        return self + other

    def __isub__(self, other: Number) -> Lanes:
        return self - other

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Number, **options: Any) -> Number:
        if method != "__call__" or options or not all(isinstance(x, Lanes | int | float | np.number) for x in inputs):
            return NotImplemented
        if (simpler := _simplified(ufunc, *inputs)) is not None:
            return simpler
        builder = self.builder
        kind = _common_type(inputs)
        values = [convert(builder, x, kind) for x in inputs]
        is_float = not isinstance(element_of(kind), ir.IntType)
        if ufunc in _COMPARISONS:
            ordered = builder.fcmp_unordered if ufunc is np.not_equal else builder.fcmp_ordered
            return Lanes(builder, (ordered if is_float else builder.icmp_signed)(_COMPARISONS[ufunc], *values))
        if ufunc in _INTRINSICS:
            return Lanes(builder, call_intrinsic(builder, f"{_INTRINSICS[ufunc]}.{type_suffix(kind)}", kind, *values))
        if ufunc is np.negative:
            return Lanes(builder, builder.fneg(*values) if is_float else builder.neg(*values))
        if ufunc is np.invert:
            return Lanes(builder, builder.not_(*values))
        for_floats, for_integers = _INSTRUCTIONS[ufunc]
        if is_float:
            return Lanes(builder, getattr(builder, for_floats)(*values, flags=["contract"]))
        return Lanes(builder, getattr(builder, for_integers)(*values))

    def __array_function__(self, function: Callable[..., Any], types: Any, arguments: Any, options: Any) -> Number:
        if function is not np.where or not all(issubclass(kind, Lanes) for kind in types):
            return NotImplemented
        condition, *choices = arguments
        if not isinstance(condition, Lanes):
            return choices[0] if condition else choices[1]
        if not any(isinstance(x, Lanes) for x in choices) and choices[0] == choices[1]:
            return choices[0]
        kind = _common_type([*choices, condition])
        values = [convert(self.builder, x, kind) for x in choices]
        return Lanes(self.builder, self.builder.select(condition.value, *values))

    def cast(self, element: ir.Type) -> Lanes:
        """The same lanes as another type of number. Floats become integers by truncation."""
        kind = self.value.type
        kind = ir.VectorType(element, kind.count) if isinstance(kind, ir.VectorType) else element
        return Lanes(self.builder, convert(self.builder, self, kind))

    def lane(self, index: Number) -> Lanes:
        """One lane, as a single number."""
        return Lanes(self.builder, self.builder.extract_element(self.value, convert(self.builder, index, _INT32)))

    def pick_from(self, vectors: Sequence[Lanes]) -> list[Lanes]:
        """For each vector, the one whose lane k is its lane `self[k]`. That is one instruction where there is one."""
        builder, results = self.builder, []
        slot = cgutils.alloca_once(builder, self.value.type)
        builder.store(self.value, slot)
        for vector in vectors:
            # LLVM moves single lanes for permutes that share their order, so each gets a copy that it cannot trace.
            order = builder.load(slot, typ=self.value.type)
            order.__class__ = _VolatileLoad
            result = ir.Constant(vector.value.type, ir.Undefined)
            for k in range(self.value.type.count):
                picked = builder.extract_element(vector.value, builder.extract_element(order, _INT32(k)))
                result = builder.insert_element(result, picked, _INT32(k))
            results.append(Lanes(builder, result))
        return results

    def bits(self) -> Lanes:
        """A vector of truth values as one integer, lane 0 in the lowest bit."""
        packed = self.builder.bitcast(self.value, ir.IntType(self.value.type.count))
        return Lanes(self.builder, self.builder.zext(packed, ir.IntType(64)))

    def lowest_bit(self) -> Lanes:
        """The position of an integer's lowest set bit."""
        kind = self.value.type
        position = call_intrinsic(self.builder, f"cttz.{type_suffix(kind)}", kind, self.value, ir.IntType(1)(0))
        return Lanes(self.builder, position)


def _is_constant(x: Number, constant: float) -> bool:
    return not isinstance(x, Lanes) and x == constant


def _simplified(ufunc: np.ufunc, a: Number, b: Number = None) -> Number:
    """The result in terms of simpler operations, or None. Dropping zeros keeps derived formulas short."""
    if ufunc is np.multiply:
        if _is_constant(a, 0) or _is_constant(b, 0):
            return 0.0
        return b if _is_constant(a, 1) else a if _is_constant(b, 1) else None
    if ufunc is np.add:
        return b if _is_constant(a, 0) else a if _is_constant(b, 0) else None
    if ufunc is np.subtract:
        return -b if _is_constant(a, 0) else a if _is_constant(b, 0) else None
    if ufunc is np.true_divide:
        return 0.0 if _is_constant(a, 0) else None if isinstance(b, Lanes) else a * (1 / b)
    if ufunc is np.power:
        return 1.0 if b == 0 else a * a ** (b - 1)
    if ufunc is np.minimum:
        return np.where(a < b, a, b)
    if ufunc is np.maximum:
        return np.where(a > b, a, b)
    if ufunc is np.isnan:
        return a != a
    return a if ufunc is np.positive else None


def _common_type(operands: Any) -> ir.Type:
    """The first vector's type, else the first single number's. Truth values decide only the number of lanes."""
    kinds = [x.value.type for x in operands if isinstance(x, Lanes)]
    vectors = [kind for kind in kinds if isinstance(kind, ir.VectorType)]
    numbers = [element_of(kind) for kind in vectors + kinds if element_of(kind) != ir.IntType(1)]
    if numbers:
        element = numbers[0]
    elif all(isinstance(x, Lanes) for x in operands):
        element = ir.IntType(1)
    else:
        element = next(x for x in operands if isinstance(x, Lanes)).builder.working_type
    return ir.VectorType(element, vectors[0].count) if vectors else element


def convert(builder: ir.IRBuilder, x: Number, kind: ir.Type) -> ir.Value:
    """A constant, a single number or a vector as an LLVM value of the given type."""
    element = element_of(kind)
    to_integer = isinstance(element, ir.IntType)
    if not isinstance(x, Lanes):
        constant = element(int(x) if to_integer else float(x))
        return ir.Constant(kind, [constant] * kind.count) if isinstance(kind, ir.VectorType) else constant
    value, old = x.value, element_of(x.value.type)
    if old != element:
        # Bytes are unsigned, and wider integers signed.
        if x.is_float and to_integer:
            change = "fptosi" if element.width > 8 else "fptoui"
        elif x.is_float:
            change = "fpext" if isinstance(element, ir.DoubleType) else "fptrunc"
        elif to_integer:
            change = "trunc" if old.width > element.width else "sext" if old.width > 8 else "zext"
        else:
            change = "sitofp" if old.width > 8 else "uitofp"
        value = getattr(builder, change)(value, kind if isinstance(value.type, ir.VectorType) else element)
    if value.type != kind:
        first = builder.insert_element(ir.Constant(kind, ir.Undefined), value, _INT32(0))
        value = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, kind.count), None))
    return value
