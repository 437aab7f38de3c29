"""The Sibson element: C1 cubics on the four triangles between a cell's diagonals.

This is Theorem 6 of Han and Schumaker, written as the cubic of the lowest triangle plus a truncated square along each
diagonal. The corrections vanish at (0, 0), so a node's own height and gradient come back exactly.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.elements.element import Corner, Element, Formulas, SideProducts


def coefficients(corners: Sequence[Corner], sides: SideProducts) -> Sequence[Number]:
    (z00, p00, q00), (z10, p10, q10), (z01, p01, q01), (z11, p11, q11) = corners
    rise_u = z10 - z00
    rise_v = z01 - z00
    twist = (z11 - z01) - rise_u
    uv = q10 - q00
    fold_u = 0.5 * ((p01 - p00) + (p11 - p10)) - twist
    fold_v = twist - 0.5 * (uv + (q11 - q01))
    rising = 0.5 * (uv - (p01 - p00))
    falling = twist + rising - uv
    uuu = p00 + p10 - 2 * rise_u
    uu = rise_u - p00 - uuu
    # Along u = 0 the rising diagonal's term is at work too, so it is taken out of that edge's Hermite cubic.
    edge_vvv = q00 + q01 - 2 * rise_v
    vv = rise_v - q00 - edge_vvv - rising
    return z00, p00, q00, uu, uv, vv, uuu, edge_vvv - fold_v, fold_u, fold_v, rising, falling


def height(c: Sequence[Number], u: Number, v: Number) -> Number:
    # Grouped by powers of v, so that the compiler works out all terms in u once for each output column.
    z, p, q, uu, uv, vv, uuu, vvv, fold_u, fold_v, rising, falling = c
    cubic = u * (p + u * (uu + u * uuu)) + v * ((q + u * uv) + v * ((vv + u * (2 * fold_v - fold_u)) + v * vvv))
    above_rising = np.maximum(v - u, 0)
    above_falling = np.maximum(v - (1 - u), 0)
    return z + (
        cubic
        + above_rising**2 * ((fold_u * u + rising) + fold_v * v)
        + above_falling**2 * ((fold_u * u + falling) - fold_v * v)
    )


SIBSON = Element(
    "sibson",
    Formulas(coefficients, height),
    triangle=None,
    order=1,
    continuity=1,
    has_cubic_strips=True,
    hull=((1 / 3, 0), (0, 1 / 3), (1 / 3, 1 / 6), (1 / 6, 1 / 3)),
)
