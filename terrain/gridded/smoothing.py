"""The `smooth` option: a Gaussian filter on the heights."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from terrain.kernels.compiler.pointwise import Region
from terrain.kernels.nodes.blur import blur, fit_planes
from terrain.kernels.nodes.edges import find_gaps
from terrain.kernels.planes import Floats, Plane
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
        radius = self.halo(order)
        return nodes.with_planes(blurred(nodes, self.sigma, radius, np.float64), spoils=radius)


def blurred(nodes: Nodes, sigma: float, radius: int, working_type: DTypeLike) -> Plane:
    """The heights under a Gaussian that keeps planes exact, also beside voids and on an uneven grid."""
    z = nodes.heights
    out = plainly_blurred(z, sigma, radius, working_type) if nodes.is_even else np.full_like(z, np.nan)
    gaps = find_gaps(Region(nodes.margin + radius), z, out)
    if len(gaps):
        fit_planes(z, nodes.x, nodes.y, _weights(sigma, radius), gaps, out)
    return out


def plainly_blurred(plane: Plane, sigma: float, radius: int, working_type: DTypeLike) -> Plane:
    """NaN within the radius of a void or of the rim."""
    out = np.empty_like(plane)
    for rim in (out[:radius], out[-radius:], out[:, :radius], out[:, -radius:]):
        rim.fill(np.nan)
    weights = _weights(sigma, radius).astype(working_type)
    scratch_row = np.empty((1, plane.shape[1]), working_type)
    blur(working_type, plane, weights, scratch_row, out[radius:-radius, radius:-radius])
    return out


def _weights(sigma: float, radius: int) -> Floats:
    """From the centre outwards. Both sides together sum to 1."""
    weights = np.exp(-0.5 * (np.arange(radius + 1) / max(sigma, 0.1)) ** 2)
    return weights / (2 * weights.sum() - weights[0])
