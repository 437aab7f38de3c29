"""A rectangle of pixels."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from terrain.kernels.planes import Floats


class Window(NamedTuple):
    """Rows `top` up to `bottom` and columns `left` up to `right`, ends excluded. It may reach outside its grid."""

    top: int
    bottom: int
    left: int
    right: int

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> Window:
        """All of an array of this shape."""
        return cls(0, shape[0], 0, shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.bottom - self.top, 0), max(self.right - self.left, 0)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def centres(self) -> tuple[Floats, Floats]:
        """The pixel coordinates of its columns and rows."""
        return np.arange(self.left + 0.5, self.right), np.arange(self.top + 0.5, self.bottom)

    def within(self, outer: Window) -> tuple[slice, slice]:
        """This window's place in an array that holds `outer`."""
        return self.shifted(-outer.top, -outer.left).slices

    def shifted(self, rows: int, columns: int) -> Window:
        return Window(self.top + rows, self.bottom + rows, self.left + columns, self.right + columns)

    def grown(self, margin: int) -> Window:
        return Window(self.top - margin, self.bottom + margin, self.left - margin, self.right + margin)

    def middle(self, side: int) -> Window:
        """A square of at most this side, at the centre."""
        top = (self.top + self.bottom - side) // 2
        left = (self.left + self.right - side) // 2
        return Window(top, top + side, left, left + side).clipped(self)

    def clipped(self, other: Window) -> Window:
        """The part inside another window. Its size is 0 if they do not meet."""
        return Window(
            max(self.top, other.top),
            min(self.bottom, other.bottom),
            max(self.left, other.left),
            min(self.right, other.right),
        )

    def tiles(self, shape: tuple[int, int]) -> Iterator[Window]:
        """Cut into tiles of at most this shape, row by row."""
        rows, columns = shape
        for top in range(self.top, self.bottom, rows):
            bottom = min(top + rows, self.bottom)
            for left in range(self.left, self.right, columns):
                yield Window(top, bottom, left, min(left + columns, self.right))
