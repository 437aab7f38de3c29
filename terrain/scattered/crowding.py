"""How many points lie in each pixel of a target grid."""

from __future__ import annotations

import numpy as np
from pyproj import CRS

from terrain.grid.grid import Grid
from terrain.grid.projection import project, wrap_longitude
from terrain.grid.window import Window
from terrain.kernels.planes import Floats

# Pixels are numbered in one integer, row by row, on a lattice that goes on this far around the grid's corner.
_FARTHEST = 2**30
_ROW = 2 * _FARTHEST
# In points for each pixel, over 3 × 3 of them: up to the first a pixel is a sample, and from the second a whole mean.
_SPARSE = 4
_DENSE = 9


class Crowding:
    """The counts go on beyond the grid, so its extent changes nothing."""

    def __init__(self, x: Floats, y: Floats, crs: CRS | None, grid: Grid) -> None:
        x, y = project(crs, grid.crs, x, y)
        with np.errstate(invalid="ignore"):
            columns, rows = np.floor(grid.to_pixels(wrap_longitude(x, grid), y))
        is_near = (np.abs(columns) < _FARTHEST) & (np.abs(rows) < _FARTHEST)
        pixels = rows[is_near].astype(np.int64) * _ROW + columns[is_near].astype(np.int64)
        self._pixels, self._counts = np.unique(pixels, return_counts=True)

    def crowded_share(self) -> float:
        """The share of all points that lie in pixels which are averaged."""
        if self._counts.max(initial=0) <= _SPARSE:
            return 0.0
        totals = np.append(0, np.cumsum(self._counts))
        around = np.zeros_like(self._counts)
        for row in (-_ROW, 0, _ROW):
            first = np.searchsorted(self._pixels, self._pixels + row - 1)
            stop = np.searchsorted(self._pixels, self._pixels + row + 2)
            around += totals[stop] - totals[first]
        return float(self._counts[around > 9 * _SPARSE].sum() / totals[-1])

    def footprints(self, window: Window) -> tuple[Floats, Floats]:
        """For each pixel: the share of its side that is averaged, and about how many points that side passes."""
        counts = self._counts_in(window.grown(1))
        across = counts[:, :-2] + counts[:, 1:-1] + counts[:, 2:]
        density = (across[:-2] + across[1:-1] + across[2:]) / 9
        fade = np.clip((density - _SPARSE) / (_DENSE - _SPARSE), 0, 1)
        share = fade * fade * (3 - 2 * fade)
        return share, np.sqrt(np.maximum(density, counts[1:-1, 1:-1]))

    def _counts_in(self, window: Window) -> Floats:
        corner = window.top * _ROW + window.left
        first, stop = np.searchsorted(self._pixels, [corner, corner + window.shape[0] * _ROW])
        rows, columns = np.divmod(self._pixels[first:stop] - corner, _ROW)
        is_inside = columns < window.shape[1]
        counts = np.zeros(window.shape)
        counts[rows[is_inside], columns[is_inside]] = self._counts[first:stop][is_inside]
        return counts
