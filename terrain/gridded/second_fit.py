"""Slope and curvature on a coarser target: those of a second surface, fitted to the averaged heights."""

from __future__ import annotations

from dataclasses import dataclass

from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.gridded.centres import Probe
from terrain.gridded.fitter import Fitter
from terrain.gridded.sampler import Sampler
from terrain.kernels.planes import Plane, Planes
from terrain.model.raster import Raster


@dataclass(frozen=True)
class OfMeans:
    """The `means` lie on `grid`, which is the target with a margin for the estimator's halo."""

    means: Probe
    grid: Grid
    margin: int

    def read(self, sampler: Sampler, window: Window, order: int, given: Planes) -> list[Plane]:
        return Sampler(self._fitter(sampler)).at_nodes(self._on_grid(window), order, given)

    def reach(self, sampler: Sampler, window: Window, order: int) -> list[Window]:
        parts = self._fitter(sampler).reach(self._on_grid(window).grown(1), order)
        return [reached for part in parts for reached in self.means.reach(sampler, part, 0)]

    def _on_grid(self, window: Window) -> Window:
        return window.shifted(self.margin, self.margin)

    def _fitter(self, sampler: Sampler) -> Fitter:
        return sampler.fitter.of_derived(_Averaged(self.means, self.grid, sampler)).for_maps()


class _Averaged(Raster):
    def __init__(self, means: Probe, grid: Grid, sampler: Sampler) -> None:
        self.grid = grid
        self.dtype = sampler.fitter.dtype
        self._means = means
        self._sampler = sampler

    def read(self, window: Window) -> Plane:
        return self._means.read(self._sampler, window, 0, ())[0]
