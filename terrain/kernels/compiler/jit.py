"""The one way in which this package calls numba."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

COMPILED_PACKAGES = ("terrain.kernels", "terrain.attributes")
"""Every formula that is compiled lives in one of these, and the disk cache is keyed on all of their sources."""

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _sources_digest() -> str:
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())  # type: ignore[attr-defined]
    root = Path(__file__).parents[2]
    for package in COMPILED_PACKAGES:
        folder = root / package.removeprefix("terrain.")
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL, and keep the code on disk wherever a folder is writable."""
    # numba names cache files after the function and watches only that function's own file.
    # With the digest in the name, an edit to a helper in any other file is noticed too.
    function.__qualname__ += f"_{_sources_digest()}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is inlined into them and cached with them."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))
