"""The place and the pixel size of a grid in another CRS."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from terrain.errors import OptionError
from terrain.grid.crs import full_turn, horizontal, same_plane
from terrain.grid.grid import Bounds, Floats, Grid
from terrain.grid.projection import operation_from, project, wrap_longitude
from terrain.kernels.planes import median

_SAMPLES = 65
# Where a pixel's area grows by more than this, the projection is running away to infinity.
_RUNAWAY = 300


def utm_zone(grid: Grid) -> CRS:
    """The WGS 84 UTM zone of a grid's centre, or the polar stereographic zone beyond UTM's latitudes."""
    rows, columns = grid.shape
    x, y = grid.to_map(np.array([columns / 2]), np.array([rows / 2]))
    (longitude,), (latitude,) = project(grid.crs, CRS.from_epsg(4326), x, y)
    if math.isnan(longitude):
        raise OptionError("The centre of the DEM is not on the globe, so it has no UTM zone; check its CRS.")
    if latitude > 84:
        return CRS.from_epsg(5041)
    if latitude < -80:
        return CRS.from_epsg(5042)
    first_zone = 32601 if latitude >= 0 else 32701
    return CRS.from_epsg(first_zone + int((longitude + 180) % 360 // 6))


def seen_in(grid: Grid, crs: CRS) -> tuple[Bounds, float]:
    """The bounds of a grid in another CRS, and the side of a square pixel there with the area of a typical pixel."""
    x, y = operation_from(grid, crs).forward(*_samples(grid))
    if np.isnan(x).all():
        raise OptionError(f"The DEM lies outside the part of the world that {crs.name} can show; choose another CRS.")
    turn = full_turn(crs)
    if turn is not None:
        x = _without_seam(x, turn)
    areas = _cell_areas(x, y)
    if not (areas > 0).any():
        raise OptionError(f"Too little of the DEM lies where {crs.name} is defined; choose another CRS.")
    typical = median(areas[areas > 0])
    is_tame = areas <= _RUNAWAY * typical
    if turn is None and not is_tame.all():
        x, y = _within_use(grid, crs, x, y, is_tame)
    bounds = float(np.nanmin(x)), float(np.nanmin(y)), float(np.nanmax(x)), float(np.nanmax(y))
    if turn is not None:
        bounds = _with_poles(bounds, grid, crs, turn)
    side = math.sqrt(typical / grid.window.size) * (_SAMPLES - 1)
    return bounds, side


def overlap(a: Grid, b: Grid) -> bool:
    """Whether two grids share some ground."""
    if not same_plane(a.crs, b.crs):
        return _covers(a, b.crs, *_samples(b)) or _covers(b, a.crs, *_samples(a))
    west, south, east, north = a.bounds
    other_west, other_south, other_east, other_north = b.bounds
    middle = (west + east) / 2
    shift = float(wrap_longitude(middle, b)) - middle
    meet_in_x = west + shift < other_east and other_west < east + shift
    meet_in_y = south < other_north and other_south < north
    return meet_in_x and meet_in_y


def _samples(grid: Grid) -> tuple[Floats, Floats]:
    """The map coordinates of an even net of points over a grid, from edge to edge."""
    rows, columns = grid.shape
    net = np.meshgrid(np.linspace(0, columns, _SAMPLES), np.linspace(0, rows, _SAMPLES))
    x, y = grid.to_map(*net)
    if (turn := full_turn(grid.crs)) is not None:
        y = np.clip(y, -turn / 4, turn / 4)
    return x, y


def _without_seam(longitudes: Floats, turn: float) -> Floats:
    """Longitudes moved by whole turns to lie around the middle one."""
    known = longitudes[np.isfinite(longitudes)]
    middle = known[known.size // 2]
    return longitudes - turn * np.round((longitudes - middle) / turn)


def _cell_areas(x: Floats, y: Floats) -> Floats:
    x_down, y_down = (np.diff(plane, axis=0)[:, 1:] for plane in (x, y))
    x_across, y_across = (np.diff(plane, axis=1)[1:] for plane in (x, y))
    return np.abs(x_down * y_across - x_across * y_down)


def _with_poles(bounds: Bounds, grid: Grid, crs: CRS, turn: float) -> Bounds:
    """Geographic bounds that reach the poles which the grid covers, and go all round where it does."""
    west, south, east, north = bounds
    poles = [pole for pole in (-turn / 4, turn / 4) if _covers(grid, crs, np.zeros(1), np.array([pole]))]
    surrounds_pole = poles and not full_turn(grid.crs)
    if east - west > 0.95 * turn or surrounds_pole:
        west = -turn / 2
        east = turn / 2
    return west, min([south, *poles]), east, max([north, *poles])


def _covers(grid: Grid, crs: CRS | None, x: Floats, y: Floats) -> bool:
    """Whether any of these points in `crs` lies on the grid."""
    x, y = project(crs, grid.crs, x, y)
    columns, rows = grid.to_pixels(wrap_longitude(x, grid), y)
    height, width = grid.shape
    is_inside = (columns >= 0) & (columns <= width) & (rows >= 0) & (rows <= height)
    return bool(is_inside.any())


def _within_use(grid: Grid, crs: CRS, x: Floats, y: Floats, is_tame: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """The points of a grid that reaches beyond a projection, limited to where the projection is meant to be used."""
    area = horizontal(crs).area_of_use
    if area is not None and area.west < area.east:
        degrees = CRS.from_epsg(4326)
        longitude, latitude = project(grid.crs, degrees, *_samples(grid))
        longitude = np.where(longitude > 180, longitude - 360, longitude)
        return project(degrees, crs, longitude.clip(area.west, area.east), latitude.clip(area.south, area.north))
    is_tame_corner = np.zeros(x.shape, bool)
    for rows in (slice(1, None), slice(-1)):
        for columns in (slice(1, None), slice(-1)):
            is_tame_corner[rows, columns] |= is_tame
    return x[is_tame_corner], y[is_tame_corner]
