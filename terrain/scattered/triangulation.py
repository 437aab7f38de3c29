"""Triangles over samples, and their numbering as users see it."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from terrain.errors import InputError, OptionError
from terrain.grid.grid import Bounds, Floats
from terrain.kernels.points.location import build_locator
from terrain.kernels.points.ordering import arrange
from terrain.kernels.points.topology import NONE, Indices, adjoining
from terrain.scattered.delaunay import delaunay
from terrain.scattered.samples import ON_ONE_LINE, Samples, as_floats

# In units of rounding. A triangle thinner than the first is a line, and the second covers the crack that it leaves.
_LEAST_WIDTH = 8
_TOLERANCE = 64
_NO_TRIANGLES = "None of the triangles has an area and three heights; check their indices."


class Edges(NamedTuple):
    """The edges of a triangulation. Side k of a triangle lies opposite its corner k."""

    nodes: NDArray[np.intp]
    """A pair for each edge, the smaller first, in sorted order."""
    of_side: NDArray[np.intp]
    """The edge that each side of each triangle is."""
    is_forward: NDArray[np.bool_]
    """Whether that side runs as its edge does."""


class Triangulation:
    """Points are numbered as in `Samples`. Nodes are the same points in the order of the input."""

    def __init__(
        self, samples: Samples, triangles: ArrayLike | None, max_edge: float | None, threads: int | None
    ) -> None:
        self.samples = samples
        self.x, self.y = samples.frame.place(samples.x, samples.y)
        rounding = samples.frame.rounding(self.x, self.y)
        if triangles is None:
            given = delaunay(self.x, self.y, threads)
            if_empty = ON_ONE_LINE
        else:
            given = _as_triangles(triangles, samples)
            if_empty = _NO_TRIANGLES
        self.triangles = arrange(self.x, self.y, given, _LEAST_WIDTH * rounding)
        if not self.triangles.size:
            raise InputError(if_empty)
        if max_edge is not None:
            self._drop_longer_than(max_edge)
        across, overlapping = adjoining(self.triangles, self.x.size)
        if overlapping != NONE:
            rows = ", ".join(map(str, np.sort(self.row_of_point[self.triangles[overlapping]])))
            raise InputError(f"The triangle on points {rows} overlaps or repeats a neighbour; remove one of the two.")
        self.locator = build_locator(self.x, self.y, self.triangles, across, _TOLERANCE * rounding)

    def _lengths(self, start: Indices, end: Indices) -> Floats:
        return self.samples.frame.lengths(self.x[start], self.y[start], self.x[end], self.y[end])

    def _drop_longer_than(self, max_edge: float) -> None:
        first, second, third = self.triangles.T
        longest = self._lengths(second, third)  # `arrange` has put the longest side here.
        if self.samples.frame.geod is not None:  # Away from its middle latitude, the frame can misjudge which that is.
            longest = np.maximum(longest, self._lengths(first, second))
            longest = np.maximum(longest, self._lengths(first, third))
        if longest.min() > max_edge:
            unit = "map units" if self.samples.frame.geod is None else "metres"
            raise OptionError(
                f"max_edge={max_edge:g} leaves no triangle; the longest side of a typical one is "
                f"{np.median(longest):.4g} {unit}, so give more than that."
            )
        self.triangles = self.triangles[longest <= max_edge]

    @property
    def bounds(self) -> Bounds:
        """The limits of the triangles, in map coordinates."""
        is_corner = np.zeros(self.x.size, bool)
        is_corner[self.triangles.ravel()] = True
        x = self.samples.x[is_corner]
        y = self.samples.y[is_corner]
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    @property
    def spacing(self) -> tuple[float, float]:
        """The cell, in map units, of a lattice that is square in the frame and has triangles of the same mean area."""
        ax, ay, bx, by = self.sides(self.triangles)
        side = np.sqrt(np.mean(ax * by - ay * bx))
        x_scale, y_scale = self.samples.frame.scale
        return float(side / x_scale), float(side / y_scale)

    def sides(self, triangles: Indices) -> tuple[Floats, Floats, Floats, Floats]:
        """The x and y, in the frame, of the vectors from the first corner to the second, and to the third."""
        x = self.x[triangles]
        y = self.y[triangles]
        return x[:, 1] - x[:, 0], y[:, 1] - y[:, 0], x[:, 2] - x[:, 0], y[:, 2] - y[:, 0]

    @cached_property
    def row_of_point(self) -> NDArray[np.intp]:
        """The first row of the input at each point."""
        points, rows = np.unique(self.samples.point_of_row, return_index=True)
        return rows[points >= 0]

    @cached_property
    def point_of_node(self) -> NDArray[np.intp]:
        return np.argsort(self.row_of_point)

    @cached_property
    def node_of_point(self) -> NDArray[np.intp]:
        return np.argsort(self.point_of_node)

    @cached_property
    def edges(self) -> Edges:
        corners = self.node_of_point[self.triangles]
        start = corners[:, [1, 2, 0]]
        end = corners[:, [2, 0, 1]]
        count = self.x.size
        side_codes = np.minimum(start, end) * count + np.maximum(start, end)
        codes, of_side = np.unique(side_codes, return_inverse=True)
        return Edges(np.column_stack(np.divmod(codes, count)), of_side.reshape(-1, 3), start < end)


def _as_triangles(triangles: ArrayLike, samples: Samples) -> Indices:
    """The user's triples of rows as triples of points, without those that have a corner with no height."""
    rows = as_floats("triangles", triangles)
    count = samples.point_of_row.size
    if rows.ndim != 2 or rows.shape[1] != 3:
        raise InputError(f"triangles must have the shape (n, 3), with three point indices in a row; got {rows.shape}.")
    wrong = np.argwhere((rows != np.floor(rows)) | (rows < 0) | (rows >= count))
    if wrong.size:
        raise InputError(
            f"Triangle {wrong[0, 0]} names point {rows[tuple(wrong[0])]:.10g}; "
            f"indices must be whole numbers from 0 to {count - 1}."
        )
    points = samples.point_of_row[rows.astype(np.intp)]
    return np.ascontiguousarray(points[(points >= 0).all(axis=1)])
