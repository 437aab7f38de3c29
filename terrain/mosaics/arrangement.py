"""Sorts tiles by the grid that they share, and finds one grid for them all."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from affine import Affine
from pyproj import CRS

from terrain.errors import OptionError
from terrain.grid.axes import axes_of
from terrain.grid.cropping import cropped
from terrain.grid.crs import same_plane
from terrain.grid.extent import seen_in
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.mosaics.outlines import around, windows_on

_ON_THE_GRID = 2e-3
"""Pixels. Headers round their coordinates."""
_AS_FINE = 1.05
"""Pixels whose areas are within this ratio are equally fine, as those of two UTM zones are."""


class Arrangement(NamedTuple):
    grid: Grid
    places: dict[int, Window]
    """Where each tile lies on the grid, by its number."""


def group_by_grid(grids: Sequence[Grid]) -> list[Arrangement]:
    """Tiles whose pixels line up, each lot on the grid that just holds it."""
    planes: list[_Plane] = []
    by_spelling: dict[str | None, _Plane] = {}
    for number, grid in enumerate(grids):
        spelling = grid.crs.srs if grid.crs else None
        if spelling not in by_spelling:
            known = [plane for plane in planes if same_plane(plane.crs, grid.crs)]
            by_spelling[spelling] = known[0] if known else _Plane(grid.crs)
            if not known:
                planes.append(by_spelling[spelling])
        by_spelling[spelling].add(number, grid)
    return [_fitted(grids, places) for plane in planes for places in plane.groups]


def finest(groups: Sequence[Arrangement]) -> Arrangement:
    """The group with the smallest pixels. Among equals, the one with the most."""
    if len(groups) == 1:
        return groups[0]
    areas = [_pixel_area(group.grid, groups[0].grid.crs) for group in groups]
    limit = _AS_FINE * min(areas)
    fine = [group for group, area in zip(groups, areas, strict=True) if area <= limit]
    return max(fine, key=lambda group: sum(place.size for place in group.places.values()))


def coarseness(grids: Sequence[Grid]) -> list[int]:
    """For each: 0 if it is as fine as the finest, and more the coarser it is."""
    groups = group_by_grid(grids)
    areas = np.array([_pixel_area(group.grid, grids[0].crs) for group in groups])
    ranks = np.nan_to_num(np.log(areas / areas.min()) / np.log(_AS_FINE), posinf=1e9)
    by_number = {number: int(rank) for group, rank in zip(groups, ranks, strict=True) for number in group.places}
    return [by_number[number] for number in range(len(grids))]


def extended(base: Arrangement, grids: Mapping[int, Grid]) -> Arrangement:
    """The grid of one group, grown to hold the other tiles. One that its CRS cannot show gets no place."""
    others = [number for number in grids if number not in base.places]
    if not others:
        return base
    places = dict(base.places)
    windows = windows_on(base.grid, [grids[number] for number in others])
    places |= {number: window for number, window in zip(others, windows, strict=True) if window is not None}
    whole = around(list(places.values()))
    in_order = {number: places[number].shifted(-whole.top, -whole.left) for number in sorted(places)}
    even = replace(base.grid, uneven_x=None, uneven_y=None)
    return Arrangement(cropped(even, whole), in_order)


def common_grid(grids: Sequence[Grid]) -> Grid:
    return extended(finest(group_by_grid(grids)), dict(enumerate(grids))).grid


class _Plane:
    """The groups of tiles in one CRS. Places are on the grid of a group's first tile."""

    def __init__(self, crs: CRS | None) -> None:
        self.crs = crs
        self.groups: list[dict[int, Window]] = []
        self._to_pixels = np.empty((0, 2, 3))
        """The inverse transform of each group. Tiles that were warped one by one have a group each."""

    def add(self, number: int, grid: Grid) -> None:
        rows, columns = grid.shape
        corners = np.array([[0, columns, 0], [0, 0, rows], [1, 1, 1]])
        on_map = np.reshape(tuple(grid.transform), (3, 3)) @ corners
        shifts = self._to_pixels @ on_map - corners[:2]
        whole = np.rint(shifts[:, :, :1])
        fitting = np.flatnonzero(np.abs(shifts - whole).max(axis=(1, 2)) <= _ON_THE_GRID)
        if fitting.size and grid.is_even:
            left, top = whole[fitting[-1], :, 0]
            self.groups[fitting[-1]][number] = grid.window.shifted(int(top), int(left))
            return
        self.groups.append({number: grid.window})
        inverse = np.reshape((~grid.transform)[:6], (1, 2, 3))
        if not grid.is_even:  # No other tile fits it.
            inverse = inverse * np.nan
        self._to_pixels = np.concatenate([self._to_pixels, inverse])


def _fitted(grids: Sequence[Grid], places: dict[int, Window]) -> Arrangement:
    first = grids[next(iter(places))]
    if len(places) == 1:
        return Arrangement(first, places)
    places = _closest_around_the_globe(first, places)
    whole = around(list(places.values()))
    grid = cropped(first, whole)
    if grid.is_rectilinear:
        # The outermost tiles state the corner without the rounding of a sum.
        west = next(grids[number] for number, place in places.items() if place.left == whole.left)
        north = next(grids[number] for number, place in places.items() if place.top == whole.top)
        steps = first.transform
        grid = replace(grid, transform=Affine(steps.a, 0, west.transform.c, 0, steps.e, north.transform.f))
    return Arrangement(grid, {number: place.shifted(-whole.top, -whole.left) for number, place in places.items()})


def _closest_around_the_globe(grid: Grid, places: dict[int, Window]) -> dict[int, Window]:
    """Move tiles by whole turns of longitude, so that the widest gap between them lies outside the mosaic."""
    turn = axes_of(grid)[0].turn
    if turn is None or abs(turn - round(turn)) > _ON_THE_GRID:
        return places
    period = round(turn)
    origin = min(place.left for place in places.values())
    spans = sorted(((place.left - origin) % period, place.shape[1]) for place in places.values())
    starts, widths = np.array(spans).T
    ends = np.maximum.accumulate(starts + widths)
    gap_before = starts - np.concatenate([[ends[-1] - period], ends[:-1]])
    if gap_before.max() > 0:
        origin += int(starts[gap_before.argmax()])
    turns = {number: (place.left - origin) // period for number, place in places.items()}
    return {number: place.shifted(0, -period * turns[number]) for number, place in places.items()}


def _pixel_area(grid: Grid, crs: CRS | None) -> float:
    if crs is None or same_plane(grid.crs, crs):
        return abs(grid.transform.determinant)
    try:
        _, side = seen_in(grid, crs)
    except OptionError:
        return np.inf
    return side * side
