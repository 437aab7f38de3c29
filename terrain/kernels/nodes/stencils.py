"""Weighted sums over a node's neighbours on an even grid: derivatives, and the surface's mean over its pixel."""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours

Weights = tuple[tuple[int, ...], ...]
"""A square of whole numbers that sum to zero, centred on the node."""

Groups = tuple[tuple[tuple[int, int, int, int], ...], ...]
"""Terms (plane, dj, di, sign), grouped by the weight that they share."""


def weighted_sums(z: Neighbours, *factors: Number, weights: tuple[Weights, ...]) -> tuple[Number, ...]:
    """Each square of weights applied to z, times its factor. NaN wherever it meets a void."""
    centre = z[0, 0]
    sums = (weighted_sum(z, square) * factor for square, factor in zip(weights, factors, strict=True))
    return tuple(np.where(np.isnan(centre), centre, total) for total in sums)


def weighted_sum(z: Neighbours, square: Weights) -> Number:
    # Differences come first: they are exact where heights are close, and exactly zero on level ground.
    radius = len(square) // 2
    total = 0.0
    for dj in range(-radius, radius + 1):
        for di in range(-radius, radius + 1):
            weight = square[radius + dj][radius + di]
            opposite = square[radius - dj][radius - di]
            if weight == 0 or dj == di == 0:
                continue
            if weight != -opposite:
                total = total + weight * (z[dj, di] - z[0, 0])
            elif weight > 0:
                total = total + weight * (z[dj, di] - z[-dj, -di])
    return total


def pixel_mean(*arguments: Number, groups: Groups) -> Number:
    """The arguments are the node planes, and then a weight for each group."""
    return arguments[0][0, 0] + _excess(arguments, groups)


def corrected(wanted: Neighbours, *arguments: Number, groups: Groups) -> Number:
    """The arguments are the node planes, a weight for each group, and the step size."""
    centre = arguments[0][0, 0]
    step_size = arguments[-1]
    misfit = (wanted[0, 0] - centre) - _excess(arguments[:-1], groups)
    return centre + step_size * misfit


def _excess(arguments: tuple[Number, ...], groups: Groups) -> Number:
    """How far the mean lies above the node. Heights enter as differences, so level ground gives exactly 0."""
    centre = arguments[0][0, 0]
    excess = 0.0
    for group, weight in zip(groups, arguments[-len(groups) :], strict=True):
        total = 0.0
        for plane, dj, di, sign in group:
            term = arguments[plane][dj, di]
            if plane == 0:
                term = term - centre
            total = total + term if sign > 0 else total - term
        excess = excess + weight * total
    return excess
