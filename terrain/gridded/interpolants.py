"""Gets the nodes of a window ready for the element: which planes it interpolates, and within which limits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.grid.axes import axes_of
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.gridded.fitter import Fitter, Fused
from terrain.kernels.cells.finishes import Finish, level_in_cells, level_in_pixels, within_limits, without_ringing
from terrain.kernels.compiler.pointwise import stencil
from terrain.kernels.elements.element import Element, Patch
from terrain.kernels.elements.sibson import SIBSON
from terrain.kernels.nodes.fused import NodePlanes, void_of
from terrain.kernels.nodes.ghosts import GHOST_REACH
from terrain.kernels.nodes.ranges import relief_around
from terrain.kernels.planes import Plane
from terrain.model.field import PLANE_COUNTS
from terrain.model.step import Nodes
from terrain.strategies.classical import QUADRATURE
from terrain.strategies.estimator import Differentiation
from terrain.strategies.guarded import GUARDED

# A second derivative is at most this many times the relief of its 3 × 3 nodes, over a cell's area. A parabola needs 2.
_MOST_BEND = 8


class Interpolant(NamedTuple):
    """Nodes for the element to interpolate, and the output planes that it fills."""

    patch: Patch
    nodes: NodePlanes
    limits: list[Plane]
    finish: Finish
    out: slice


class Cells(NamedTuple):
    interpolants: list[Interpolant]
    void: NDArray[np.bool_] | None
    """In the raster's own order, or None if there is none. It says nothing of what lies outside the raster."""


class CellMaker:
    """With `for_maps`, an element that is not C2 gives the interpolated Hessians of its nodes instead of its own."""

    def __init__(self, fitter: Fitter, order: int, for_maps: bool) -> None:
        self._fitter = fitter
        self._order = order
        has_own_hessian = fitter.element.continuity >= 2 and not fitter.serves_only_maps
        self._interpolates_hessians = order == 2 and for_maps and not has_own_hessian
        self._of_hessians = Differentiation(GUARDED if fitter.is_guarded else QUADRATURE)
        self._node_order = max(fitter.element.order, 1)
        self._rim = GHOST_REACH
        if self._interpolates_hessians:
            self._node_order = 2
            self._rim += self._of_hessians.halo(1)

    def reach(self, window: Window) -> list[Window]:
        """The parts of the raster that these cells need, or these nodes alone."""
        return self._fitter.reach(window.grown(self._rim), max(self._node_order, self._order))

    @property
    def can_fuse(self) -> bool:
        return self._fitter.stencils is not None and self._fitter.element.order > 0 and not self._interpolates_hessians

    def cells(self, window: Window, in_rows: bool = False) -> Cells | None:
        """None if all are void. If they will be read a row at a time, their nodes may be fused."""
        if in_rows and self.can_fuse:
            nodes = self._fitter.fuse(window, self._node_order, self._rim)
        else:
            nodes = self._fitter.fit(window.grown(self._rim), self._node_order)
        if nodes is None:
            return None
        element = self._fitter.element
        finish = without_ringing if self._fitter.serves_only_maps else within_limits
        if isinstance(nodes, Fused):
            void = None
            if nodes.has_voids:
                void = self._fitter.as_stored(void_of(nodes.nodes)[Window.of(window.shape).slices]).copy()
            nodes.sheet.with_ghosts()
            return Cells([Interpolant(element.cell, nodes.nodes, [], finish, slice(None))], void)
        void = self._void(nodes, window)
        limits = [trimmed(plane, window) for plane in self._fitter.confine(nodes)]
        # These come first, because ghosts hide the voids.
        hessians = self._hessians(nodes, window) if self._interpolates_hessians else []
        out = slice(3) if hessians else slice(None)
        heights = Interpolant(element.cell, _ready(element, nodes, window), limits, finish, out)
        return Cells([heights, *hessians], void)

    def _hessians(self, nodes: Nodes, window: Window) -> list[Interpolant]:
        element = self._fitter.element
        if element.order == 2:
            element = SIBSON
        limits = []
        finish: Finish = within_limits
        if self._fitter.is_guarded:
            limits = [trimmed(self._most_bend(nodes), window)]
            finish = level_in_pixels if self._fitter.serves_only_maps else level_in_cells
        interpolants = []
        for index, plane in enumerate(nodes.planes[3:], 3):
            # The heights of a C2 element need this plane too, with ghosts of their own.
            own = plane.copy() if self._fitter.element.order == 2 else plane
            own_nodes = _ready(
                element, self._of_hessians.apply(nodes._replace(planes=(own,), slope_changes=()), 1), window
            )
            interpolants.append(Interpolant(element.cell, own_nodes, limits, finish, slice(index, index + 1)))
        return interpolants

    def _most_bend(self, nodes: Nodes) -> Plane:
        """Zero on level ground, into which interpolation would carry the curvature at the foot of a wall."""
        z = nodes.heights
        most = np.empty_like(z)
        stencil(relief_around, 1, [z], [most], [_MOST_BEND / _smallest_cell(self._fitter.grid) ** 2])
        return most

    def _void(self, nodes: Nodes, window: Window) -> NDArray[np.bool_] | None:
        if nodes.solid.size:
            return None
        return np.isnan(self._fitter.as_stored(trimmed(nodes.heights, window)), order="C")


def _ready(element: Element, nodes: Nodes, window: Window) -> list[Plane]:
    count = PLANE_COUNTS[element.order]
    ghosted = nodes.with_planes(*nodes.planes[: max(count, 3)]).with_ghosts()
    return [trimmed(plane, window) for plane in ghosted.planes[:count]]


def _smallest_cell(grid: Grid) -> float:
    if grid.is_even:
        return min(grid.resolution)
    return min(float(np.diff(axis.rising_distances(0, max(axis.size, 2))).min()) for axis in axes_of(grid))


def trimmed(plane: Plane, window: Window) -> Plane:
    """A plane without the margin that it has around a window."""
    rows, columns = plane.shape
    edge = (rows - window.shape[0]) // 2
    return plane[edge : rows - edge, edge : columns - edge]
