"""Mangeron's blend in each cell of a network of crossing lines."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from terrain.errors import InputError, choose, warn
from terrain.grid.grid import Floats
from terrain.kernels.compiler.jets import derivatives
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.elements.nielson import blend_cell
from terrain.model.surface import Surface
from terrain.transfinite.blended import BlendedSurface, CrsLike
from terrain.transfinite.crossings import Crossings, Indices, Profiles, intersect
from terrain.transfinite.curves import INTERPOLATORS, Interpolation, compose, cross
from terrain.transfinite.lines import Lines
from terrain.transfinite.tracks import Track, read_tracks


def mangeron(
    lines: Lines, *, interpolation: Interpolation = "cubic", tolerance: float = 0.01, crs: CrsLike = None
) -> Surface:
    """The surface through the four sides of a rectangle, or through a whole network of crossing survey lines.

    Each cell is filled by Mangeron's bilinear blend of its four sides. The surface follows every line, and is
    continuous; its slope may jump across a line. It is NaN outside the cells.

    Parameters
    ----------
    lines
        A list, or a dict by name, in any order and direction. Each is a `Line`, or an array of surveyed points with
        the columns x, y, z. They must be straight and form two sets, such that lines cross only those of the other
        set. They need not be evenly spaced, parallel or square to each other.
    interpolation
        Between samples: "cubic" (a spline), "monotone" (never overshoots) or "linear".
    tolerance
        Lines that differ at a crossing meet at their mean height. A larger difference than this is reported in a
        warning. All of them are in `surface.nodes.misclosure`.
    crs
        The CRS of x and y.
    """
    tracks = read_tracks(lines, choose("interpolation", interpolation, INTERPOLATORS))
    if len(tracks) < 4:
        raise InputError(f"mangeron needs four or more lines, not {len(tracks)}; for a triangle use nielson.")
    return NetworkSurface(tracks, tolerance, crs)


class NetworkSurface(BlendedSurface):
    """Cell [j, i] lies between rows j and j + 1, along which u runs, and columns i and i + 1, along which v runs."""

    def __init__(self, tracks: Sequence[Track], tolerance: float, crs: CrsLike) -> None:
        stations, meets = intersect(tracks)
        rows, columns = _arrange(tracks, stations, meets)
        self._rows = Profiles([tracks[k] for k in rows], stations[np.ix_(rows, columns)])
        self._columns = Profiles([tracks[k] for k in columns], stations[np.ix_(columns, rows)])
        heights = np.array([self._rows.heights, self._columns.heights.T])
        self._heights = heights.mean(axis=0)

        met = meets[np.ix_(rows, columns)]
        closed = met[:-1, :-1] & met[:-1, 1:] & met[1:, :-1] & met[1:, 1:]
        self._closed = np.pad(closed, 1)
        names = np.array([track.name for track in tracks])
        if not closed.all():
            j, i = np.argwhere(~met)[0]
            gap = f"lines {tracks[rows[j]].name!r} and {tracks[columns[i]].name!r} do not meet"
            if not closed.any():
                raise InputError(f"No cell has four sides: {gap}; extend them until they cross.")
            warn(
                f"{np.sum(~closed)} of {closed.size} cells lack a side and have no heights: for one, {gap}; "
                "extend the short lines, or leave them out."
            )
        j, i = np.nonzero(met)
        crossings = Crossings(self._rows.places[:, met], names[[rows[j], columns[i]]], heights[:, met])
        crossings.report(tolerance)
        super().__init__(crossings, "mangeron", crs)

    def _evaluate_inside(self, points: Floats, order: int) -> tuple[NDArray[np.bool_], Floats]:
        # A point on a line takes whichever cell beside it is closed.
        j, i = np.zeros((2, points.shape[1]), np.intp)
        margins = self._margin, -self._margin
        column_choices = [_lines_passed(self._columns, -1, points, margin) for margin in margins]
        row_choices = [_lines_passed(self._rows, 1, points, margin) for margin in margins]
        for row in row_choices:
            for column in column_choices:
                closed = self._closed[row, column]
                j[closed] = row[closed]
                i[closed] = column[closed]
        inside = j > 0
        j = j[inside] - 1
        i = i[inside] - 1
        x, y = points[:, inside] - self._rows.places[:, j, i]
        terms = derivatives(partial(self._height, j, i), x, y, order)
        return inside, np.array(np.broadcast_arrays(*terms))

    def _height(self, j: Indices, i: Indices, x: Number, y: Number) -> Number:
        """The height in cells [j, i], at (x, y) from their first corners."""
        corners = (j, i), (j, i + 1), (j + 1, i), (j + 1, i + 1)
        first, *others = (self._rows.places[:, row, column] for row, column in corners)
        along_u, along_v, diagonal = (corner - first for corner in others)
        warp = diagonal - along_u - along_v
        u = _share((x, y), along_u, along_v, warp, 1)
        v = _share((x, y), along_v, along_u, warp, -1)
        arches = [partial(self._rows.arch, row, i) for row in (j, j + 1)]
        arches += [partial(self._columns.arch, column, j) for column in (i, i + 1)]
        return blend_cell([self._heights[corner] for corner in corners], arches, u, v)


def _arrange(tracks: Sequence[Track], stations: Floats, meets: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """The lines as rows and columns, each in order, such that u and v turn anticlockwise."""
    counts = meets.sum(axis=1)
    hub = counts.argmax()
    steps = shortest_path(meets, unweighted=True, indices=hub)
    if np.isinf(steps).any():
        raise InputError(
            f"No crossings link line {tracks[steps.argmax()].name!r} to line {tracks[hub].name!r}; extend it or leave "
            "it out. Sections with no lines across them need terrain.fit_points."
        )
    is_column = steps % 2 == 1
    clash = meets & (is_column[:, None] == is_column)
    if clash.any():
        first, second = (tracks[k].name for k in np.argwhere(clash)[0])
        raise InputError(
            f"Lines {first!r} and {second!r} cross each other, so the lines do not form two sets with four-sided "
            "cells; leave out any diagonal, or use terrain.fit_points."
        )
    rows = np.flatnonzero(~is_column)
    columns = np.flatnonzero(is_column)
    if rows.size < 2 or columns.size < 2:
        raise InputError(f"Only line {tracks[hub].name!r} crosses the others; a cell needs two lines each way.")
    busiest_column = columns[counts[columns].argmax()]
    rows = rows[np.argsort(stations[busiest_column, rows])]
    columns = columns[np.argsort(stations[hub, columns])]
    _require_one_order(tracks, stations, rows, columns)
    _require_one_order(tracks, stations, columns, rows)
    row = rows[0]
    column = columns[0]
    along_u = tracks[row].direction * (stations[row, columns[1]] - stations[row, column])
    along_v = tracks[column].direction * (stations[column, rows[1]] - stations[column, row])
    if cross(along_u, along_v) > 0:
        return rows, columns
    return rows[::-1], columns


def _require_one_order(tracks: Sequence[Track], stations: Floats, lines: Indices, others: Indices) -> None:
    """Refuse lines that do not follow each other in the same order along all the others."""
    gaps = np.diff(stations[np.ix_(others, lines)])
    lengths = gaps.sum(axis=1, keepdims=True)
    is_in_order = (gaps * np.sign(lengths) > 1e-9 * np.abs(lengths)).all(axis=0)
    if not is_in_order.all():
        k = is_in_order.argmin()
        first = tracks[lines[k]].name
        second = tracks[lines[k + 1]].name
        raise InputError(
            f"Lines {first!r} and {second!r} coincide, or would cross inside the network; merge them or drop one."
        )


def _lines_passed(lines: Profiles, side: int, points: Floats, margin: float) -> Indices:
    """How many lines have each point on their left (side 1) or right (-1) by more than the margin, by bisection."""
    starts = lines.places[:, :, 0]
    senses = side * np.sign(lines.stations[:, 1] - lines.stations[:, 0])
    directions = np.transpose([track.direction for track in lines.tracks]) * senses
    count = len(lines.tracks)
    passed = np.zeros(points.shape[1], np.intp)
    for bit in reversed(range(count.bit_length())):
        k = np.minimum(passed + (1 << bit), count) - 1
        distance = cross(directions.take(k, axis=1), points - starts.take(k, axis=1))
        passed = np.where(distance > margin, k + 1, passed)
    return passed


def _share(point: tuple[Number, Number], own: Floats, other: Floats, warp: Floats, turn: int) -> Number:
    """The t in point = t own + s other + t s warp: the root of a quadratic, in the form that allows a warp of 0."""
    a = turn * cross(own, warp)
    b = turn * (cross(own, other) - cross(point, warp))
    c = turn * cross(point, other)
    return 2 * c / (b + compose(_square_root, b * b + 4 * a * c))


def _square_root(value: Floats, order: int) -> Floats:
    factors = 1, 0.5, -0.25
    return factors[order] * np.sqrt(value) / value**order
