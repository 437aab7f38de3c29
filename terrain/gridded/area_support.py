"""The mean of a surface over a pixel, and for `support="area"` the nodes whose surface has given means."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from terrain.errors import OptionError
from terrain.grid.grid import Grid
from terrain.kernels.cells.evaluation import CORNERS, coefficients_of
from terrain.kernels.compiler.pointwise import stencil
from terrain.kernels.elements.element import Element
from terrain.kernels.means.aligned_boxes import pixel_means
from terrain.kernels.nodes.fused import NodePlanes
from terrain.kernels.nodes.ghosts import GHOST_REACH
from terrain.kernels.nodes.stencils import Groups, corrected
from terrain.kernels.planes import Floats, Plane
from terrain.model.field import PLANE_COUNTS
from terrain.model.step import Nodes, Step

Apertures = tuple[float, float]
"""The width and height, in source pixels, that each sample of the surface is to be the mean over.

At 0 this is the surface itself. At 1/n it is the surface as n output pixels to a source pixel see it: their centre
values average to the source pixel. So output pixels are means too, and cost no more than point samples.
"""
AT_POINTS: Apertures = (0, 0)

_FINEST_SAMPLING = 16

_SWEEPS = 3


class MeanStencil(NamedTuple):
    groups: Groups
    """The terms that share a weight, up to its sign."""
    weights: tuple[float, ...]
    plane_count: int
    weakest: float
    """What the mean leaves of a chequerboard, which it damps most."""


class _Quadrature(NamedTuple):
    offsets: Floats
    """From a pixel's centre."""
    weights: Floats


def means_over_pixels(element: Element, cell: tuple[float, float], nodes: NodePlanes) -> Plane:
    """For all nodes but the outermost."""
    mean = mean_stencil(element, cell, AT_POINTS)
    return pixel_means(nodes, mean.weights, mean.groups)


@lru_cache(maxsize=32)
def mean_stencil(element: Element, cell: tuple[float, float], apertures: Apertures) -> MeanStencil:
    weights = _weights(element, cell, _quadrature(apertures[0]), _quadrature(apertures[1]))
    sizes: dict[tuple[int, float], float] = {}
    groups: dict[tuple[int, float], list[tuple[int, int, int, int]]] = {}
    for (plane, j, i), weight in np.ndenumerate(weights):
        is_own_height = (plane, j, i) == (0, 1, 1)
        if is_own_height or not weight:
            continue
        share = round(abs(weight) / np.abs(weights[plane]).max(), 12)
        if share:
            sizes[plane, share] = abs(weight)
            groups.setdefault((plane, share), []).append((plane, j - 1, i - 1, int(np.sign(weight))))
    chequers = np.array([-1, 1, -1])
    weakest = float(chequers @ weights[0] @ chequers)
    return MeanStencil(tuple(map(tuple, groups.values())), tuple(sizes.values()), len(weights), weakest)


def _quadrature(aperture: float) -> _Quadrature:
    if aperture * _FINEST_SAMPLING <= 1:
        offsets, weights = np.polynomial.legendre.leggauss(_FINEST_SAMPLING)
        return _Quadrature(np.concatenate([offsets - 1, offsets + 1]) / 4, np.tile(weights, 2) / 4)
    # Between two whole numbers of samples, the mix whose spread is right.
    fewer = math.floor(1 / aperture + 1e-9)
    more = fewer + 1
    share = (aperture**2 - more**-2) / (fewer**-2 - more**-2)
    offsets = np.concatenate([(np.arange(count) + 0.5) / count - 0.5 for count in (fewer, more)])
    return _Quadrature(offsets, np.repeat([share / fewer, (1 - share) / more], [fewer, more]))


def _weights(element: Element, cell: tuple[float, float], across: _Quadrature, down: _Quadrature) -> Floats:
    """What each plane's 3 × 3 nodes add to the mean over the middle one's pixel."""
    count = PLANE_COUNTS[element.order]
    impulses = np.eye(count * 9).reshape(-1, count, 3, 3)
    x, y = np.meshgrid(1 + across.offsets, 1 + down.offsets)
    i = np.minimum(x.astype(int), 1)
    j = np.minimum(y.astype(int), 1)
    corners = [[impulses[:, plane, j + dj, i + di] for plane in range(count)] for dj, di in CORNERS]
    heights = element.cell.height(coefficients_of(element.cell, corners, *cell), x - i, y - j)
    return (down.weights @ heights @ across.weights).reshape(count, 3, 3)


class AreaSupport(Step):
    name = "support='area'"
    changes_heights = True

    def __init__(
        self, element: Element, differentiation: Step, cell: tuple[float, float], apertures: Apertures
    ) -> None:
        self._differentiation = differentiation
        self._order = max(element.order, 1)
        self._mean = mean_stencil(element, cell, apertures)
        # Chebyshev's factors for the mean's spectrum leave under 2% of the misfit.
        weakest = self._mean.weakest
        roots = np.cos(np.pi * (np.arange(_SWEEPS) + 0.5) / _SWEEPS)
        self._factors = 2 / (1 + weakest + (1 - weakest) * roots)

    def check(self, grid: Grid) -> None:
        if not grid.is_even:
            raise OptionError("support='area' needs evenly spaced pixels, and these are not; use support='point'.")

    def halo(self, order: int) -> int:
        return _SWEEPS * (self._differentiation.halo(self._order) + GHOST_REACH + 1)

    def apply(self, nodes: Nodes, order: int) -> Nodes:
        wanted = nodes.heights
        mean = self._mean
        nodes = nodes.with_planes(wanted.copy())
        for factor in self._factors:
            nodes = self._differentiation.apply(nodes, self._order).with_ghosts()
            heights = np.empty_like(wanted)
            planes = [wanted, *nodes.planes[: mean.plane_count]]
            stencil(corrected, 1, planes, [heights], [*mean.weights, factor], groups=mean.groups)
            nodes = nodes.with_planes(heights, spoils=1)
        return nodes
