"""The discrete schemes of Alfeld's appendix: boundary curves made from a few numbers."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from terrain.errors import InputError
from terrain.grid.grid import Floats
from terrain.transfinite.curves import along, cross, left_of
from terrain.transfinite.lines import Line, read_numbers


@dataclass(frozen=True, eq=False)
class Stencil:
    """The data of discrete scheme 1 on one triangle, for `alfeld_barnhill`.

    At the three `corners`, rows of (x, y): the `heights`, the `gradients` as rows of (z_x, z_y), and the `hessians` as
    rows of (z_xx, z_xy, z_yy).

    Side k runs from corner k to the next, and derivatives across it are taken at right angles, towards its left.
    `cross_slopes` has the first derivative at the middle of each side. `cross_bends` has a row for each side, with
    the second derivative at a quarter and at three quarters of its length. Without them this is scheme 2.
    """

    corners: ArrayLike
    heights: ArrayLike
    gradients: ArrayLike
    hessians: ArrayLike
    _: KW_ONLY
    cross_slopes: ArrayLike | None = None
    cross_bends: ArrayLike | None = None


def hermite_curves(first: Floats, last: Floats, stations: Floats) -> list[Polynomial]:
    """The quintic heights, cubic cross slopes and linear cross bends between two stations of a line.

    `first` and `last` are (z, z_s, z_n, z_ss, z_sn, z_nn) there, with s along the line and n across it.
    """
    length = stations[1] - stations[0]
    curves = []
    for terms in ([0, 1, 3], [2, 4], [5]):
        count = len(terms)
        powers = [Polynomial.basis(k) for k in range(2 * count)]
        conditions = [[power.deriv(n)(end) for power in powers] for end in (0, 1) for n in range(count)]
        values = np.array([first[terms], last[terms]]) * length ** np.arange(count)
        level = values[0, 0]
        values[:, 0] -= level
        curves.append(Polynomial(np.linalg.solve(conditions, values.ravel()), stations, [0, 1]) + level)
    return curves


def lines_of(stencil: Stencil) -> list[Line]:
    """The three sides, with the polynomial curves of the appendix's steps 1 to 3."""
    corners = read_numbers(stencil.corners, "The stencil's corners", (3, 2))
    corner_heights = read_numbers(stencil.heights, "The stencil's heights", (3,))
    gradients = read_numbers(stencil.gradients, "The stencil's gradients", (3, 2))
    hessians = read_numbers(stencil.hessians, "The stencil's hessians", (3, 3))
    middles = quarters = None
    if stencil.cross_slopes is not None:
        middles = read_numbers(stencil.cross_slopes, "The stencil's cross_slopes", (3,))
    if stencil.cross_bends is not None:
        quarters = read_numbers(stencil.cross_bends, "The stencil's cross_bends", (3, 2))
    if abs(cross(*(corners[1:] - corners[0]))) <= 1e-9 * np.ptp(corners, axis=0).max() ** 2:
        raise InputError("The stencil's corners lie on one line; give the corners of a triangle.")
    terms = np.column_stack([corner_heights, gradients, hessians])
    lines = []
    for k in range(3):
        ends = [k, (k + 1) % 3]
        start, end = corners[ends]
        length = np.hypot(*(end - start))
        direction = (end - start) / length
        first, last = along(terms[ends].T, direction, left_of(direction)).T
        heights, slopes, bends = hermite_curves(first, last, np.array([0, length]))
        t = Polynomial([0, 1], [0, length], [0, 1])
        if middles is not None:
            slopes += (middles[k] - slopes(length / 2)) * (4 * t * (1 - t)) ** 2
        if quarters is not None:
            bends = Polynomial.fit(length * np.array([0, 0.25, 0.75, 1]), [first[5], *quarters[k], last[5]], 3)
        lines.append(Line(start, end, heights, cross_slopes=slopes, cross_bends=bends))
    return lines
