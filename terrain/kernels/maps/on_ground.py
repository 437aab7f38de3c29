"""Turns derivatives along a grid's axes into derivatives on the ground, and those into any set of maps, in one loop."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from terrain.kernels.blend import Blend, blend_row
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.vector import Buffer, Code, VectorKernel
from terrain.kernels.nodes.fused import FusedNodes, NodePlanes, NodeRows, Stencils, for_kernel
from terrain.kernels.planes import Planes

_EIGHTH_TURN = math.tan(math.pi / 8)


class Derivatives(NamedTuple):
    """p, q, r, s, t are z_x, z_y, z_xx, z_xy, z_yy on the ground, with x east and y north. NaN in a void."""

    p: Number
    q: Number
    r: Number = None
    s: Number = None
    t: Number = None
    double_precision: bool = False


class Recipe(NamedTuple):
    """A map's value at a pixel is `formula(derivatives, *choices, *numbers)`."""

    formula: Callable[..., Number]
    choices: tuple[Hashable, ...] = ()
    """They change the formula, so each combination is compiled on its own."""
    numbers: tuple[float, ...] = ()


def draw_maps(recipes: Sequence[Recipe], derivatives: NodePlanes, metric: Blend, z_factor: float, out: Planes) -> None:
    """`metric` blends the ground distances east and north for a unit along each axis: e_x, e_y, n_x, n_y.

    Where the axes point east and north, e_x and n_y are enough.
    """
    dtype, nodes, stencils = for_kernel(derivatives, rows_held=1)
    rows_fall = isinstance(derivatives, FusedNodes) and derivatives.rows_fall
    _draw_maps(
        dtype,
        nodes,
        int(rows_fall),
        tuple(metric),
        z_factor,
        tuple(recipe.numbers for recipe in recipes),
        tuple(out),
        formulas=tuple((recipe.formula, recipe.choices) for recipe in recipes),
        double_precision=dtype == np.float64,
        stencils=stencils,
    )


@VectorKernel
def _draw_maps(
    code: Code,
    nodes: tuple,
    rows_fall: Lanes,
    metric: tuple,
    z_factor: Lanes,
    numbers: tuple[tuple[Lanes, ...], ...],
    out: tuple[Buffer, ...],
    *,
    formulas: tuple[tuple[Callable[..., Number], tuple[Hashable, ...]], ...],
    double_precision: bool,
    stencils: Stencils | None,
) -> None:
    rows, columns = out[0].shape
    derivatives = NodeRows(code, nodes, stencils, with_heights=False)
    row: Number
    for row in code.range(0, rows):
        own_row = np.where(rows_fall != 0, rows - 1 - row, row)
        derivatives.hold(own_row, 1)
        metric_at = blend_row(metric, row)
        for block in code.blocks(columns):
            along_axes = [plane[own_row, block] for plane in derivatives.planes]
            terms = _on_ground(along_axes, metric_at(block), z_factor)
            here = Derivatives(*terms)._replace(double_precision=double_precision)
            for plane, (formula, choices), own_numbers in zip(out, formulas, numbers, strict=True):
                plane[row, block] = formula(here, *choices, *own_numbers)


def _on_ground(derivatives: list[Number], metric: list[Number], z_factor: Lanes) -> list[Number]:
    if len(metric) == 2:
        metric = [metric[0], 0, 0, metric[1]]
    east_x, east_y, north_x, north_y = metric
    inverse = 1 / (east_x * north_y - east_y * north_x)
    # How far along each axis one unit east goes, and one unit north.
    east = (north_y * inverse, -north_x * inverse)
    north = (-east_y * inverse, east_x * inverse)
    z_x, z_y, *hessian = (term * z_factor for term in derivatives)
    terms = [z_x * way[0] + z_y * way[1] for way in (east, north)]
    if hessian:
        z_xx, z_xy, z_yy = hessian
        for a, b in ((east, east), (east, north), (north, north)):
            terms.append(a[0] * (z_xx * b[0] + z_xy * b[1]) + a[1] * (z_xy * b[0] + z_yy * b[1]))
    return terms


def angle(rise: Number, run: Number, double_precision: bool) -> Number:
    """arctan(rise / run) in radians, for arguments that are not negative, and not both 0. Right to rounding.

    It is made of arithmetic alone, because a call to the C library would not vectorise.
    """
    is_steep = rise > run
    small: Number = np.where(is_steep, run, rise)
    large: Number = np.where(is_steep, rise, run)
    is_turned = small > _EIGHTH_TURN * large
    x = np.where(is_turned, small - large, small) / np.where(is_turned, small + large, large)
    total: Number = 0.0
    for coefficient in _series(double_precision):
        total = total * (x * x) + coefficient
    gentle = total * x + np.where(is_turned, math.pi / 4, 0.0)
    return np.where(is_steep, math.pi / 2 - gentle, gentle)


def _series(double_precision: bool) -> list[float]:
    """arctan(x) / x as a polynomial in x², from the highest power down."""
    degree = 10 if double_precision else 4
    series = np.polynomial.Chebyshev.interpolate(
        lambda square: np.arctan(np.sqrt(square)) / np.sqrt(square), degree, (0, _EIGHTH_TURN**2)
    )
    return series.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist()
