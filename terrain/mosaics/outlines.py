"""Where whole grids lie on another grid."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from terrain.errors import OptionError
from terrain.grid.crs import full_turn, same_plane
from terrain.grid.extent import seen_in
from terrain.grid.grid import Floats, Grid
from terrain.grid.projection import project
from terrain.grid.window import Window

_ALONG_A_SIDE = np.linspace(0, 1, 17)
_STILL = np.zeros_like(_ALONG_A_SIDE)
_ACROSS = np.concatenate([_ALONG_A_SIDE, _ALONG_A_SIDE, _STILL, _STILL + 1])
_DOWN = np.concatenate([_STILL, _STILL + 1, _ALONG_A_SIDE, _ALONG_A_SIDE])
_ROUNDING = 1e-6
"""Pixels. A centre on the line between two grids goes to just one of them."""
_BULGE = 1e-4
"""How far a reprojected side may stray between its samples, as a share of its length."""


def windows_on(target: Grid, grids: Sequence[Grid]) -> list[Window | None]:
    """For each grid, the target's pixels whose centres may lie in it. None if the target's CRS cannot show it.

    A window has at least one pixel, and is not clipped to the target.
    """
    by_crs = defaultdict(list)
    for index, grid in enumerate(grids):
        by_crs[grid.crs and grid.crs.srs].append(index)
    windows: list[Window | None] = [None] * len(grids)
    for indices in by_crs.values():
        crs = grids[indices[0]].crs
        is_warped = not same_plane(crs, target.crs)
        x, y = np.stack([_outline(grids[index]) for index in indices], axis=1)
        if is_warped:
            x, y = project(crs, target.crs, x, y)
        for index, outline in zip(indices, zip(x, y, strict=True), strict=True):
            windows[index] = _window_on(target, grids[index], *outline, is_warped)
    return windows


def around(windows: Sequence[Window]) -> Window:
    """The smallest window that holds them all."""
    tops, bottoms, lefts, rights = zip(*windows, strict=True)
    return Window(min(tops), max(bottoms), min(lefts), max(rights))


def meeting(places: NDArray[np.int64], window: Window) -> NDArray[np.intp]:
    """The numbers of the places that share a pixel with a window. Each row of `places` is a window."""
    tops, bottoms, lefts, rights = places.T
    shares_rows = (tops < window.bottom) & (bottoms > window.top)
    shares_columns = (lefts < window.right) & (rights > window.left)
    return np.flatnonzero(shares_rows & shares_columns & (window.size > 0))


def _outline(grid: Grid) -> Floats:
    rows, columns = grid.shape
    return np.array(grid.to_map(columns * _ACROSS, rows * _DOWN))


def _window_on(target: Grid, grid: Grid, x: Floats, y: Floats, is_warped: bool) -> Window | None:
    turn = full_turn(target.crs)
    meets_seam_or_pole = turn is not None and np.ptp(x) > turn / 2
    if is_warped and target.crs is not None and (meets_seam_or_pole or np.isnan(x).any()):
        try:
            (west, south, east, north), _ = seen_in(grid, target.crs)
        except OptionError:
            return None
        x = np.array([west, east, west, east])
        y = np.array([south, south, north, north])
    if turn is not None:
        west, _, east, _ = target.bounds
        offset = (x.min() + x.max() - west - east) / 2
        x = x - turn * round(offset / turn)
    columns, rows = replace(target, uneven_x=None, uneven_y=None).to_pixels(x, y)
    return Window(*_centres_within(rows, is_warped), *_centres_within(columns, is_warped))


def _centres_within(positions: Floats, is_warped: bool) -> tuple[int, int]:
    margin = _BULGE * np.ptp(positions) * is_warped
    start = math.ceil(positions.min() - margin - 0.5 - _ROUNDING)
    stop = math.ceil(positions.max() + margin - 0.5 - _ROUNDING)
    if stop == start:
        start = math.floor(positions.min())
        stop = start + 1
    return start, stop
