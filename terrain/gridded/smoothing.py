"""The `smooth` option: a Gaussian filter on the heights, before anything else."""

from __future__ import annotations

import math

import numpy as np

from terrain.gridded.differentiation import Nodes
from terrain.kernels.compiler.pointwise import Region
from terrain.kernels.nodes.blur import blur, fit_planes
from terrain.kernels.nodes.edges import find_gaps


def smoothing_halo(sigma: float) -> int:
    return math.ceil(4 * sigma)


def smoothed(nodes: Nodes, sigma: float, is_even: bool) -> Nodes:
    """Each height becomes that of the plane fitted with Gaussian weights. Away from voids, that is their mean."""
    z, radius = nodes.planes[0], smoothing_halo(sigma)
    weights = np.exp(-0.5 * (np.arange(radius + 1) / max(sigma, 0.1)) ** 2)
    weights /= 2 * weights.sum() - weights[0]
    out = np.full_like(z, np.nan)
    if is_even:
        blur(np.float64, z, weights, np.empty((1, z.shape[1])), out[radius:-radius, radius:-radius])
    if len(gaps := find_gaps(Region(nodes.margin + radius), z, out)):
        fit_planes(z, nodes.x, nodes.y, weights, gaps, out)
    return nodes.with_planes(out, spoils=radius)
