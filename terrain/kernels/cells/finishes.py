"""Last touches to what an element gives inside one cell. Each is a formula that the cell kernels compile."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.elements.element import Corner

Finish = Callable[[list[Number], Sequence[Corner], Sequence[Number], Number, Number], list[Number]]
"""From the height and its derivatives, the corners, the limits at the corners, u and v. All are in the cell's units."""


def within_limits(
    terms: list[Number], corners: Sequence[Corner], limits: Sequence[Number], u: Number, v: Number
) -> list[Number]:
    """`limits` is empty, or the lowest and then the highest height allowed in each corner's pixel."""
    if not limits:
        return terms
    height = np.maximum(_own_limit(limits[:4], u, v, np.maximum), terms[0])
    height = np.minimum(_own_limit(limits[4:], u, v, np.minimum), height)
    return [height, *terms[1:]]


def without_ringing(
    terms: list[Number], corners: Sequence[Corner], limits: Sequence[Number], u: Number, v: Number
) -> list[Number]:
    """The gradient does not point a way that no corner and no side of the cell does.

    For maps, whose gradient at the foot of a wall is steep: the element would dig a moat before it.
    """
    if len(terms) == 1 or len(corners[0]) == 1:
        return terms
    z00, z10, z01, z11 = (corner[0] for corner in corners)
    finished = list(terms)
    for k, sides in ((1, (z10 - z00, z11 - z01)), (2, (z01 - z00, z11 - z10))):
        slopes = [*sides, *(corner[k] for corner in corners)]
        lowest = 4 * reduce(np.minimum, slopes, 0)
        highest = 4 * reduce(np.maximum, slopes, 0)
        finished[k] = np.minimum(highest, np.maximum(lowest, terms[k]))
    return finished


def level_in_pixels(
    terms: list[Number], corners: Sequence[Corner], limits: Sequence[Number], u: Number, v: Number
) -> list[Number]:
    """For a curvature: keep to each corner's limit throughout its pixel."""
    return [_faded(terms[0], limits, u, v, 1 / 2)]


def level_in_cells(
    terms: list[Number], corners: Sequence[Corner], limits: Sequence[Number], u: Number, v: Number
) -> list[Number]:
    """For a curvature: keep to each corner's limit in all but a thin strip along the cell's far sides."""
    return [_faded(terms[0], limits, u, v, 1 / 16)]


def _faded(value: Number, limits: Sequence[Number], u: Number, v: Number, strip: float) -> Number:
    """A corner's limit fades out towards the sides that it does not touch, so that the map stays continuous."""
    distances = [np.minimum(across, down) for down in (1 - v, v) for across in (1 - u, u)]
    loosened = [
        limit + abs(value) * np.maximum(1 - distance / strip, 0)
        for limit, distance in zip(limits, distances, strict=True)
    ]
    tightest = reduce(np.minimum, loosened)
    return np.minimum(tightest, np.maximum(-tightest, value))


def _own_limit(corners: Sequence[Number], u: Number, v: Number, tighter: Callable[..., Number]) -> Number:
    """The limit of the pixel that holds a point. On the line between two pixels, both limits hold."""

    def nearer(first: Number, second: Number, t: Number) -> Number:
        return np.where(t < 0.5, first, np.where(t > 0.5, second, tighter(first, second)))

    return nearer(nearer(corners[0], corners[1], u), nearer(corners[2], corners[3], u), v)
