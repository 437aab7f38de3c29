"""Fills the voids in an array of heights with a spline under tension."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from terrain.grid.window import Window
from terrain.gridded.filling import multigrid
from terrain.kernels.filling.equations import MOST_TERMS, Matrix, set_up
from terrain.kernels.filling.holes import SURROUNDINGS, Holes, Integers, measure_boxes
from terrain.kernels.filling.solvers import fill_directly
from terrain.kernels.planes import Floats, Plane
from terrain.limits import require_memory

# Up to this area times the square of the width, in pixels, Cholesky's method is faster than multigrid.
_MOST_DIRECT_WORK = 6e6
_BYTES_PER_UNKNOWN = 700


def number_voids(is_void: NDArray[np.bool_]) -> tuple[Integers, Integers]:
    """`Holes.labels` and `Holes.boxes`. Pixels that share a side are one void."""
    labels, count = ndimage.label(is_void)
    boxes = np.zeros((count + 1, 5), np.int32)
    measure_boxes(labels, boxes)
    return labels, boxes


def meets(boxes: Integers, window: Window) -> NDArray[np.bool_]:
    top, bottom, left, right = boxes.T[:4]
    return (bottom > window.top) & (top < window.bottom) & (right > window.left) & (left < window.right)


def lies_within(boxes: Integers, window: Window) -> NDArray[np.bool_]:
    top, bottom, left, right = boxes.T[:4]
    return (top >= window.top) & (bottom <= window.bottom) & (left >= window.left) & (right <= window.right)


def fill_voids(z: Plane, wanted: Window, max_size: int, widths: Floats, heights: Floats, squeeze: Floats) -> None:
    """Fill the voids of at most `max_size` rows and columns that reach into a part of z.

    z is float64, with NaN in voids and outside the raster. The other arrays are those of `Holes`.
    """
    labels, boxes = number_voids(np.isnan(z))
    top, bottom, left, right, areas = boxes.T
    is_wanted = meets(boxes, wanted) & lies_within(boxes, Window.of(z.shape).grown(-SURROUNDINGS))
    is_wanted &= np.maximum(bottom - top, right - left) <= max_size
    is_small = areas * (right - left).astype(np.float64) ** 2 <= _MOST_DIRECT_WORK

    holes = Holes(z, labels, boxes, widths, heights, squeeze)
    fill_directly(holes, np.flatnonzero(is_wanted & is_small))
    for void in np.flatnonzero(is_wanted & ~is_small):
        _fill_by_multigrid(holes, int(void), int(areas[void]))


def _fill_by_multigrid(holes: Holes, void: int, size: int) -> None:
    require_memory(_BYTES_PER_UNKNOWN * size, f"Filling a void of {size:,} pixels", "fill only smaller voids")
    pixels = np.empty((size, 2), np.int32)
    matrix = Matrix(np.empty(size + 1, np.int32), np.empty(size * MOST_TERMS, np.int32), np.empty(size * MOST_TERMS))
    loads = np.empty(size)
    set_up(holes, void, pixels, matrix, loads)
    holes.z[tuple(pixels.T)] += multigrid.solve(pixels, matrix, loads)
