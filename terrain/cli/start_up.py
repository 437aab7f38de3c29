"""Makes a command's process quick to start and to end. None of this would be right in a caller's process."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module

from terrain.errors import warn_of_fallback
from terrain.process import deferred, hidden

_QUICK_TURNS = 2e-4
"""Seconds that a thread waits for the GIL. Python's own 5 ms are as long as a block takes to decode."""
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


@contextmanager
def engine_started(whole_input: str | None) -> Iterator[None]:
    """Import the engine, and meanwhile begin to decode a file that the job will read all of."""
    with ExitStack() as stack:
        with _importing():
            if whole_input is not None:
                from terrain.io.reading.opening.head_start import head_start

                stack.enter_context(head_start(whole_input))
            with deferred("pyproj._show_versions", "pyproj.sync"):  # They import a mail parser and a web client.
                import_module("pyproj")
            import_module("terrain.dispatch")
            import_module("terrain.kernels.compiler.jit").before_compiling.append(_import_numba)
        yield


def skip_teardown() -> list[int]:
    """End the process once the exit handlers of its work have run, if its status has been put in this list by then.

    Freeing every module takes a twentieth of a tile's time. A program that calls the command ends as usual.
    """
    statuses: list[int] = []

    def leave() -> None:
        with suppress(OSError, ValueError, AttributeError):  # Python then reports the stream in its own way.
            sys.stdout.flush()
            sys.stderr.flush()
            if statuses:
                os._exit(statuses[0])

    program = sys.orig_argv[1:3]
    if program == ["-m", "terrain"] or (program and os.path.basename(program[0]) == "terrain"):
        atexit.register(leave)
    return statuses


@contextmanager
def _importing() -> Iterator[None]:
    """Modules are never garbage, yet searching them for it takes a sixth of the start-up."""
    usual_turns = sys.getswitchinterval()
    sys.setswitchinterval(_QUICK_TURNS)
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        sys.setswitchinterval(usual_turns)


@cache
def _import_numba() -> None:
    """numba loads scipy.linalg only to learn whether it has BLAS, which no kernel uses.

    Afterwards scipy imports as usual, for a plug-in or for numba's own linear algebra.
    """
    try:
        with hidden("scipy"):
            import_module("numba.np.arraymath")
    except ImportError:
        warn_of_fallback("numba", "compiling takes a little longer")
    # Compiling makes many small objects that last.
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
