"""Makes a command's process quick to start and to end. None of this would be right in a caller's process."""

from __future__ import annotations

import atexit
import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module

_QUICK_TURNS = 2e-4
"""Seconds that a thread waits for the GIL. Python's own 5 ms are as long as a block takes to decode."""


@contextmanager
def engine_started(whole_input: str | None) -> Iterator[None]:
    """Import the engine, and meanwhile begin to decode a file that the job will read all of."""
    with ExitStack() as stack:
        with _importing():
            if whole_input is not None:
                from terrain.io.reading.head_start import head_start

                stack.enter_context(head_start(whole_input))
            import_module("terrain.cli.jobs")
            import_module("terrain.kernels.compiler.jit").before_compiling.append(_import_numba)
        yield


@contextmanager
def _importing() -> Iterator[None]:
    """Modules are never garbage, yet searching them for it takes a sixth of the start-up, and as long again at exit."""
    usual_turns = sys.getswitchinterval()
    sys.setswitchinterval(_QUICK_TURNS)
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        sys.setswitchinterval(usual_turns)
        atexit.register(gc.freeze)


class _ScipyHider:
    """An import finder for which, on one thread, scipy is not installed."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name.partition(".")[0] == "scipy" and threading.get_ident() == self._thread:
            raise ModuleNotFoundError(name)


@cache
def _import_numba() -> None:
    """numba loads scipy.linalg only to learn whether it has BLAS, which no kernel uses.

    Afterwards scipy imports as usual, for a plug-in or for numba's own linear algebra.
    """
    hider = _ScipyHider()
    sys.meta_path.insert(0, hider)
    try:
        import_module("numba.np.arraymath")
    finally:
        sys.meta_path.remove(hider)
