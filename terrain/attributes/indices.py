"""Topographic position, ruggedness and roughness, from the heights in a square of the result's pixels.

The formulas give NaN wherever the square holds a void. Those pixels are then mended: see `kernels.broken_windows`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field
from functools import reduce
from typing import NamedTuple

import numpy as np

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours, Region, find
from terrain.kernels.compiler.vector import Buffer, Code, VectorKernel
from terrain.kernels.maps.broken_windows import fit_windows
from terrain.kernels.maps.windows import highest, lowest, over_windows, total
from terrain.kernels.planes import Floats, Plane
from terrain.model.attribute import Attribute, Measures, Patch, Style
from terrain.model.band import Band
from terrain.options.keywords import SquareWindow, TriParameters
from terrain.records import record

Formula = Callable[[list[Number]], Number]
"""An index from how far each of the eight neighbours rises above a pixel."""

_AROUND = tuple((down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across)


def position(rises: list[Number]) -> Number:
    return sum(-rise for rise in rises) / len(rises)


def riley(rises: list[Number]) -> Number:
    return np.sqrt(sum(rise * rise for rise in rises))


def wilson(rises: list[Number]) -> Number:
    return sum(map(abs, rises)) / len(rises)


def spread(rises: list[Number]) -> Number:
    largest = reduce(np.maximum, rises, 0) - reduce(np.minimum, rises, 0)
    return np.where(np.isnan(sum(rises)), np.nan, largest)


class _Broken(NamedTuple):
    """Valid pixels whose squares are not whole, and the plane that fits each square."""

    heights: Plane
    radius: int
    rows: Plane
    columns: Plane
    above_plane: Floats
    across: Floats
    down: Floats

    def rise(self, down: int, across: int) -> Floats:
        """To a neighbour, or to the plane where there is none."""
        rows = self.rows + self.radius
        columns = self.columns + self.radius
        real = self.heights[rows + down, columns + across] - self.heights[rows, columns]
        return np.where(np.isnan(real), down * self.down + across * self.across, real)


class Index(Attribute):
    is_of_neighbours = True

    def band(self, measures: Measures) -> Band:
        return Band(self.name, measures.dtype, measures.height, self.long_name)

    def _broken(self, heights: Plane, marked: Plane) -> _Broken:
        """The valid pixels that are NaN in a plane of the result's shape."""
        pixels = find(_is_marked, _is_valid, Region(0), [marked, self._centres(heights)])
        planes = np.empty((len(pixels), 3))
        if len(pixels):
            fit_windows(np.ascontiguousarray(heights), self.halo, pixels, planes)
        return _Broken(heights, self.halo, *pixels.T, *planes.T)

    def _centres(self, heights: Plane) -> Plane:
        return heights[self.halo : -self.halo, self.halo : -self.halo]

    def _draw_from_eight(self, formula: Formula, heights: Plane, out: Plane) -> None:
        _from_eight(heights.dtype, heights, out, formula=formula)
        broken = self._broken(heights, out)
        if broken.rows.size:
            out[broken.rows, broken.columns] = formula([broken.rise(*way) for way in _AROUND])


@record
class WideIndex(Index):
    parameters: SquareWindow = field(default=SquareWindow(), kw_only=True)

    @property
    def radius(self) -> int:
        return self.parameters.radius

    @property
    def halo(self) -> int:
        return self.radius

    @property
    def tags(self) -> dict[str, str]:
        return {f"{self.name}_radius": str(self.radius)}


class Position(WideIndex):
    def draw(self, patch: Patch, out: Plane) -> None:
        heights = patch.heights
        if self.radius == 1:
            self._draw_from_eight(position, heights, out)
            return
        totals = over_windows(total, heights, self.radius, np.float64)
        count = np.float64(2 * self.radius + 1) ** 2
        np.subtract(count * self._centres(heights), totals, out=totals)
        np.divide(totals, count - 1, out=out)
        broken = self._broken(heights, out)
        out[broken.rows, broken.columns] = broken.above_plane


class Roughness(WideIndex):
    def draw(self, patch: Patch, out: Plane) -> None:
        heights = patch.heights
        if self.radius == 1:
            self._draw_from_eight(spread, heights, out)
            return
        centres = self._centres(heights)
        up = over_windows(highest, heights, self.radius, heights.dtype) - centres
        down = over_windows(lowest, heights, self.radius, heights.dtype) - centres
        np.subtract(up, down, out=out)
        # A plane has its extremes at the corners, so only those need to be made up.
        side = 2 * self.radius
        rows, columns = out.shape
        corners = [heights[top : top + rows, left : left + columns] for top in (0, side) for left in (0, side)]
        broken = self._broken(heights, sum(corners[1:], corners[0]))
        pixels = (broken.rows, broken.columns)
        reach = (-self.radius, self.radius)
        rises = [broken.rise(vertical, across) for vertical in reach for across in reach]
        out[pixels] = spread([*rises, up[pixels], down[pixels]])


@record
class Ruggedness(Index):
    parameters: TriParameters = field(default=TriParameters(), kw_only=True)

    @property
    def halo(self) -> int:
        return 1

    @property
    def tags(self) -> dict[str, str]:
        return {"tri_algorithm": self.parameters.algorithm}

    def draw(self, patch: Patch, out: Plane) -> None:
        heights = patch.heights
        self._draw_from_eight(_RUGGEDNESS[self.parameters.algorithm], heights, out)


_RUGGEDNESS = {"riley": riley, "wilson": wilson}


def _is_marked(marked: Neighbours, _centres: Neighbours) -> Number:
    return np.isnan(marked[0, 0])


def _is_valid(_marked: Neighbours, centres: Neighbours) -> Number:
    return ~np.isnan(centres[0, 0])


@VectorKernel
def _from_eight(code: Code, heights: Buffer, out: Buffer, *, formula: Formula) -> None:
    for row in code.range(0, out.shape[0]):
        for block in code.blocks(out.shape[1]):
            z = Neighbours(heights, row + 1, block + 1)
            out[row, block] = formula([z[way] - z[0, 0] for way in _AROUND])


TPI = Position("tpi", "topographic position index")
TRI = Ruggedness("tri", "terrain ruggedness index", style=Style("sequential"))
ROUGHNESS = Roughness("roughness", "roughness", style=Style("sequential"))
