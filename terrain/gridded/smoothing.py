"""The `smooth` option: a Gaussian filter on the heights."""

from __future__ import annotations

import math

import numpy as np

from terrain.kernels.compiler.pointwise import Region
from terrain.kernels.nodes.blur import blur, fit_planes
from terrain.kernels.nodes.edges import find_gaps
from terrain.kernels.planes import Floats, Plane
from terrain.model.step import NOWHERE, Nodes, Step
from terrain.records import record


@record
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
        weights = _weights(self.sigma, radius)
        out = np.empty_like(z)
        void_rim(out, radius)
        if nodes.is_even:
            scratch_row = np.empty((1, z.shape[1]))
            blur(np.float64, z, weights, scratch_row, out[radius:-radius, radius:-radius])
        mend_blur(nodes, weights, out)
        return nodes.with_planes(out, spoils=radius)


def mend_blur(nodes: Nodes, weights: Floats, blurred: Plane) -> None:
    """Fit planes where a plain filter gave NaN, and all over an uneven grid. `weights` run from the centre outwards."""
    radius = weights.size - 1
    whole = nodes.solid.grown(-radius)
    if not nodes.is_even:
        blurred.fill(np.nan)
        whole = NOWHERE
    gaps = find_gaps(Region(nodes.margin + radius, whole), nodes.heights, blurred)
    if len(gaps):
        fit_planes(nodes.heights, nodes.x, nodes.y, weights, gaps, blurred)


def void_rim(plane: Plane, width: int) -> None:
    for rim in (plane[:width], plane[-width:], plane[:, :width], plane[:, -width:]):
        rim.fill(np.nan)


def _weights(sigma: float, radius: int) -> Floats:
    """From the centre outwards. Both sides together sum to 1."""
    weights = np.exp(-0.5 * (np.arange(radius + 1) / max(sigma, 0.1)) ** 2)
    return weights / (2 * weights.sum() - weights[0])
