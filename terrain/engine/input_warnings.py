"""Warns where a source's numbers may not be what a job takes them for."""

from __future__ import annotations

import math

import numpy as np
from affine import Affine
from pyproj import CRS

from terrain.errors import warn
from terrain.grid.crs import same_plane
from terrain.grid.grid import Grid
from terrain.grid.mapping import SAME_POSITION
from terrain.grid.vertical import has_vertical, same_vertical, vertical_name
from terrain.model.meaning import Meaning
from terrain.model.quantity import DEPTH, Quantity
from terrain.model.raster import Raster
from terrain.model.surface import FittedSurface

_GLIMPSE = 64


def warn_of_odd_units(surface: FittedSurface, meaning: Meaning, has_derivatives: bool, is_true_to_scale: bool) -> None:
    quantity = meaning.under(surface.crs)
    for doubt in quantity.doubts:
        warn(doubt)
    if not has_derivatives:
        return
    if quantity.name == DEPTH and meaning.positive != "up" and surface.raster is not None:
        _warn_if_upside_down(quantity, surface.raster)
    if is_true_to_scale:
        _warn_if_no_length(quantity)
        if meaning.unit is None and not has_vertical(surface.crs):
            _warn_if_kilometres(quantity)
        _warn_if_degrees(surface.grid, surface.relief)


def warn_of_unshifted_heights(own: CRS | None, wanted: CRS | None) -> None:
    if wanted is None or not has_vertical(wanted) or same_vertical(own, wanted):
        return
    if own is not None and has_vertical(own):
        warn(
            f"Heights are never shifted or rescaled, so they stay in {vertical_name(own)}, "
            f"and the result is not labelled as {vertical_name(wanted)}; convert them with gdalwarp."
        )
    else:
        warn(
            f"The source states no vertical CRS, so the result is not labelled as {vertical_name(wanted)}; "
            "if its heights are that already, say so with --src-crs (src_crs=)."
        )


def warn_if_bearings(quantity: Quantity) -> None:
    if quantity.is_bearing:
        warn(
            "The source is a map of aspect, and is interpolated as plain numbers, so between 359° and 1° it faces "
            "south; compute the aspect from the DEM instead, with the same options."
        )


def shares_pixels(target: Grid, source: Grid) -> bool:
    """Whether the target's pixels are the source's own, so that nothing is interpolated."""
    if target is source:
        return True
    to_source = ~source.transform @ target.transform
    whole_shift = Affine.translation(round(to_source.c), round(to_source.f))
    return same_plane(target.crs, source.crs) and to_source.almost_equals(whole_shift, SAME_POSITION)


def _warn_if_upside_down(quantity: Quantity, raster: Raster) -> None:
    """Files disagree about the sign of a depth, and an array keeps its labels when it is negated."""
    if raster.chunks is not None:  # A lazy result reads nothing until it is computed.
        return
    depths = raster.read(raster.grid.window.middle(_GLIMPSE))
    depths = depths[np.isfinite(depths)]
    if not depths.size:
        return
    if quantity.is_downward and depths.max() < 0:
        warn(
            "The values are labelled as depths, positive down, and are taken so, but they are negative; "
            "if they are heights, set their attribute positive to 'up'."
        )
    elif not quantity.is_downward and np.median(depths) > 0:
        warn(
            "The depths are positive, but nothing says that they count downward, so the deepest point is the highest; "
            "set their attribute positive to 'down', or give a CRS with depths in --src-crs (src_crs=)."
        )


def _warn_if_no_length(quantity: Quantity) -> None:
    if quantity.unit.metres is None and quantity.is_unit_known:
        warn(
            f"The heights are in {quantity.unit.name!r}, which is no known length, so they count as metres; "
            "state their unit with --z-unit (z_unit=)."
        )
    elif not quantity.is_ground:
        warn(f"The source is a map of {quantity.name}, and its values are taken as heights; give the DEM instead.")


def _warn_if_kilometres(quantity: Quantity) -> None:
    if quantity.unit.name == "km":
        warn(
            "The heights state no unit, so they count as kilometres, like x and y; "
            "if they are metres, give --z-unit m (z_unit=)."
        )


def _warn_if_degrees(grid: Grid, relief: float) -> None:
    if grid.crs is not None:
        return
    west, south, east, north = grid.bounds
    cell = max(grid.resolution)
    if max(-south, north) > 90 + cell or west < -181 or east > 361:
        return
    minutes = round(cell * 60)
    is_global = abs(east - west - 360) <= 1.01 * cell and abs(north - south - 180) <= 1.01 * cell
    is_arc_minutes = cell < 0.2 and math.isclose(cell * 60, minutes, rel_tol=1e-4) and minutes % 3 != 0
    is_local_plan = max(abs(west), abs(south)) < 1
    is_impossibly_steep = relief > 10 * max(east - west, north - south) and not is_local_plan
    if cell < 0.009 or is_global or is_arc_minutes or is_impossibly_steep:
        warn(
            "The coordinates look like degrees, but there is no CRS, so they count as metres; if they are degrees, "
            "give --src-crs EPSG:4326 (in Python, src_crs= of read, crs= of fit_points, or attrs['crs'])."
        )
