"""Derivatives as weighted sums over a node's neighbours, on an even grid."""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours

Weights = tuple[tuple[int, ...], ...]
"""A square of whole numbers that sum to zero, centred on the node."""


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
