"""Numbers that record their arithmetic as LLVM instructions, one vector register at a time.

A formula is ordinary numpy code without branches. Called with arrays, it computes. Called with `Lanes`, it writes
the vector code that `vector` compiles. All of that code is generic LLVM, so it runs on any processor.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numpy.lib.mixins import NDArrayOperatorsMixin

from terrain.kernels.compiler import instructions
from terrain.kernels.compiler.instructions import INT32, INT64, TRUTH, call_intrinsic, element_of, type_suffix

Number: TypeAlias = Any
"""What a formula computes with: a float, an array, `Lanes` or a `Jet`."""

_COMPARISONS: dict[np.ufunc, str] = {
    np.less: "<",
    np.less_equal: "<=",
    np.greater: ">",
    np.greater_equal: ">=",
    np.equal: "==",
    np.not_equal: "!=",
}
_ON_FLOATS: dict[np.ufunc, str] = {np.add: "fadd", np.subtract: "fsub", np.multiply: "fmul", np.true_divide: "fdiv"}
_ON_INTEGERS: dict[np.ufunc, str] = {
    np.add: "add",
    np.subtract: "sub",
    np.multiply: "mul",
    np.negative: "neg",
    np.bitwise_and: "and_",
    np.bitwise_or: "or_",
    np.invert: "not_",
    np.left_shift: "shl",
    np.right_shift: "ashr",
}
_INTRINSICS: dict[np.ufunc, str] = {np.sqrt: "sqrt", np.absolute: "fabs", np.floor: "floor", np.copysign: "copysign"}


class Lanes(NDArrayOperatorsMixin):
    """A vector, or a single number, in the code being written.

    It knows + - * /, whole powers, comparisons, & | ~ << >>, abs, and numpy's where, minimum, maximum, sqrt, floor,
    copysign and isnan. A single number takes the type of the vector that it meets. Unlike numpy, `minimum` and
    `maximum` give their second argument if either is NaN, and a product with the constant 0 is 0.
    """

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder = builder
        self.value = value

    @property
    def is_float(self) -> bool:
        return instructions.holds_floats(self.value.type)

    def __bool__(self) -> bool:
        raise TypeError("A formula cannot branch on a value; use np.where.")

    def __iadd__(self, other: Number) -> Lanes:
        return self + other

    def __isub__(self, other: Number) -> Lanes:
        return self - other

    def __ior__(self, other: Number) -> Lanes:
        return self | other

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Number, **options: object) -> Number:
        are_numbers = all(isinstance(x, Lanes | int | float | np.number) for x in inputs)
        if method != "__call__" or options or not are_numbers:
            return NotImplemented
        simpler = _simplified(ufunc, *inputs)
        if simpler is not None:
            return simpler
        kind = _common_type(inputs)
        values = [convert(self.builder, x, kind) for x in inputs]
        write = _write_on_floats if instructions.holds_floats(kind) else _write_on_integers
        return Lanes(self.builder, write(self.builder, ufunc, values))

    def __array_function__(
        self, function: object, types: Collection[type], arguments: Sequence[Number], options: Mapping[str, object]
    ) -> Number:
        if function is not np.where or not all(issubclass(kind, Lanes) for kind in types):
            return NotImplemented
        condition, if_true, if_false = arguments
        if not isinstance(condition, Lanes):
            return if_true if condition else if_false
        if not isinstance(if_false, Lanes) and _is_constant(if_true, if_false):
            return if_true
        kind = _common_type([if_true, if_false, condition])
        choices = [convert(self.builder, x, kind) for x in (if_true, if_false)]
        return Lanes(self.builder, self.builder.select(condition.value, *choices))

    def cast(self, element: ir.Type) -> Lanes:
        """The same lanes as another type of number. Floats become integers by truncation."""
        kind = instructions.with_element(self.value.type, element)
        return Lanes(self.builder, convert(self.builder, self, kind))

    def lane(self, index: Number) -> Lanes:
        """One lane, as a single number."""
        position = convert(self.builder, index, INT32)
        return Lanes(self.builder, self.builder.extract_element(self.value, position))

    def pick_from(self, vectors: Sequence[Lanes]) -> list[Lanes]:
        """For each vector, the one whose lane k is its lane `self[k]`. That is one instruction where there is one."""
        builder = self.builder
        slot = instructions.new_slot(builder, self.value.type)
        builder.store(self.value, slot)
        results = []
        for vector in vectors:
            # LLVM moves single lanes for permutes that share their order, so each gets a copy that it cannot trace.
            order = instructions.load_volatile(builder, slot, self.value.type)
            result = ir.Constant(vector.value.type, ir.Undefined)
            for k in range(self.value.type.count):
                source = builder.extract_element(order, INT32(k))
                picked = builder.extract_element(vector.value, source)
                result = builder.insert_element(result, picked, INT32(k))
            results.append(Lanes(builder, result))
        return results

    def sum(self) -> Lanes:
        """All lanes added up, by halves."""
        count = self.value.type.count
        if count == 1:
            return self.lane(0)
        low = _shuffled(self, self, range(count // 2))
        high = _shuffled(self, self, range(count // 2, count))
        return (low + high).sum()

    def running_sums(self) -> Lanes:
        """In each lane, the sum of those up to it."""
        count = self.value.type.count
        zeros = Lanes(self.builder, self.value.type(None))
        sums = self
        for shift in (2**power for power in range(count.bit_length() - 1)):
            sums = sums + _shuffled(zeros, sums, range(count - shift, 2 * count - shift))
        return sums

    def bits(self) -> Lanes:
        """A vector of truth values as one integer, lane 0 in the lowest bit."""
        packed = self.builder.bitcast(self.value, ir.IntType(self.value.type.count))
        return Lanes(self.builder, self.builder.zext(packed, INT64))

    def lowest_bit(self) -> Lanes:
        """The position of an integer's lowest set bit."""
        kind = self.value.type
        position = call_intrinsic(self.builder, f"cttz.{type_suffix(kind)}", kind, self.value, TRUTH(0))
        return Lanes(self.builder, position)

    def highest_bit(self) -> Lanes:
        kind = self.value.type
        zeros = call_intrinsic(self.builder, f"ctlz.{type_suffix(kind)}", kind, self.value, TRUTH(0))
        return kind.width - 1 - Lanes(self.builder, zeros)


