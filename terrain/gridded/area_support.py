"""A surface's means over its pixels; and for `support="area"`, the node heights that give the source as those."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from terrain.grid.grid import Floats
from terrain.gridded.differentiation import Differentiator, Nodes
from terrain.kernels.cells import CORNERS, coefficients_of
from terrain.kernels.compiler.pointwise import stencil
from terrain.kernels.elements.element import Element
from terrain.kernels.nodes.ghosts import GHOST_REACH
from terrain.kernels.nodes.pixel_means import Groups, corrected, pixel_mean
from terrain.kernels.planes import Plane, Planes

_SWEEPS = 3
_FINEST_SAMPLING = 16


class _Stencil(NamedTuple):
    groups: Groups
    weights: tuple[float, ...]
    plane_count: int
    weakest: float
    """What the mean leaves of a chequerboard, which it damps most."""


def means_over_pixels(element: Element, cell: tuple[float, float], nodes: Planes) -> Plane:
    """For all nodes but the outermost."""
    mean, out = _stencil(element, cell, (0, 0)), np.empty(nodes[0].shape, nodes[0].dtype)
    stencil(pixel_mean, 1, nodes[: mean.plane_count], [out], mean.weights, groups=mean.groups)
    return out[1:-1, 1:-1]


class PixelMeans:
    """`apertures` are the width and height, in source pixels, that each sample of the surface is to be the mean over.

    At 0 this is the surface itself. At 1/n it is the surface as n output pixels to a source pixel see it: their
    centre values average to the source pixel. So output pixels are means too, and cost no more than point samples.
    """

    def __init__(
        self,
        element: Element,
        differentiator: Differentiator,
        cell: tuple[float, float],
        apertures: tuple[float, float],
    ) -> None:
        self._differentiator, self._order = differentiator, max(element.order, 1)
        self.halo = _SWEEPS * (differentiator.halo(self._order) + GHOST_REACH + 1)
        self._mean = _stencil(element, cell, apertures)
        # Chebyshev's steps for the mean's spectrum leave under 2% of the misfit.
        weakest = self._mean.weakest
        roots = np.cos(np.pi * (np.arange(_SWEEPS) + 0.5) / _SWEEPS)
        self._steps = 2 / (1 + weakest + (1 - weakest) * roots)

    def solve(self, nodes: Nodes) -> Nodes:
        wanted = nodes.planes[0]
        nodes, mean = nodes.with_planes(wanted.copy()), self._mean
        for step in self._steps:
            nodes = self._differentiator.differentiate(nodes, self._order).with_ghosts()
            heights = np.empty_like(wanted)
            planes = [wanted, *nodes.planes[: mean.plane_count]]
            stencil(corrected, 1, planes, [heights], [*mean.weights, step], groups=mean.groups)
            nodes = nodes.with_planes(heights, spoils=1)
        return nodes


@lru_cache(maxsize=32)
def _stencil(element: Element, cell: tuple[float, float], apertures: tuple[float, float]) -> _Stencil:
    weights = _mean_weights(element, cell, *map(_sampling, apertures))
    sizes: dict[tuple[int, float], float] = {}
    groups: dict[tuple[int, float], list[tuple[int, int, int, int]]] = {}
    for (plane, j, i), weight in np.ndenumerate(weights):
        share = round(abs(weight) / np.abs(weights[plane]).max(), 12) if weight else 0
        if share and (plane, j, i) != (0, 1, 1):
            sizes[plane, share] = abs(weight)
            groups.setdefault((plane, share), []).append((plane, j - 1, i - 1, 1 if weight > 0 else -1))
    weakest = float(np.array([-1, 1, -1]) @ weights[0] @ np.array([-1, 1, -1]))
    return _Stencil(tuple(map(tuple, groups.values())), tuple(sizes.values()), len(weights), weakest)


def _sampling(aperture: float) -> tuple[Floats, Floats]:
    """Offsets from a pixel's centre, and their weights."""
    if aperture * _FINEST_SAMPLING <= 1:
        offsets, weights = np.polynomial.legendre.leggauss(_FINEST_SAMPLING)
        return np.concatenate([offsets - 1, offsets + 1]) / 4, np.tile(weights, 2) / 4
    # Between two whole numbers of samples, the mix whose spread is right.
    fewer = math.floor(1 / aperture + 1e-9)
    share = (aperture**2 - (fewer + 1) ** -2) / (fewer**-2 - (fewer + 1) ** -2)
    offsets = np.concatenate([(np.arange(n) + 0.5) / n - 0.5 for n in (fewer, fewer + 1)])
    return offsets, np.repeat([share / fewer, (1 - share) / (fewer + 1)], [fewer, fewer + 1])


def _mean_weights(
    element: Element, cell: tuple[float, float], across: tuple[Floats, Floats], down: tuple[Floats, Floats]
) -> Floats:
    """What each plane's 3 × 3 nodes add to the mean over the middle one's pixel."""
    count = (1, 3, 6)[element.order]
    impulses = np.eye(count * 9).reshape(-1, count, 3, 3)
    x, y = np.meshgrid(1 + across[0], 1 + down[0])
    i, j = np.minimum(x.astype(int), 1), np.minimum(y.astype(int), 1)
    corners = [[impulses[:, plane, j + dj, i + di] for plane in range(count)] for dj, di in CORNERS]
    heights = element.cell.height(coefficients_of(element.cell, corners, *cell), x - i, y - j)
    return (down[1] @ heights @ across[1]).reshape(count, 3, 3)
