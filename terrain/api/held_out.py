"""Samples of a raster, found in bounded time however large it is."""

from __future__ import annotations

import random
from dataclasses import replace

import numpy as np
from affine import Affine

from terrain.errors import InputError
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.reading.array_raster import ArrayRaster
from terrain.model.raster import Raster

_MOST_READS = 1000


def patches_with_data(raster: Raster, side: int, count: int) -> list[ArrayRaster]:
    """Up to `count` squares that do not overlap and are not all void, from all over it. The same on every run."""
    rows, columns = raster.grid.shape
    down, across = max(round(rows / side), 1), max(round(columns / side), 1)
    patches: list[ArrayRaster] = []
    for number in random.Random(0).sample(range(down * across), min(down * across, _MOST_READS)):
        j, i = divmod(number, across)
        window = Window(j * rows // down, (j + 1) * rows // down, i * columns // across, (i + 1) * columns // across)
        heights = raster.read(window)
        if (is_valid := np.isfinite(heights)).any():
            patches.append(ArrayRaster(np.where(is_valid, heights, np.nan), part_of(raster.grid, window)))
        if len(patches) == count:
            break
    if not patches:
        raise InputError("Found no heights in the DEM: it is void, or nearly so; crop it to its data.")
    return patches


def part_of(grid: Grid, window: Window, step: int = 1) -> Grid:
    """The grid whose centres are those of every `step`th pixel of a window."""
    rows, columns = np.arange(window.top, window.bottom, step), np.arange(window.left, window.right, step)
    if not grid.is_even:
        return Grid.from_centres(*grid.to_map(columns + 0.5, rows + 0.5), grid.crs)
    corner = Affine.translation(window.left + (1 - step) / 2, window.top + (1 - step) / 2)
    return replace(grid, shape=(rows.size, columns.size), transform=grid.transform @ corner @ Affine.scale(step))
