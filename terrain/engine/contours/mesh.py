"""The fine mesh that lines are traced on, and the surface's heights along its edges."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from affine import Affine

from terrain.engine.plan import Plan
from terrain.engine.runner import Seen
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.kernels.maps.isolines import SAMPLES_TO_AN_EDGE, Block
from terrain.kernels.planes import Plane
from terrain.records import record


@record
class Mesh:
    """It cuts each of a grid's pixels into `division` by `division` cells, so its nodes reach the grid's outer edge."""

    grid: Grid
    division: int
    along_rows: Plan
    along_columns: Plan

    @classmethod
    def on(cls, grid: Grid, division: int, plan_for: Callable[[Grid], Plan]) -> Mesh:
        """`plan_for` gives the heights at the centres of any grid."""
        finer = division * SAMPLES_TO_AN_EDGE
        return cls(grid, division, plan_for(_nodes(grid, finer, division)), plan_for(_nodes(grid, division, finer)))

    def cells_in(self, pixels: Window) -> Window:
        return Window(*(self.division * limit for limit in pixels))

    @property
    def is_mirrored(self) -> bool:
        """Whether a left turn among columns and rows is a right turn on the map, as on a north-up grid."""
        return bool(self.grid.transform.determinant < 0)

    def read(self, cells: Window) -> tuple[Block, Seen]:
        n = SAMPLES_TO_AN_EDGE
        top, bottom, left, right = cells
        along_rows, seen = _heights(self.along_rows, Window(top, bottom + 1, n * left, n * right + 1))
        along_columns, _ = _heights(self.along_columns, Window(n * top, n * bottom + 1, left, right + 1))
        return Block(along_rows, along_columns, top, left, self.along_columns.grid.shape[1]), seen


def _heights(plan: Plan, window: Window) -> tuple[Plane, Seen]:
    heights = np.empty(window.shape, plan.dtype)
    return heights, plan.compute(window, [heights])


def _nodes(grid: Grid, across: int, down: int) -> Grid:
    """The grid whose centres cut each of this one's pixels into so many parts."""
    rows = grid.shape[0] * down + 1
    columns = grid.shape[1] * across + 1
    if not grid.is_even:
        return Grid.from_centres(*grid.to_map(np.arange(columns) / across, np.arange(rows) / down), grid.crs)
    transform = grid.transform @ Affine.scale(1 / across, 1 / down) @ Affine.translation(-0.5, -0.5)
    return Grid((rows, columns), transform, grid.crs)
