"""The `smooth` option: a Gaussian filter on the heights."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from terrain.kernels.compiler.pointwise import Region
from terrain.kernels.nodes.blur import blur, fit_planes
from terrain.kernels.nodes.edges import find_gaps
from terrain.kernels.planes import Floats
from terrain.model.step import Nodes, Step


@dataclass(frozen=True)
class Smoothing(Step):
    """Each height becomes that of the plane fitted with Gaussian weights. Away from voids, that is their mean."""

    sigma: float
    name = "smooth"
    changes_heights = True

    def halo(self, order: int) -> int:
        return math.ceil(4 * self.sigma)

    def apply(self, nodes: Nodes, order: int) -> Nodes:
        z = nodes.heights
        radius = self.halo(order)
        weights = self._weights(radius)
        out = np.full_like(z, np.nan)
        if nodes.is_even:
            scratch_row = np.empty((1, z.shape[1]))
            blur(np.float64, z, weights, scratch_row, out[radius:-radius, radius:-radius])
        gaps = find_gaps(Region(nodes.margin + radius), z, out)
        if len(gaps):
            fit_planes(z, nodes.x, nodes.y, weights, gaps, out)
        return nodes.with_planes(out, spoils=radius)

    def _weights(self, radius: int) -> Floats:
        """From the centre outwards. Both sides together sum to 1."""
        weights = np.exp(-0.5 * (np.arange(radius + 1) / max(self.sigma, 0.1)) ** 2)
        return weights / (2 * weights.sum() - weights[0])