def interleaved(vectors: Sequence[Lanes]) -> list[Lanes]:
    """Lane 0 of each vector, then lane 1 of each, and so on, in as many vectors."""
    lanes = vectors[0].value.type.count
    joined = list(vectors)
    while len(joined) > 1:
        joined += joined[-1:] * (len(joined) % 2)
        both = range(2 * joined[0].value.type.count)
        joined = [_shuffled(first, second, both) for first, second in zip(joined[::2], joined[1::2], strict=True)]
    order = [vector * lanes + lane for lane in range(lanes) for vector in range(len(vectors))]
    return [_shuffled(joined[0], joined[0], order[start : start + lanes]) for start in range(0, len(order), lanes)]


def _shuffled(first: Lanes, second: Lanes, order: Sequence[int]) -> Lanes:
    """The lanes of two vectors, numbered through both, in this order."""
    mask = ir.Constant(ir.VectorType(INT32, len(order)), list(order))
    return Lanes(first.builder, first.builder.shuffle_vector(first.value, second.value, mask))


def convert(builder: ir.IRBuilder, x: Number, kind: ir.Type) -> ir.Value:
    """A constant, a single number or a vector as an LLVM value of the given type."""
    if isinstance(x, Lanes):
        return instructions.converted(builder, x.value, kind)
    return instructions.constant(x, kind)


def whole_power(base: Number, exponent: int) -> Number:
    """A power as repeated products."""
    if exponent == 0:
        return 1.0
    return base * base ** (exponent - 1)


def _write_on_floats(builder: ir.IRBuilder, ufunc: np.ufunc, values: list[ir.Value]) -> ir.Value:
    if ufunc is np.not_equal:
        return builder.fcmp_unordered("!=", *values)
    if ufunc in _COMPARISONS:
        return builder.fcmp_ordered(_COMPARISONS[ufunc], *values)
    if ufunc in _INTRINSICS:
        kind = values[0].type
        return call_intrinsic(builder, f"{_INTRINSICS[ufunc]}.{type_suffix(kind)}", kind, *values)
    if ufunc is np.negative:
        return builder.fneg(*values)
    return getattr(builder, _ON_FLOATS[ufunc])(*values, flags=["contract"])


def _write_on_integers(builder: ir.IRBuilder, ufunc: np.ufunc, values: list[ir.Value]) -> ir.Value:
    if ufunc in _COMPARISONS:
        return builder.icmp_signed(_COMPARISONS[ufunc], *values)
    return getattr(builder, _ON_INTEGERS[ufunc])(*values)


def _is_constant(x: Number, constant: float) -> bool:
    return not isinstance(x, Lanes) and x == constant


def _simplified(ufunc: np.ufunc, a: Number, b: Number = None) -> Number:
    """The result in terms of simpler operations, or None. Dropping zeros keeps derived formulas short."""
    match ufunc:
        case np.multiply if _is_constant(a, 0) or _is_constant(b, 0):
            return 0.0
        case np.multiply if _is_constant(a, 1):
            return b
        case np.multiply if _is_constant(b, 1):
            return a
        case np.add if _is_constant(a, 0):
            return b
        case np.subtract if _is_constant(a, 0):
            return -b
        case np.add | np.subtract if _is_constant(b, 0):
            return a
        case np.true_divide if _is_constant(a, 0):
            return 0.0
        case np.true_divide if not isinstance(b, Lanes):
            return a * (1 / b)
        case np.power:
            return whole_power(a, b)
        case np.minimum:
            return np.where(a < b, a, b)
        case np.maximum:
            return np.where(a > b, a, b)
        case np.isnan:
            return a != a
        case np.positive:
            return a
    return None


def _common_type(operands: Sequence[Number]) -> ir.Type:
    """The first vector's type, else the first single number's. Truth values decide only the number of lanes."""
    recorded = [x for x in operands if isinstance(x, Lanes)]
    kinds = [x.value.type for x in recorded]
    vectors = [kind for kind in kinds if isinstance(kind, ir.VectorType)]
    numbers = [element_of(kind) for kind in vectors + kinds if element_of(kind) != TRUTH]
    if numbers:
        element = numbers[0]
    elif len(recorded) == len(operands):
        element = TRUTH
    else:
        element = recorded[0].builder.working_type
    if vectors:
        return ir.VectorType(element, vectors[0].count)
    return element
