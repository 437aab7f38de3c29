"""Kernels whose loops run one vector register at a time.

The body of a vector kernel is Python that runs once, at compile time. Its arrays are `Buffer`s, its numbers are
`Lanes`, and its loops come from `Code`. numba compiles and caches what the body writes.
"""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.cpu import CPUContext
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic
from numpy.typing import DTypeLike

from terrain.kernels.compiler.instructions import INT32
from terrain.kernels.compiler.jit import COMPILED_PACKAGES, kernel
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.loops import Block, Buffer, Code, Variable

__all__ = ["INT32", "MOST_LANES", "Block", "Buffer", "Code", "Variable", "VectorKernel"]

MOST_LANES = 16
_FLOATS = (float, np.floating)

_Layout: TypeAlias = "str | tuple[_Layout, ...]"
"""The types of arguments: "int", "float", or an array's type code once for each dimension."""


class VectorKernel:
    """Decorates `body(code, *arguments, **constants)`, which is then called as `body(dtype, *arguments, **constants)`.

    Arguments are arrays, numbers and tuples of them. Constants are fixed at compile time: numbers, names, and
    functions or frozen dataclasses of functions from this package. `dtype` is the type that the arithmetic is in.
    """

    def __init__(self, body: Callable[..., None]) -> None:
        self._body = body
        self._variants: dict[Hashable, Callable[..., None]] = {}
        self.__doc__ = body.__doc__

    def __call__(self, dtype: DTypeLike, *arguments: object, **constants: Hashable) -> None:
        working_type = np.dtype(dtype)
        layout = _layout(arguments)
        key = (working_type, layout, *constants.items())
        if key not in self._variants:
            with _COMPILING:
                if key not in self._variants:
                    self._variants[key] = _compile(_Variant(self._body, working_type, constants), layout)
        self._variants[key](arguments)


class _Variant(NamedTuple):
    body: Callable[..., None]
    dtype: np.dtype
    constants: Mapping[str, Hashable]


_COMPILING = threading.RLock()
_VARIANTS: dict[str, _Variant] = {}
_DISPATCHERS: list[Dispatcher] = []  # They own the machine code.


def _compile(variant: _Variant, layout: _Layout) -> Callable[..., None]:
    description = _describe((variant.body, variant.dtype, layout, *variant.constants.items()))
    digest = hashlib.sha256(description.encode()).hexdigest()[:12]
    name = f"{variant.body.__name__.strip('_')}_{digest}"
    _VARIANTS[name] = variant

    # Closing over the name alone keeps numba's cache key the same in every process.
    def entry(arguments: tuple[object, ...]) -> None:
        _write_body(name, arguments)  # type: ignore[call-arg, arg-type]

    entry.__qualname__ = name
    dispatcher: Any = kernel(entry)
    _DISPATCHERS.append(dispatcher)
    return dispatcher.compile((_numba_type(layout),))


def _layout(arguments: tuple[object, ...]) -> _Layout:
    """What the machine code depends on. This runs at every call, so it is written for speed."""
    parts: list[_Layout] = []
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            if argument.strides[-1] != argument.itemsize and argument.shape[-1] > 1 and argument.size:
                raise ValueError("A vector kernel needs contiguous rows.")
            parts.append(argument.dtype.char * argument.ndim)
        elif isinstance(argument, tuple):
            parts.append(_layout(argument))
        elif isinstance(argument, _FLOATS):
            parts.append("float")
        else:
            parts.append("int")
    return tuple(parts)


def _numba_type(layout: _Layout) -> types.Type:
    if isinstance(layout, tuple):
        return types.Tuple([_numba_type(part) for part in layout])
    if layout == "int":
        return types.int64
    if layout == "float":
        return types.float64
    element = from_dtype(np.dtype(layout[0]))
    return types.Array(element, len(layout), "A", readonly=True)


def _describe(constant: object) -> str:
    """Text that tells constants apart and is the same in every process."""
    if isinstance(constant, tuple):
        return f"({','.join(map(_describe, constant))})"
    if is_dataclass(constant) and not isinstance(constant, type):
        values = [getattr(constant, field.name) for field in fields(constant)]
        return _describe((type(constant), *values))
    name = getattr(constant, "__qualname__", None)
    if name is None:
        return repr(constant)
    if "<" in name or not constant.__module__.startswith(COMPILED_PACKAGES):
        homes = " or ".join(COMPILED_PACKAGES)
        raise TypeError(f"{name} must be at the top of a module in {homes} to be cached.")
    return f"{constant.__module__}.{name}"


def _register_bytes(context: CPUContext) -> int:
    features = context.codegen().magic_tuple()[2].split(",")
    if "+avx512f" in features:
        return 64
    if "+avx2" in features:
        return 32
    return 16


def _for_body(context: CPUContext, code: Code, kind: types.Type, value: ir.Value) -> Number:
    """An argument as the body sees it: a `Buffer`, `Lanes`, or a tuple of those."""
    builder = code.builder
    if isinstance(kind, types.Tuple | types.UniTuple):
        parts = enumerate(kind.types)
        return tuple(_for_body(context, code, part, builder.extract_value(value, k)) for k, part in parts)
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        return Buffer(code, array, context.get_data_type(kind.dtype))
    number = Lanes(builder, value)
    if number.is_float:
        return number.cast(code.working_type)
    return number


@intrinsic(prefer_literal=True)
def _write_body(typing_context: object, name: types.StringLiteral, arguments: types.Type) -> tuple[object, object]:
    body, dtype, constants = _VARIANTS[name.literal_value]

    def write(context: CPUContext, builder: ir.IRBuilder, signature: object, values: Sequence[ir.Value]) -> ir.Value:
        lanes = _register_bytes(context) // dtype.itemsize
        code = Code(builder, context.get_data_type(from_dtype(dtype)), lanes)
        body(code, *_for_body(context, code, arguments, values[1]), **constants)
        return context.get_dummy_value()

    return types.none(name, arguments), write
