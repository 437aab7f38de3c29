"""Kernels whose loops run one vector register at a time.

The body of a vector kernel is Python that runs once, at compile time. Its arrays are `Buffer`s, its numbers are
`Lanes`, and its loops come from `Code`. numba compiles and caches what the body writes.
"""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike

from terrain.kernels.compiler.jit import COMPILED_PACKAGES, kernel
from terrain.kernels.compiler.lanes import Lanes, Number, call_intrinsic, convert, type_suffix

MOST_LANES = 16
INT32 = ir.IntType(32)
_INDEX = ir.IntType(64)
_FLOATS = (float, np.floating)


@dataclass(frozen=True, eq=False)
class Block:
    """As many neighbouring columns as a vector has lanes. At the end of a row, `mask` says which of them exist."""

    start: Number
    mask: Number = None

    def __add__(self, shift: Number) -> Block:
        return replace(self, start=self.start + shift)


class Code:
    """The function being written: its loops, conditions and variables."""

    def __init__(self, builder: ir.IRBuilder, working_type: ir.Type, lanes: int) -> None:
        self.builder = builder
        self.working_type = builder.working_type = working_type
        self.lanes = lanes

    def lane_numbers(self) -> Lanes:
        """The vector 0, 1, 2, ..."""
        return Lanes(self.builder, ir.Constant(ir.VectorType(INT32, self.lanes), list(range(self.lanes))))

    def fill(self, value: Number, element: ir.Type | None = None) -> Lanes:
        """A vector with this value in every lane."""
        kind = ir.VectorType(element or self.working_type, self.lanes)
        return Lanes(self.builder, convert(self.builder, value, kind))

    def range(self, start: Number, stop: Number, step: Number = 1) -> Iterator[Lanes]:
        """A loop. The body of the Python `for` runs once and writes the body of the compiled one."""
        limits = (convert(self.builder, limit, _INDEX) for limit in (start, stop, step))
        with cgutils.for_range_slice(self.builder, *limits) as (index, _):
            yield Lanes(self.builder, index)

    def blocks(self, columns: Lanes) -> Iterator[Block]:
        """A loop over a row: the whole blocks, and then what is left."""
        whole = columns & -self.lanes
        for start in self.range(0, whole, self.lanes):
            yield Block(start)
        with self.when(whole < columns):
            yield Block(whole, self.lane_numbers() < columns - whole)

    @contextmanager
    def when(self, condition: Lanes) -> Iterator[None]:
        """Run the enclosed code if a single truth value holds."""
        with self.builder.if_then(condition.value):
            yield

    @contextmanager
    def repeat_until_zero(self, pending: Variable) -> Iterator[None]:
        """Run the enclosed code once, and again until it has set an integer to zero."""
        body, after = self.builder.append_basic_block(), self.builder.append_basic_block()
        self.builder.branch(body)
        self.builder.position_at_end(body)
        yield
        self.builder.cbranch((pending.get() != 0).value, body, after)
        self.builder.position_at_end(after)


class Variable:
    """A value that a loop or a condition changes."""

    def __init__(self, first: Lanes) -> None:
        self._builder, self._kind = first.builder, first.value.type
        self._slot = cgutils.alloca_once(self._builder, self._kind)
        self.set(first)

    @classmethod
    def unset(cls, like: Lanes) -> Variable:
        """A variable that is declared inside a loop and keeps its value from one round to the next."""
        variable = cls.__new__(cls)
        variable._builder, variable._kind = like.builder, like.value.type
        with like.builder.goto_entry_block():
            variable._slot = like.builder.alloca(variable._kind)
        return variable

    def get(self) -> Number:
        return Lanes(self._builder, self._builder.load(self._slot, typ=self._kind))

    def set(self, value: Number) -> None:
        self._builder.store(convert(self._builder, value, self._kind), self._slot)


class Buffer:
    """An array with contiguous rows. A `Block` as the last index moves a vector. Nothing checks the indices."""

    def __init__(self, code: Code, array: Any, element: ir.Type) -> None:
        self._code, self._data, self.element = code, array.data, element
        self.shape = [Lanes(code.builder, size) for size in cgutils.unpack_tuple(code.builder, array.shape)]
        self._strides = [Lanes(code.builder, step) for step in cgutils.unpack_tuple(code.builder, array.strides)]

    def _locate(self, key: Any) -> tuple[ir.Value, ir.Type, Lanes | None]:
        builder = self._code.builder
        *outer, last = key if isinstance(key, tuple) else (key,)
        block = last if isinstance(last, Block) else None
        offset = sum(stride * index for stride, index in zip(self._strides[:-1], outer, strict=True))
        row = builder.gep(builder.bitcast(self._data, cgutils.voidptr_t), [convert(builder, offset, _INDEX)])
        column = convert(builder, block.start if block else last, _INDEX)
        address = builder.gep(builder.bitcast(row, self.element.as_pointer()), [column])
        kind = ir.VectorType(self.element, self._code.lanes) if block else self.element
        return builder.bitcast(address, kind.as_pointer()), kind, block.mask if block else None

    def __getitem__(self, key: Any) -> Number:
        builder = self._code.builder
        address, kind, mask = self._locate(key)
        if mask is None:
            return Lanes(builder, builder.load(address, align=1, typ=kind))
        name = f"masked.load.{type_suffix(kind)}.p0"
        return Lanes(builder, call_intrinsic(builder, name, kind, address, INT32(1), mask.value, kind(None)))

    def __setitem__(self, key: Any, value: Number) -> None:
        builder = self._code.builder
        address, kind, mask = self._locate(key)
        value = convert(builder, value, kind)
        if mask is None:
            builder.store(value, address, align=1)
        else:
            name = f"masked.store.{type_suffix(kind)}.p0"
            call_intrinsic(builder, name, ir.VoidType(), value, address, INT32(1), mask.value)


