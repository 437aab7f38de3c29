"""Two Powell–Sabin patches that only triangulations need: one with given leans, and one that cannot overshoot."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.elements import powell_sabin
from terrain.kernels.elements.element import Corner, Formulas, SideProducts

STEP = 1 / 3
"""The bounded patch stays within the range of its corners' tangent planes over this share of each side."""

_THICKEST = 0.25
_THINNEST = 1e-7
_UNIT_LEAN = powell_sabin.with_leans([(0.0, 0.0, 0.0)] * 3, (1.0, 0.0, 0.0))


def _leaning_coefficients(corners: Sequence[Corner], products: SideProducts) -> Sequence[Number]:
    return powell_sabin.with_leans(corners, [corner[-1] for corner in corners])


def _bounded_coefficients(corners: Sequence[Corner], products: SideProducts) -> Sequence[Number]:
    """The reduced patch wherever that keeps to the range and raises no rib, and otherwise a C1 neighbour of it.

    The patch is a mean of twelve ordinates: the corner heights, their tangent planes a quarter of the way along each
    side, and one for each side that rises by a sixth of its lean. On the short side of a long, skewed triangle the lean
    is many times the side's own bulge. It raises a rib down the whole triangle, and can leave the range even if all
    gradients are zero. So it is held back, and the lean that it loses is restored by the same basis function on a
    thinner triangle over that side. The neighbour across the side sees no change.
    """
    (z0, p0, q0), (z1, p1, q1), (z2, p2, q2) = (corner[:3] for corner in corners)
    z = 0.0, z1 - z0, z2 - z0
    onward = p0, q1 - p1, -q2
    back = q0, -p1, p2 - q2
    reach = [*z, *(z[k] + STEP * slopes[k] for k in range(3) for slopes in (onward, back))]
    low = reduce(np.minimum, reach)
    high = reduce(np.maximum, reach)

    leans = []
    strips = []
    bulges = powell_sabin.bulges(corners)
    for k, wanted in enumerate(powell_sabin.reduced_leans(corners, products)):
        i = (k + 1) % 3
        j = (k + 2) % 3
        mean = (z[i] + z[j]) / 2
        ordinate = mean + (onward[i] + back[i] + onward[j] + back[j]) / 12
        bulge = abs(bulges[k])
        lean = np.minimum(np.maximum(wanted, -bulge), bulge)
        lean = np.minimum(np.maximum(lean, 6 * (low - ordinate)), 6 * (high - ordinate))
        lost = wanted - lean
        middle = mean + (onward[i] + back[j]) / 8
        # Up to _THICKEST, a unit lean on the thin triangle is at most 0.4 of each quarter point's basis function.
        # Those two ordinates together have twice the room that the middle of the side has.
        room = np.where(lost > 0, high - middle, middle - low)
        allowed = np.minimum(5 * room, bulge)
        thickness = np.where(allowed < _THICKEST * abs(lost), allowed / abs(lost), _THICKEST)
        thickness = np.where(thickness > _THINNEST, thickness, _THINNEST)
        leans.append(lean)
        strips += [lost * thickness, 1 / thickness]
    return *powell_sabin.with_leans(corners, leans), *strips


def _bounded_height(c: Sequence[Number], u: Number, v: Number) -> Number:
    total = powell_sabin.height(c[:12], u, v)
    weights = 1 - u - v, u, v
    for k in range(3):
        size, thinning = c[12 + 2 * k : 14 + 2 * k]
        shift = weights[k] * ((thinning - 1) / 2)
        thin_u = weights[(k + 1) % 3] - shift
        thin_v = weights[(k + 2) % 3] - shift
        strip = size * powell_sabin.height(_UNIT_LEAN, thin_u, thin_v)
        total = total + np.where(np.minimum(thin_u, thin_v) > 0, strip, 0.0)
    return total


LEANING = Formulas(_leaning_coefficients, powell_sabin.height)
"""Each corner ends with the lean of the side that faces it."""

BOUNDED = Formulas(_bounded_coefficients, _bounded_height)
