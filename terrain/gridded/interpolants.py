"""Gets the nodes of a window ready for the element: which planes it interpolates, and within which limits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.grid.window import Window
from terrain.gridded.fitter import Fitter
from terrain.kernels.nodes.ghosts import GHOST_REACH
from terrain.kernels.planes import Plane
from terrain.model.field import PLANE_COUNTS
from terrain.model.step import Nodes
from terrain.strategies.estimator import Differentiation
from terrain.strategies.quadrature import QUADRATURE

_OF_HESSIANS = Differentiation(QUADRATURE)


class Interpolant(NamedTuple):
    """Nodes for the element to interpolate, and the output planes that it fills."""

    nodes: list[Plane]
    limits: list[Plane]
    out: slice


class Cells(NamedTuple):
    interpolants: list[Interpolant]
    void: NDArray[np.bool_]
    """In the raster's own order. It says nothing of what lies outside the raster."""


class CellMaker:
    """With `for_maps`, an element that is not C2 gives the interpolated Hessians of its nodes instead of its own."""

    def __init__(self, fitter: Fitter, order: int, for_maps: bool) -> None:
        self._fitter = fitter
        self._order = order
        self._interpolates_hessians = order == 2 and for_maps and fitter.element.continuity < 2
        self._node_order = max(fitter.element.order, 1)
        self._rim = GHOST_REACH
        if self._interpolates_hessians:
            self._node_order = 2
            self._rim += _OF_HESSIANS.halo(1)

    def reach(self, window: Window) -> list[Window]:
        """The parts of the raster that these cells need, or these nodes alone."""
        return self._fitter.reach(window.grown(self._rim), max(self._node_order, self._order))

    def cells(self, window: Window) -> Cells | None:
        """None if all are void."""
        nodes = self._fitter.fit(window.grown(self._rim), self._node_order)
        if nodes is None:
            return None
        void = self._void(nodes, window)
        limits = [trimmed(plane, window) for plane in self._fitter.confine(nodes)]
        if not self._interpolates_hessians:
            return Cells([Interpolant(self._ready(nodes, window), limits, slice(None))], void)
        # These come first, because ghosts hide the voids.
        hessians = [_OF_HESSIANS.apply(nodes.with_planes(plane), 1) for plane in nodes.planes[3:]]
        heights = nodes.with_planes(*nodes.planes[:3])
        interpolants = [Interpolant(self._ready(heights, window), limits, slice(3))]
        for index, hessian in enumerate(hessians, 3):
            interpolants.append(Interpolant(self._ready(hessian, window), [], slice(index, index + 1)))
        return Cells(interpolants, void)

    def _void(self, nodes: Nodes, window: Window) -> NDArray[np.bool_]:
        if nodes.solid.size:
            return np.zeros(window.shape, bool)
        return np.isnan(self._fitter.as_stored(trimmed(nodes.heights, window)), order="C")

    def _ready(self, nodes: Nodes, window: Window) -> list[Plane]:
        count = PLANE_COUNTS[self._fitter.element.order]
        return [trimmed(plane, window) for plane in nodes.with_ghosts().planes[:count]]


def trimmed(plane: Plane, window: Window) -> Plane:
    """A plane without the margin that it has around a window."""
    rows, columns = plane.shape
    edge = (rows - window.shape[0]) // 2
    return plane[edge : rows - edge, edge : columns - edge]