class VectorKernel:
    """Decorates `body(code, *arguments, **constants)`, which is then called as `body(dtype, *arguments, **constants)`.

    Arguments are arrays, numbers and tuples of them. Constants are fixed at compile time: numbers, names, and
    functions or frozen dataclasses of functions from this package. `dtype` is the type that the arithmetic is in.
    """

    def __init__(self, body: Callable[..., None]) -> None:
        self._body = body
        self._variants: dict[Hashable, Callable[..., None]] = {}
        self.__doc__ = body.__doc__

    def __call__(self, dtype: DTypeLike, *arguments: Any, **constants: Hashable) -> None:
        key: Any = (np.dtype(dtype), _layout(arguments), *constants.items())
        if (compiled := self._variants.get(key)) is None:
            with _COMPILING:
                compiled = self._variants[key] = self._variants.get(key) or self._compile(key[0], key[1], constants)
        compiled(arguments)

    def _compile(self, dtype: np.dtype[Any], layout: Any, constants: dict[str, Any]) -> Callable[..., None]:
        description = _describe((self._body, dtype, layout, *constants.items()))
        name = f"{self._body.__name__.strip('_')}_{hashlib.sha256(description.encode()).hexdigest()[:12]}"
        _BODIES[name] = (self._body, dtype, constants)

        # Closing over the name alone keeps numba's cache key the same in every process.
        def entry(arguments: Any) -> None:
            _write_body(name, arguments)  # type: ignore[call-arg]

        entry.__qualname__ = name
        dispatcher: Any = kernel(entry)
        _DISPATCHERS.append(dispatcher)
        return dispatcher.compile((_numba_type(layout),))


_COMPILING = threading.RLock()
_BODIES: dict[str, tuple[Callable[..., None], np.dtype[Any], dict[str, Any]]] = {}
_DISPATCHERS: list[Any] = []  # They own the machine code.


def _layout(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """What the machine code depends on. This runs at every call, so it is written for speed."""
    parts: list[Any] = []
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            if argument.strides[-1] != argument.itemsize and argument.shape[-1] > 1 and argument.size:
                raise ValueError("A vector kernel needs contiguous rows.")
            parts.append(argument.dtype.char * argument.ndim)
        elif isinstance(argument, tuple):
            parts.append(_layout(argument))
        else:
            parts.append("float" if isinstance(argument, _FLOATS) else "int")
    return tuple(parts)


def _numba_type(layout: Any) -> Any:
    if isinstance(layout, tuple):
        return types.Tuple([_numba_type(part) for part in layout])
    if layout in ("int", "float"):
        return types.int64 if layout == "int" else types.float64
    return types.Array(from_dtype(np.dtype(layout[0])), len(layout), "A", readonly=True)


def _describe(constant: Any) -> str:
    """Text that tells constants apart and is the same in every process."""
    if isinstance(constant, tuple):
        return f"({','.join(map(_describe, constant))})"
    if hasattr(constant, "__dataclass_fields__") and not isinstance(constant, type):
        return _describe((type(constant), *(getattr(constant, field) for field in constant.__dataclass_fields__)))
    if hasattr(constant, "__qualname__"):
        if "<" in constant.__qualname__ or not constant.__module__.startswith(COMPILED_PACKAGES):
            homes = " or ".join(COMPILED_PACKAGES)
            raise TypeError(f"{constant.__qualname__} must be at the top of a module in {homes} to be cached.")
        return f"{constant.__module__}.{constant.__qualname__}"
    return repr(constant)


def _register_bytes(context: Any) -> int:
    features = context.codegen().magic_tuple()[2].split(",")
    return 64 if "+avx512f" in features else 32 if "+avx2" in features else 16


@intrinsic(prefer_literal=True)
def _write_body(typing_context: Any, name: Any, arguments: Any) -> Any:
    body, dtype, constants = _BODIES[name.literal_value]

    def write(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        size = _register_bytes(context)
        code = Code(builder, context.get_data_type(from_dtype(dtype)), size // dtype.itemsize)

        def wrap(kind: Any, value: ir.Value) -> Any:
            if isinstance(kind, types.Tuple | types.UniTuple):
                return tuple(wrap(part, builder.extract_value(value, k)) for k, part in enumerate(kind.types))
            if isinstance(kind, types.Array):
                return Buffer(
                    code, context.make_array(kind)(context, builder, value), context.get_data_type(kind.dtype)
                )
            number = Lanes(builder, value)
            return number.cast(code.working_type) if number.is_float else number

        body(code, *wrap(arguments, values[1]), **constants)
        return context.get_dummy_value()

    return types.none(name, arguments), write
