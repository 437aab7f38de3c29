"""Costly smooth functions of position, computed on a coarse lattice and interpolated with cubics.

The lattice is anchored to the whole grid, so a pixel gets the same value in any tile. Each lattice cell is checked at
two places. Where cubics are not good enough (at a pole, a seam or the edge of a projection) every pixel is exact.
On a grid so large that the cells are still wide, each such cell first gets a finer lattice of its own.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from terrain.grid.grid import Floats
from terrain.grid.window import Window
from terrain.kernels.blend import Blend, cubic_weights, interpolate_across

_WIDEST_STEP = 1024
_FINEST_STEP = 4
_MOST_CELLS = 2**17
_STEP_WORTH_DIVIDING = 256
_MOST_CELLS_LOOKED_INTO = 100
# Errors peak near the centre of a cell, but one that is odd about the centre shows only off it.
_CHECKS_ACROSS = (0.5, 0.21)
_CHECKS_DOWN = (0.5, 0.79)


class Lattice:
    """`exact(columns, rows)` gives a stack of fields at pixel coordinates. It must be picklable."""

    def __init__(
        self,
        exact: Callable[[Floats, Floats], Floats],
        shape: tuple[int, int],
        absolute: float = 0,
        relative: float = 0,
    ) -> None:
        self._exact = exact
        self._shape = shape
        self._absolute = absolute
        self._relative = relative
        step = _FINEST_STEP
        while step < min(max(shape), _WIDEST_STEP) or self._cell_count(step) > _MOST_CELLS:
            step *= 2
        self._build(step)
        while self._has_rough_cells and step > _FINEST_STEP and self._cell_count(step // 2) <= _MOST_CELLS:
            # Go on while a finer lattice costs fewer exact points than the pixels of the rough cells do.
            rough_pixels = self._rough.mean() * shape[0] * shape[1]
            if rough_pixels <= 8 * self._cell_count(step // 2):
                break
            step //= 2
            self._build(step)
        self._divides = step >= _STEP_WORTH_DIVIDING and self._cell_count(step // 2) > _MOST_CELLS

    def blend(self, columns: Floats, rows: Floats, dtype: DTypeLike, fields: slice = slice(None)) -> Blend:
        """The fields where these rising columns and rows cross."""
        cell_columns, across = self._locate(columns, axis=1)
        cell_rows, down = self._locate(rows, axis=0)
        top = cell_rows[0]
        knots = np.ascontiguousarray(self.knots[fields, top : cell_rows[-1] + 4])
        tables = np.empty((*knots.shape[:2], columns.size), dtype)
        interpolate_across(knots, cell_columns, across, tables)
        weights = tuple(np.array(cubic_weights(down), dtype))
        blend = Blend(tuple(tables), cell_rows - top, weights)
        if not (self._has_rough_cells and self._rough[self._cells_between(columns, rows).slices].any()):
            return blend
        planes = blend.planes()
        if self._divides and _is_dense(columns) and _is_dense(rows):
            for cell, down_cell, across_cell in self._rough_cells(columns, rows):
                inner = _lattice_in(self, cell).blend(
                    columns[across_cell] - cell.left, rows[down_cell] - cell.top, dtype, fields
                )
                planes[:, down_cell, across_cell] = inner.planes()
            return Blend.of_planes(planes)
        rough_rows, rough_columns = np.nonzero(self._rough[cell_rows[:, None], cell_columns])
        planes[:, rough_rows, rough_columns] = self._exact(columns[rough_columns], rows[rough_rows])[fields]
        return Blend.of_planes(planes)

    def is_smooth(self, columns: Floats, rows: Floats) -> bool:
        """Whether cubics serve everywhere between these rising columns and rows."""
        cells = self._cells_between(columns, rows)
        rough = np.argwhere(self._rough[cells.slices]) + np.array([cells.top, cells.left])
        # To look into many cells would take long, and to say no is always safe.
        if not self._divides or len(rough) > _MOST_CELLS_LOOKED_INTO:
            return len(rough) == 0
        for row, column in rough.tolist():
            cell = self._window_of(row, column)
            own_columns = columns[[0, -1]].clip(cell.left, cell.right) - cell.left
            own_rows = rows[[0, -1]].clip(cell.top, cell.bottom) - cell.top
            if not _lattice_in(self, cell).is_smooth(own_columns, own_rows):
                return False
        return True

    def rows_alike(self, tolerance: float) -> float:
        """Over how many rows no field changes by more than this share of the largest."""
        if self._has_rough_cells:
            return 0
        changes = np.abs(self.knots[:, 1:] - self.knots[:, :-1]).max(axis=0)
        largest = np.abs(self.knots[:, 1:]).max(axis=0)
        relative_change = (changes / largest).max()
        return tolerance * self._step / max(relative_change, 1e-30)

    def _cells_between(self, columns: Floats, rows: Floats) -> Window:
        (left, right), _ = self._locate(columns[[0, -1]], axis=1)
        (top, bottom), _ = self._locate(rows[[0, -1]], axis=0)
        return Window(top, bottom + 1, left, right + 1)

    def _rough_cells(self, columns: Floats, rows: Floats) -> Iterator[tuple[Window, slice, slice]]:
        """Those in which these rows and columns cross, each with its run of the rows and of the columns."""
        for row, down in _runs(self._locate(rows, axis=0)[0]):
            for column, across in _runs(self._locate(columns, axis=1)[0]):
                if self._rough[row, column]:
                    yield self._window_of(row, column), down, across

    def _window_of(self, row: int, column: int) -> Window:
        first = Window(0, self._step, 0, self._step)
        return first.shifted(row * self._step, column * self._step).clipped(Window.of(self._shape))

    def _cell_count(self, step: int) -> int:
        return math.prod(math.ceil(size / step) for size in self._shape)

    def _build(self, step: int) -> None:
        self._step = step
        down = _along(self._shape[0], step, _CHECKS_DOWN)
        across = _along(self._shape[1], step, _CHECKS_ACROSS)
        # All in one call, which on a small grid costs as much as any of them.
        nets = [(across.knots, down.knots), *zip(across.checks, down.checks, strict=True)]
        columns = np.concatenate([np.tile(own, rows.size) for own, rows in nets])
        rows = np.concatenate([own.repeat(columns.size) for columns, own in nets])
        exact = self._exact(columns, rows)
        count = down.knots.size * across.knots.size
        self.knots = np.ascontiguousarray(exact[:, :count]).reshape(-1, down.knots.size, across.knots.size)
        on_rows = np.einsum("frkc,srk->fsrc", self.knots[:, down.around], down.weights)
        estimate = np.einsum("fsrck,sck->fsrc", on_rows[..., across.around], across.weights)
        truth = exact[:, count:].reshape(estimate.shape)
        error = np.abs(estimate - truth).max(axis=0)
        allowed = self._absolute + self._relative * np.abs(truth).max(axis=0)
        self._rough = ~(error <= allowed).all(axis=0)
        self._has_rough_cells = bool(self._rough.any())

    def _locate(self, pixels: Floats, axis: int) -> tuple[NDArray[np.int64], Floats]:
        """The cell of each pixel coordinate, and how far through the cell it lies."""
        position = pixels / self._step
        cell = np.minimum(position.astype(np.int64), self._rough.shape[axis] - 1)
        return cell, position - cell


class _Line(NamedTuple):
    """A lattice along one axis."""

    knots: Floats
    around: NDArray[np.int64]
    """The four knots of each cell."""
    checks: Floats
    """By check and cell: a place in the cell's part of the grid."""
    weights: Floats
    """Of the four knots at each of those."""


