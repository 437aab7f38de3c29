"""Takes a kernel's machine code out of numba, and makes it callable again in a process that has not imported numba.

Importing numba takes longer than the slope of a whole tile. Its code needs only LLVM's linker and three of its C
modules. This leans on numba's private parts, so each function gives None if they are not as expected. The kernel is
then compiled as usual, and a warning says so once.
"""

from __future__ import annotations

import builtins
import ctypes
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from terrain.errors import warn_of_fallback

_UNEXPECTED = (AttributeError, ImportError, KeyError, OSError, RuntimeError, TypeError, ValueError)
_COST = "each process compiles its kernels again"


class MachineCode(NamedTuple):
    object_file: bytes
    entry: str
    """The symbol of the function that Python calls."""
    environment: str
    """The symbol of the pointer through which it finds its constants."""
    constants: list[object]
    needed: list[str]
    """The symbols that it does not define."""


@cache
def numba_folder() -> Path:
    spec = find_spec("numba")
    if spec is None or spec.origin is None:
        raise ImportError("numba is not installed")
    return Path(spec.origin).parent


def extract(result: Any) -> MachineCode | None:
    """From one of numba's compile results."""
    try:
        if result.library.has_dynamic_globals:  # It holds addresses of this process.
            return None
        module = result.library._final_module
        declared = [symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration]
        return MachineCode(
            object_file=result.library._get_compiled_object(),
            entry=result.fndesc.llvm_cpython_wrapper_name,
            environment=result.fndesc.env_name,
            constants=list(result.environment.consts),
            needed=[name for name in declared if not name.startswith("llvm.")],
        )
    except _UNEXPECTED:
        warn_of_fallback("numba", _COST)
        return None


def link(code: MachineCode) -> Callable[..., object] | None:
    try:
        functions = _runtime()
        # An engine for each kernel, so that equal names in two of them cannot meet.
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        if not all(map(llvm.address_of_symbol, code.needed)):  # LLVM would end the process.
            raise KeyError("a symbol is missing")
        engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
        engine.finalize_object()
        entry = engine.get_function_address(code.entry)
        pointer = engine.get_global_value_address(code.environment)
        if not (entry and pointer):
            raise KeyError("the entry is missing")
        this_module = sys.modules[__name__]
        environment = functions.Environment(vars(this_module))
        environment.consts[:] = code.constants
        ctypes.c_void_p.from_address(pointer).value = id(environment)
        return functions.make_function(this_module, "kernel", "", entry, environment, engine)
    except _UNEXPECTED:
        warn_of_fallback("numba", _COST)
        return None


@cache
def _runtime() -> ModuleType:
    """Give LLVM the addresses that numba would. Returns numba's module that makes functions of addresses."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    functions = _c_module("numba._dynfunc")
    helpers = _c_module("numba._helperlib").c_helpers | functions.c_helpers
    memory = _c_module("numba.core.runtime._nrt_python")
    memory.memsys_use_cpython_allocator()

    addresses = {f"numba_{name}": address for name, address in helpers.items()}
    for name, address in memory.c_helpers.items():
        addresses[name if name.startswith("_") else f"NRT_{name}"] = address
    for value in vars(builtins).values():
        if isinstance(value, type) and issubclass(value, BaseException):
            addresses[f"PyExc_{value.__name__}"] = id(value)
    addresses["_Py_NoneStruct"] = id(None)
    for name, address in addresses.items():
        llvm.add_symbol(name, address)
    return functions


def _c_module(name: str) -> ModuleType:
    """Import it without the packages above it."""
    if "numba" in sys.modules:
        return import_module(name)
    folder = numba_folder().joinpath(*name.split(".")[1:-1])
    spec = PathFinder.find_spec(name, [str(folder)])
    if spec is None or spec.loader is None:
        raise ImportError(f"numba has no {name}")
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    # A later import of numba must bind it to its package, and then gets this same library.
    sys.modules.pop(name, None)
    return module
