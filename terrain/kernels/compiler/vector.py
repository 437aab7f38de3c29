"""Kernels whose loops run one vector register at a time.

The body of a vector kernel is Python that runs once, at compile time. Its arrays are `Buffer`s, its numbers are
`Lanes`, and its loops come from `Code`. numba compiles what the body writes.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from terrain.kernels.compiler.code_cache import COMPILED_PACKAGES
from terrain.kernels.compiler.instructions import INT32
from terrain.kernels.compiler.jit import Compiled, machine_code
from terrain.kernels.compiler.loops import Block, Buffer, Code, Variable

if TYPE_CHECKING:
    from numba.core.dispatcher import Dispatcher
    from numba.core.types import Type

    from terrain.kernels.compiler.lowering import Layout

__all__ = ["INT32", "MOST_LANES", "Block", "Buffer", "Code", "Variable", "VectorKernel"]

MOST_LANES = 16
_NUMBERS = {int: "int", float: "float"}


class VectorKernel:
    """Decorates `body(code, *arguments, **constants)`, which is then called as `body(dtype, *arguments, **constants)`.

    Arguments are arrays, numbers and tuples of them. Constants are fixed at compile time: numbers, names, and
    functions or frozen dataclasses of functions from this package. `dtype` is the type that the arithmetic is in.
    """

    def __init__(self, body: Callable[..., None]) -> None:
        self._body = body
        self._variants: dict[Hashable, Compiled] = {}
        self.__doc__ = body.__doc__

    def __call__(self, dtype: DTypeLike, *arguments: object, **constants: Hashable) -> None:
        working_type = np.dtype(dtype)
        layout = _layout(arguments)
        key = (working_type, layout, *constants.items())
        variant = self._variants.get(key)
        if variant is None:
            variant = self._variants[key] = self._variant(working_type, layout, constants)
        variant(arguments)

    def _variant(self, dtype: np.dtype, layout: Layout, constants: Mapping[str, Hashable]) -> Compiled:
        def prepare() -> tuple[Dispatcher, tuple[Type, ...]]:
            from terrain.kernels.compiler import lowering

            return lowering.prepare(self._body, dtype, constants, layout)

        description = _describe((self._body, dtype, layout, *constants.items()))
        return machine_code(self._body.__name__, description, prepare)


def _layout(arguments: tuple[object, ...]) -> Layout:
    """What the machine code depends on. This runs at every call, so it is written for speed."""
    parts: list[Layout] = []
    for argument in arguments:
        number = _NUMBERS.get(type(argument))
        if number is not None:
            parts.append(number)
        elif isinstance(argument, np.ndarray):
            if argument.strides[-1] != argument.itemsize and argument.shape[-1] > 1 and argument.size:
                raise ValueError("A vector kernel needs contiguous rows.")
            parts.append(argument.dtype.char * argument.ndim)
        elif isinstance(argument, tuple):
            parts.append(_layout(argument))
        else:
            parts.append("float" if isinstance(argument, float | np.floating) else "int")
    return tuple(parts)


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