@lru_cache(maxsize=32)
def _along(size: int, step: int, shares: tuple[float, ...]) -> _Line:
    starts = np.arange(0, size, step)
    offsets = np.multiply.outer(shares, np.minimum(step, size - starts))
    knots = np.arange(-1.0, starts.size + 2) * step  # A cubic needs one more on either side of its cell.
    around = np.add.outer(np.arange(starts.size), np.arange(4))
    return _Line(knots, around, starts + offsets, np.stack(cubic_weights(offsets / step), axis=-1))


@lru_cache(maxsize=256)
def _lattice_in(outer: Lattice, cell: Window) -> Lattice:
    return Lattice(partial(_from_corner, outer._exact, cell), cell.shape, outer._absolute, outer._relative)


def _from_corner(exact: Callable[[Floats, Floats], Floats], cell: Window, columns: Floats, rows: Floats) -> Floats:
    return exact(columns + cell.left, rows + cell.top)


def _is_dense(pixels: Floats) -> bool:
    """Points that lie far apart are not worth a lattice for each."""
    return bool(np.diff(pixels).max(initial=0) <= _FINEST_STEP)


def _runs(rising: NDArray[np.int64]) -> Iterator[tuple[int, slice]]:
    values, starts, counts = np.unique(rising, return_index=True, return_counts=True)
    for value, start, count in zip(values.tolist(), starts, counts, strict=True):
        yield value, slice(start, start + count)
