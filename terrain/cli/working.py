"""What surrounds a command's work: a quick start, and progress on a terminal."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module


@contextmanager
def working(label: str, quiet: bool) -> Iterator[Callable[[int, int], None] | None]:
    """Yield `progress(done, total)` if there is a terminal to show it on."""
    from terrain.kernels.compiler import jit

    jit.before_compiling.append(_import_numba)
    if quiet or not sys.stderr.isatty():
        yield None
    else:
        from terrain.cli.terminal import progress_bar

        with progress_bar(label) as progress:
            yield progress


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
