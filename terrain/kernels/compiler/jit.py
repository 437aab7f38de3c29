"""The one way in which this package calls numba. numba is imported only when something must be compiled."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from functools import cache, update_wrapper
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from terrain.errors import TerrainError
from terrain.kernels.compiler import code_cache, linking

if TYPE_CHECKING:
    from numba.core.dispatcher import Dispatcher
    from numba.core.types import Type

Function = TypeVar("Function", bound=Callable[..., object])
Compiled = Callable[..., object]
Prepare = Callable[[], "tuple[Dispatcher, tuple[Type, ...]]"]

before_compiling: list[Callable[[], object]] = []
"""Each is called whenever a kernel is not in the cache."""

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
_COMPILING = threading.RLock()
_READY: dict[tuple[str, str], Compiled] = {}
_DISPATCHERS: list[Dispatcher] = []  # They own the machine code.


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL, and keep the code on disk wherever a folder is writable.

    It takes arrays, numbers and tuples of them, by position. One that returns an array makes a run import numba.
    """
    return cast(Function, _Kernel(function, _OPTIONS))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is inlined into them and cached with them."""
    return cast(Function, _Kernel(function, _HELPER_OPTIONS))


def new_dispatcher(function: Callable[..., object], options: dict[str, Any] = _OPTIONS) -> Dispatcher:
    numba = _numba()
    if numba.config.DISABLE_JIT:
        raise TerrainError("NUMBA_DISABLE_JIT is set, but terrain's kernels run only as machine code; unset it.")
    return numba.njit(**options)(function)


@cache
def _numba() -> ModuleType:
    """Taught to type one of our kernels where another calls it."""
    import numba
    from numba.extending import typeof_impl

    typeof_impl.register(_Kernel)(lambda kernel, _context: numba.typeof(kernel.dispatcher()))
    return numba


def machine_code(name: str, variant: str, prepare: Prepare) -> Compiled:
    """From the cache, or else compiled from the function and the argument types that `prepare` gives."""
    with _COMPILING:
        if (name, variant) not in _READY:
            stored = code_cache.load(name, variant)
            linked = linking.link(stored) if stored else None
            _READY[name, variant] = linked or _compile(name, variant, prepare)
        return _READY[name, variant]


def _compile(name: str, variant: str, prepare: Prepare) -> Compiled:
    for listener in before_compiling:
        listener()
    dispatcher, argument_types = prepare()
    _DISPATCHERS.append(dispatcher)
    compiled = dispatcher.compile(argument_types)
    extracted = linking.extract(dispatcher.overloads[argument_types])
    if extracted is not None:
        code_cache.save(name, variant, extracted)
    return compiled


class _Kernel:
    def __init__(self, function: Callable[..., object], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._options = options
        self._made: list[Dispatcher] = []
        self._variants: dict[Hashable, Compiled] = {}

    def __call__(self, *arguments: object) -> object:
        kinds = _kinds(arguments)
        if kinds not in self._variants:
            self._variants[kinds] = self._variant(arguments, kinds)
        return self._variants[kinds](*arguments)

    def dispatcher(self) -> Dispatcher:
        if not self._made:
            self._made.append(new_dispatcher(self._function, self._options))
        return self._made[0]

    def _variant(self, arguments: tuple[object, ...], kinds: Hashable) -> Compiled:
        def prepare() -> tuple[Dispatcher, tuple[Type, ...]]:
            dispatcher = self.dispatcher()
            return dispatcher, tuple(map(_numba().typeof, arguments))

        function = self._function
        return machine_code(function.__name__, f"{function.__module__} {kinds}", prepare)


def _kinds(arguments: tuple[object, ...]) -> tuple[object, ...]:
    """All that numba's types of these arguments depend on."""
    kinds: list[object] = []
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            flags = argument.flags
            order = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
            kinds.append((argument.dtype, argument.ndim, order, flags.writeable, flags.aligned))
        elif isinstance(argument, tuple):
            kinds.append((type(argument), _kinds(argument)))
        else:
            kinds.append(type(argument))
    return tuple(kinds)
