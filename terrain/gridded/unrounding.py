"""The `rounded_to` option: smooths each place as widely as what is removed still looks like rounding."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from terrain.gridded.smoothing import blurred, plainly_blurred
from terrain.kernels.compiler.pointwise import pointwise
from terrain.kernels.nodes.terraces import WATER_REACH, keep_water_level, moved_on, removed_square, shifted
from terrain.model.step import Nodes, Step

# In pixels. Each Gaussian is the one before applied twice.
_SIGMAS = tuple(0.6 * 2 ** (level / 2) for level in range(8))


def _radius(sigma: float) -> int:
    return math.ceil(2.5 * sigma)


def _window(sigma: float) -> tuple[float, int]:
    """The sigma and the radius of the Gaussian in which a smoothing is judged."""
    window = max(2, 1.5 * sigma)
    return window, math.ceil(2 * window)


@dataclass(frozen=True)
class Unrounding(Step):
    """A smoothing is a Gaussian plus the Gaussian of what that removed, which keeps the height of hills."""

    step: float
    name = "rounded_to"
    changes_heights = True

    def halo(self, order: int) -> int:
        _, window_radius = _window(_SIGMAS[-2])
        return max(_radius(_SIGMAS[-1]) + window_radius, WATER_REACH)

    def apply(self, nodes: Nodes, order: int) -> Nodes:
        z = nodes.heights
        trust = np.ones_like(z)
        shift = np.zeros_like(z)
        squares = np.empty_like(z)
        halo = self.halo(order)
        kept = slice(nodes.margin + halo, -nodes.margin - halo)
        blurs = (blurred(nodes, sigma, _radius(sigma), z.dtype) for sigma in _SIGMAS)
        for sigma, (narrow, wide) in zip(_SIGMAS, pairwise(blurs), strict=False):
            pointwise(removed_square, [z, narrow, wide], [squares], [self.step])
            mean_squares = plainly_blurred(squares, *_window(sigma), z.dtype)
            pointwise(moved_on, [z, narrow, wide, mean_squares, trust, shift], [trust, shift])
            if not trust[kept, kept].any():
                break
        keep_water_level(z, shift)
        pointwise(shifted, [z, shift], [shift], [self.step / 2])
        return nodes.with_planes(shift, spoils=halo)
