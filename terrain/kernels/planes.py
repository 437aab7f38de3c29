"""Memory for planes of numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats: TypeAlias = NDArray[Any]
"""Coordinates and distances, which are float64 throughout."""
Plane: TypeAlias = NDArray[Any]
"""Values on a grid, in the type of the raster or of the result."""
Planes: TypeAlias = Sequence[Plane]
Integers: TypeAlias = NDArray[np.int64]
NodeList: TypeAlias = NDArray[np.int32]
"""The row and column of each of some nodes."""

MAY_OVERFLOW = 1e15
"""Heights beyond this may give derivatives that are not finite."""
_CACHE_LINE = 64


@cache
def keep_freed_memory() -> None:
    """Stop glibc from handing each tile's temporaries back to the system, only to fault them in again.

    It keeps up to twice the largest block under 32 MiB that it has seen freed. This one is never touched.
    """
    np.empty(31 * 2**20, np.uint8)


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> Plane:
    """`np.empty` that starts on a cache line, so that a vector does not straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    address = memory.__array_interface__["data"][0]
    start = -address % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def empty_planes(count: int, shape: tuple[int, ...], dtype: DTypeLike) -> list[Plane]:
    """Several planes of one shape."""
    return [np.empty(shape, dtype) for _ in range(count)]


def with_contiguous_rows(plane: Plane) -> Plane:
    """The plane itself if vector kernels can read it, else a copy."""
    if plane.strides[-1] == plane.itemsize:
        return plane
    return plane.copy()


def median(values: Floats) -> float:
    """Of some finite numbers. That of numpy first imports its masked arrays, which would slow a command by 3%."""
    ordered = np.sort(values, axis=None)
    return float(ordered[(ordered.size - 1) // 2] + ordered[ordered.size // 2]) / 2
