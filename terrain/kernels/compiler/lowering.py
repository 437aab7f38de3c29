"""Has numba compile what the body of a vector kernel writes."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from llvmlite import ir
from numba import config, from_dtype, types
from numba.core import cgutils
from numba.core.cpu import CPUContext
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic

from terrain.errors import warn_of_fallback
from terrain.kernels.compiler.jit import new_dispatcher
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.loops import Buffer, Code

Layout: TypeAlias = "str | tuple[Layout, ...]"
"""The types of arguments: "int", "float", or an array's type code once for each dimension."""


def prepare(
    body: Callable[..., None], dtype: np.dtype, constants: Mapping[str, Hashable], layout: Layout
) -> tuple[Dispatcher, tuple[types.Type]]:
    """A numba function whose one argument is the tuple of the body's, and the type of that."""

    def write(context: CPUContext, builder: ir.IRBuilder, signature: object, values: Sequence[ir.Value]) -> ir.Value:
        lanes = _register_bytes(context) // dtype.itemsize
        message = (f"An index is out of bounds in the vector kernel {body.__name__}.",)
        fail = partial(context.call_conv.return_user_exc, builder, IndexError, message)
        is_checked = getattr(config, "BOUNDSCHECK", False)
        code = Code(builder, context.get_data_type(from_dtype(dtype)), lanes, fail if is_checked else None)
        body(code, *_for_body(context, code, argument_type, values[0]), **constants)
        return context.get_dummy_value()

    @intrinsic
    def run_body(typing_context: object, arguments: types.Type) -> tuple[object, object]:
        return types.none(arguments), write

    def entry(arguments: types.Type) -> None:
        run_body(arguments)  # type: ignore[call-arg]

    entry.__qualname__ = body.__name__
    argument_type = _numba_type(layout)
    return new_dispatcher(entry), (argument_type,)


def _numba_type(layout: Layout) -> types.Type:
    if isinstance(layout, tuple):
        return types.Tuple([_numba_type(part) for part in layout])
    if layout == "int":
        return types.int64
    if layout == "float":
        return types.float64
    element = from_dtype(np.dtype(layout[0]))
    return types.Array(element, len(layout), "A", readonly=True)


def _register_bytes(context: CPUContext) -> int:
    try:
        features = context.codegen().magic_tuple()[2].split(",")
    except (AttributeError, LookupError):
        warn_of_fallback("numba", "kernels use short vectors, and are slower")
        features = []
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
        shape = cgutils.unpack_tuple(builder, array.shape)
        strides = cgutils.unpack_tuple(builder, array.strides)
        return Buffer(code, array.data, shape, strides, context.get_data_type(kind.dtype))
    number = Lanes(builder, value)
    if number.is_float:
        return number.cast(code.working_type)
    return number
