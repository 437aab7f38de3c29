"""What the network of the learned gradients sees, and how far it is trusted. Training runs the same formulas.

Everything is in heights per pixel, vanishes on a plane, and scales with the heights.
"""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours

FEATURE_COUNT = 6

# Fourth differences over second ones. The first is that of a wave seven pixels long. Real ground has about 3.
_SMOOTH = 0.7
_ROUGH = 1.6


def features(z: Neighbours) -> tuple[Number, ...]:
    """Second differences along the axes and the diagonals, and the gradient scaled down to their size.

    Beside a void they are those of a plane.
    """
    bends = [_bend(z, 0, 0, dj, di) for dj, di in ((0, 1), (1, 0), (1, 1), (1, -1))]
    size = sum(abs(bend) for bend in bends) / 4
    p = z[0, 1] - z[0, -1]
    q = z[1, 0] - z[-1, 0]
    share = size / (abs(p) + abs(q) + size)
    return tuple(np.where(size > 0, feature, 0) for feature in (*bends, p * share, q * share))


def difference_sizes(z: Neighbours) -> tuple[Number, Number]:
    """The size of the second differences, and that of the fourth. NaN within two nodes of a void."""
    along_x = [_bend(z, 0, k, 0, 1) for k in (-1, 0, 1)]
    along_y = [_bend(z, k, 0, 1, 0) for k in (-1, 0, 1)]
    beside = [_bend(z, k, 0, 0, 1) for k in (-1, 0, 1)]
    twist = (z[1, 1] - z[1, -1]) - (z[-1, 1] - z[-1, -1])
    second = abs(along_x[1]) + abs(along_y[1]) + abs(twist) / 2
    xxxx, yyyy, xxyy = (abs(before - 2 * here + after) for before, here, after in (along_x, along_y, beside))
    return second, xxxx + yyyy + 2 * xxyy


def roughness(second: Neighbours, fourth: Neighbours) -> Number:
    """1 on rough ground. 0 beside voids, and on ground so smooth that the five-point rule is all but exact."""
    ratio = mean_around(fourth) / mean_around(second)
    share = (ratio - _SMOOTH) / (_ROUGH - _SMOOTH)
    return np.where(share > 0, np.minimum(share, 1), 0)


def trusted(rough: Neighbours, *changes: Neighbours) -> tuple[Number, ...]:
    """The network's changes, faded out towards voids and smooth ground."""
    trust = mean_around(rough)
    return tuple(trust * change[0, 0] for change in changes)


def mean_around(plane: Neighbours) -> Number:
    return sum(plane[dj, di] for dj in (-1, 0, 1) for di in (-1, 0, 1)) / 9


def _bend(z: Neighbours, j: int, i: int, dj: int, di: int) -> Number:
    return (z[j + dj, i + di] - z[j, i]) + (z[j - dj, i - di] - z[j, i])
