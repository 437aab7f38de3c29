"""Gradients from a quadratic through each point, fitted to the points around it.

Each neighbour gives one equation in (z_x, z_y, z_xx, z_xy, z_yy). Ship tracks and scan lines put the nearest ones close
to one conic, so the search widens, ring by ring, until the equations determine all five.
"""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.jit import helper, kernel
from terrain.kernels.points.topology import Floats, Indices, squared_distance

MOST_NEIGHBOURS = 160
_UNKNOWNS = 5
# The least singular value, roughly, of equations that are scaled to about 1.
_SOUND = 0.1
_SOLVABLE = 1e-4


@kernel
def fit_quadratics(
    x: Floats, y: Floats, z: Floats, starts: Indices, neighbours: Indices, gradients: Floats, six_points: bool
) -> None:
    """Set the gradients by weighted least squares, or with `six_points` by interpolating five well-placed neighbours.

    Where no quadratic is determined, the gradient is left as it is.
    """
    members = np.empty(MOST_NEIGHBOURS + 1, np.int32)
    rows = np.empty((MOST_NEIGHBOURS, _UNKNOWNS + 1))
    work = np.empty((MOST_NEIGHBOURS, _UNKNOWNS + 1))
    seen_by = np.empty(z.size, np.int32)
    for i in range(z.size):
        seen_by[i] = -1
    for i in range(z.size):
        members[0] = seen_by[i] = i
        ring = ring_start = 0
        size = 1
        is_last = False
        while not is_last:
            size_before = size
            size = _widen(starts, neighbours, members, seen_by, ring_start, size)
            ring_start = size_before
            ring += 1
            is_last = size in (size_before, members.size)
            if size <= _UNKNOWNS or (ring == 1 and not is_last):
                continue
            unit = _write_equations(x, y, z, members, size, rows)
            is_solved = six_points and _choose_five(rows, size - 1, work) and _solve(rows, _UNKNOWNS, work, _SOUND)
            least_pivot = _SOLVABLE if is_last else _SOUND
            if is_solved or _solve(rows, size - 1, work, least_pivot):
                gradients[i, 0] = work[0, _UNKNOWNS] / unit
                gradients[i, 1] = work[1, _UNKNOWNS] / unit
                break


@helper
def _widen(starts: Indices, neighbours: Indices, members: Indices, seen_by: Indices, inner: int, size: int) -> int:
    """Append the next ring to `members`, whose outermost ring starts at `inner`. Returns the new size."""
    for m in range(inner, size):
        for k in range(starts[members[m]], starts[members[m] + 1]):
            if size == members.size:
                return size
            neighbour = neighbours[k]
            if seen_by[neighbour] != members[0]:
                seen_by[neighbour] = members[0]
                members[size] = neighbour
                size += 1
    return size


@helper
def _write_equations(x: Floats, y: Floats, z: Floats, members: Indices, size: int, rows: Floats) -> float:
    """One weighted equation for each member but the first. Returns the unit of length that they are in."""
    centre = members[0]
    logarithms = 0.0
    for m in range(1, size):
        logarithms += np.log(squared_distance(x, y, members[m], centre))
    unit = np.exp(logarithms / (2 * (size - 1)))
    for m in range(1, size):
        dx = (x[members[m]] - x[centre]) / unit
        dy = (y[members[m]] - y[centre]) / unit
        rise = z[members[m]] - z[centre]
        # The weight levels off close by, so that a near twin with another height does not decide the gradient.
        weight = (0.25 + dx * dx + dy * dy) ** -1.5
        for k, term in enumerate((dx, dy, dx * dx, np.sqrt(2) * dx * dy, dy * dy, rise)):
            rows[m - 1, k] = weight * term
    return unit


@helper
def _dot(rows: Floats, a: int, b: int) -> float:
    total = 0.0
    for k in range(_UNKNOWNS):
        total += rows[a, k] * rows[b, k]
    return total


@helper
def _swap(rows: Floats, a: int, b: int) -> None:
    for k in range(_UNKNOWNS + 1):
        rows[a, k], rows[b, k] = rows[b, k], rows[a, k]


@helper
def _choose_five(rows: Floats, count: int, rest: Floats) -> bool:
    """Move to the front, one by one, the equation that adds most to those before it. False if none adds enough."""
    for m in range(count):
        for k in range(_UNKNOWNS):
            rest[m, k] = rows[m, k]
    for chosen in range(_UNKNOWNS):
        best = chosen
        most = 0.0
        for m in range(chosen, count):
            gain = _dot(rest, m, m)
            if gain > most:
                best = m
                most = gain
        if most < _SOUND**2:
            return False
        _swap(rows, chosen, best)
        _swap(rest, chosen, best)
        for m in range(chosen + 1, count):
            share = _dot(rest, m, chosen) / most
            for k in range(_UNKNOWNS):
                rest[m, k] -= share * rest[chosen, k]
    return True


@helper
def _solve(rows: Floats, count: int, normal: Floats, least: float) -> bool:
    """Least squares on the first `count` equations, into the last column of `normal`. False if a pivot is too small."""
    for a in range(_UNKNOWNS):
        for b in range(_UNKNOWNS + 1):
            total = 0.0
            for m in range(count):
                total += rows[m, a] * rows[m, b]
            normal[a, b] = total
    # The gradient is eliminated last, so that its pivots say how well it is known whatever the curvature.
    for a in range(_UNKNOWNS - 1, -1, -1):
        pivot = normal[a, a]
        if not pivot > least * least:
            return False
        for b in range(_UNKNOWNS + 1):
            normal[a, b] /= pivot
        for other in range(_UNKNOWNS):
            share = normal[other, a] if other != a else 0.0
            for b in range(_UNKNOWNS + 1):
                normal[other, b] -= share * normal[a, b]
    return True
