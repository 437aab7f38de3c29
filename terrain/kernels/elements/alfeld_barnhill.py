"""Discrete scheme 2 of Alfeld and Barnhill, "A transfinite C2 interpolant over triangles", in closed form.

Along each edge the height is quintic, the normal slope cubic and the second normal derivative linear. Bell's quintic
has the first two properties. The Boolean sum reproduces quintics, so it only adds what makes the third one hold. In
barycentric coordinates b, that is a multiple of this function for each end i of each edge (i, j), with k opposite:

    b_i³ b_j³ b_k² (1 / (1 - b_i)² + 1 / (1 - b_i) + 1 / (1 - b_j))

It is b_i² b_j b_k² to second order along that edge, and 0 to second order along the others. The order of the three
projectors drops out, so the patch does not depend on the order of its corners.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.elements.element import Corner, Element, Formulas, SideProducts, SplitCell

_CORNERS = ((0, 0), (1, 0), (0, 1))
_TURNS = ((0, 1, 2), (1, 2, 0), (2, 0, 1))
_ORDERS = tuple(permutations(range(3)))
_STEPS = {(i, j): (_CORNERS[j][0] - _CORNERS[i][0], _CORNERS[j][1] - _CORNERS[i][1]) for i, j, _ in _ORDERS}

# Turns 0/0 at a corner into its limit, 0. It does not show in float64, and its inverse fits float32 with room to spare.
_TINY = 1e-18


def _form(matrix: Sequence[Number], a: tuple[int, int], b: tuple[int, int]) -> Number:
    """aᵀ M b, for a symmetric M given as (uu, uv, vv)."""
    return matrix[0] * (a[0] * b[0]) + matrix[1] * (a[0] * b[1] + a[1] * b[0]) + matrix[2] * (a[1] * b[1])


def coefficients(corners: Sequence[Corner], sides: SideProducts) -> Sequence[Number]:
    """The plane through the corners, and then eight numbers for each corner. `height` shows what they multiply."""
    z = [corner[0] for corner in corners]

    # At corner i, towards j: the derivatives of the height above the plane, and where the altitude from k lands.
    slope = {}
    bend = {}
    foot: dict[tuple[int, int], Number] = {}
    for i, j, k in _ORDERS:
        side = _STEPS[i, j]
        slope[i, j] = corners[i][1] * side[0] + corners[i][2] * side[1] - (z[j] - z[i])
        bend[i, j] = _form(corners[i][3:], side, side) / 2
        if i < j:
            foot[i, j] = _form(sides, side, _STEPS[i, k]) / _form(sides, side, side)
        else:
            foot[i, j] = 1 - foot[j, i]
    twist = [_form(corners[i][3:], _STEPS[i, j], _STEPS[i, k]) for i, j, k in _TURNS]

    # Bell's quintic. `middle[k]` cancels the quartic term of the normal slope along the edge opposite k.
    square = {side: 3 * slope[side] + bend[side] for side in _STEPS}
    mixed = [3 * (slope[i, j] + slope[i, k]) + twist[i] for i, j, k in _TURNS]
    middle = [
        mixed[i] + mixed[j] + (3 - 5 * foot[i, j]) * square[i, j] + (3 - 5 * foot[j, i]) * square[j, i]
        for _, i, j in _TURNS
    ]

    # Half of its second normal derivative at corner i of edge (i, j), and the rate of that along the edge.
    across = {}
    rate = {}
    for i, j, k in _ORDERS:
        f = foot[i, j]
        jj = square[i, j] - slope[i, j]
        kk = square[i, k] - slope[i, k]
        jk = mixed[i] - (slope[i, j] + slope[i, k])
        jjj = slope[j, i] + square[j, i] - 3 * jj
        jjk = middle[k] - 3 * (jj + jk)
        jkk = middle[j] - 3 * (jk + kk)
        across[i, j] = bend[i, k] + f * (f * bend[i, j] - twist[i])
        rate[i, j] = jkk + f * (3 * f * jjj - 2 * jjk)
    rational = {(i, j): across[j, i] - across[i, j] - rate[i, j] for i, j in _STEPS}

    numbers = [z[0], z[1] - z[0], z[2] - z[0]]
    for i, j, k in _TURNS:
        numbers += [slope[i, j], slope[i, k], square[i, j], square[i, k], mixed[i], middle[i]]
        numbers += [rational[i, j], rational[i, k]]
    return numbers


def height(c: Sequence[Number], u: Number, v: Number) -> Number:
    b = (1 - u - v, u, v)
    own = [c[3 + 8 * i : 11 + 8 * i] for i in range(3)]
    # 1 - b_i is taken as |b_j| + |b_k|, which keeps the ratios bounded for a point that rounding puts outside.
    size = [abs(weight) for weight in b]
    bubble = b[0] * b[1] * b[2]
    outer = c[1] * u + c[2] * v
    inner = 0.0
    for i, j, k in _TURNS:
        slope_j, slope_k, square_j, square_k, mixed, middle, rational_j, rational_k = own[i]
        s = b[j]
        t = b[k]
        outer = outer + b[i] ** 3 * (s * (slope_j + square_j * s + mixed * t) + t * (slope_k + square_k * t))
        ratio = bubble / (size[j] + size[k] + _TINY)
        weighted = b[i] * ratio
        outer = outer + weighted * ratio * (rational_j * s + rational_k * t)
        inner = inner + middle * (s * t) + weighted * ((rational_j + own[j][7]) * s + (rational_k + own[k][6]) * t)
    return c[0] + (outer + bubble * inner)


_TRIANGLE = Formulas(coefficients, height)
ALFELD_BARNHILL = Element("alfeld-barnhill", SplitCell(_TRIANGLE), _TRIANGLE, order=2, continuity=2)
