"""Grids whose pixels line up with another's, or with the multiples of their own size."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from affine import Affine

from terrain.grid.grid import Bounds, Grid, Spacing
from terrain.grid.window import Window

_ON_AN_EDGE = 1e-6
"""In pixels. A limit that only rounding has pushed over an edge takes in no further pixel."""
_ROUND_SIZES = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10])
_ARC_SECONDS_IN_A_TURN = 360 * 3600


def window_covering(grid: Grid, bounds: Bounds) -> Window:
    """The smallest window that holds the bounds. It may reach outside the grid."""
    west, south, east, north = bounds
    columns, rows = grid.to_pixels(np.array([west, east, west, east]), np.array([south, south, north, north]))
    return Window(*_whole_span(rows.min(), rows.max()), *_whole_span(columns.min(), columns.max()))


def cropped(grid: Grid, window: Window) -> Grid:
    """The grid of a window's pixels."""
    if grid.is_even:
        return replace(grid, shape=window.shape, transform=grid.transform @ Affine.translation(window.left, window.top))
    x, y = grid.to_map(*window.centres())
    x_edges, y_edges = grid.to_map(np.array([window.left, window.right]), np.array([window.top, window.bottom]))
    along_x, along_y = (_spacing(centres, edges) for centres, edges in ((x, x_edges), (y, y_edges)))
    return Grid.from_spacings(window.shape, along_x, along_y, grid.crs)


def on_multiples(bounds: Bounds, pixel: tuple[float, float]) -> Bounds:
    """The smallest bounds around these whose limits are multiples of a pixel's width and height."""
    west, south, east, north = bounds
    width, height = pixel
    left, right = _whole_span(west / width, east / width)
    lowest, highest = _whole_span(south / height, north / height)
    return left * width, lowest * height, right * width, highest * height


def round_size(size: float, turn: float | None) -> float:
    """The nearest round size of a pixel: in map units, or in arc seconds where `turn` of the unit make 360°."""
    unit = 1.0 if turn is None else turn / _ARC_SECONDS_IN_A_TURN
    power = math.floor(math.log10(size / unit))
    leading = size / unit / 10.0**power
    nearest = _ROUND_SIZES[np.abs(_ROUND_SIZES - leading).argmin()]
    return float(f"{nearest}e{power}") * unit


def _whole_span(start: float, end: float) -> tuple[int, int]:
    # A size that is far too small must reach the refusal of a huge grid, not overflow here.
    start, end = np.clip([start, end], -1e150, 1e150)
    first = math.floor(start + _ON_AN_EDGE)
    return first, max(math.ceil(end - _ON_AN_EDGE), first + 1)


def _spacing(centres: np.ndarray, edges: np.ndarray) -> Spacing:
    if centres.size > 1:
        return Spacing.of_centres(centres)
    step = float(edges[1] - edges[0])
    return Spacing(float(centres[0]) - step / 2, step)
