"""Samples of a raster, found in bounded time however large it is."""

from __future__ import annotations

import random
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from affine import Affine

from terrain.errors import InputError
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.kernels.planes import Plane
from terrain.model.raster import Raster

_MOST_READS = 1000


class Excerpt(NamedTuple):
    heights: Plane
    """NaN in voids."""
    grid: Grid


def excerpts_with_data(raster: Raster, side: int, count: int) -> list[Excerpt]:
    """Up to `count` squares that do not overlap and are not all void, from all over it. The same on every run."""
    rows, columns = raster.grid.shape
    down = max(round(rows / side), 1)
    across = max(round(columns / side), 1)
    shuffled = random.Random(0).sample(range(down * across), min(down * across, _MOST_READS))
    excerpts: list[Excerpt] = []
    for number in shuffled:
        row, column = divmod(number, across)
        window = Window(*_share(rows, row, down), *_share(columns, column, across))
        heights = raster.read(window)
        is_valid = np.isfinite(heights)
        if is_valid.any():
            excerpts.append(Excerpt(np.where(is_valid, heights, np.nan), part_of(raster.grid, window)))
        if len(excerpts) == count:
            break
    if not excerpts:
        raise InputError("Found no heights in the DEM: it is void, or nearly so; crop it to its data.")
    return excerpts


def _share(length: int, index: int, count: int) -> tuple[int, int]:
    """Where one of `count` nearly equal parts starts and stops."""
    return index * length // count, (index + 1) * length // count


def part_of(grid: Grid, window: Window, step: int = 1) -> Grid:
    """The grid whose centres are those of every `step`th pixel of a window."""
    rows = np.arange(window.top, window.bottom, step)
    columns = np.arange(window.left, window.right, step)
    if not grid.is_even:
        return Grid.from_centres(*grid.to_map(columns + 0.5, rows + 0.5), grid.crs)
    overhang = (step - 1) / 2
    corner = Affine.translation(window.left - overhang, window.top - overhang)
    return replace(grid, shape=(rows.size, columns.size), transform=grid.transform @ corner @ Affine.scale(step))
