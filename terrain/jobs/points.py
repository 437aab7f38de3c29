"""From points, in files or in memory, to one surface."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from pyproj import CRS

from terrain.errors import InputError, OptionError, warn
from terrain.grid.cropping import cropped, window_covering
from terrain.grid.crs import parse_crs, same_plane
from terrain.grid.extent import seen_in
from terrain.grid.grid import Bounds, Grid
from terrain.grid.targets import Target
from terrain.io.file_kinds import POINTS
from terrain.io.listing import describe, is_paths, list_files
from terrain.io.points.files import read_point_file, stated_extent
from terrain.io.points.points import Points, extent_of
from terrain.io.vectors.features import is_geo_table
from terrain.kernels.planes import Floats
from terrain.model.request import Request
from terrain.model.surface import FittedSurface
from terrain.mosaics.arrangement import Arrangement, extended
from terrain.mosaics.point_sets import read_point_set, within
from terrain.options.groups import Options
from terrain.options.keywords import Ground, Input, PointFit, PointInput, Running
from terrain.scattered.point_fit import fit_triangulated

_MARGIN = 150
"""Points are read this many times their spacing beyond the result, since the triangles at its edge lean on them."""
_MARGIN_OF_PIXELS = 8
_RAGGED_EDGE = 2
"""A file's points stop short of its tile's edge by less than this many times their spacing."""


def open_points(
    source: object, given: PointInput, crs: CRS | None, src_nodata: float | None = None, limits: Bounds | None = None
) -> Points:
    """From files, a GeoDataFrame or what `read_points` returns. `crs` is the user's word."""
    if isinstance(source, Points):
        points = Points.of(source.x, source.y, source.z, crs or source.crs, source.meaning.yielding_to(crs, source.crs))
    elif is_paths(source):
        area = None if limits is None else extent_of(limits, 1, None)
        points, _ = read_point_set(list_files(source, POINTS), area, given, crs=crs, src_nodata=src_nodata)
    else:
        points, _ = read_point_file(cast(str, source), given, heights=True, crs=crs, src_nodata=src_nodata)
    return points if limits is None else within(points, limits)


def given_points(x: object, y: object, z: object, crs: CRS | None) -> Points:
    """The first arguments of a fit. Three arrays are passed on as they are, for the fit to check."""
    if y is not None and z is not None:
        return Points(cast(Floats, x), cast(Floats, y), cast(Floats, z), crs)
    is_whole = z is None and isinstance(x, Points)
    if y is None and (is_whole or (isinstance(z, str | None) and (is_geo_table(x) or is_paths(x)))):
        return open_points(x, PointInput.of({"columns": z}), crs)
    raise InputError("Give x, y and z as three arrays; or, alone, what read_points returns, a GeoDataFrame or a path.")


def fit_for(source: object, request: Request, options: Options) -> tuple[FittedSurface, Request, dict[int, Grid]]:
    """The surface, the request as it applies to that, and the ground that each file covers."""
    given = options[Input]
    src_crs = parse_crs(given.src_crs)
    z_unit = options[Ground].z_unit
    label = "The source"
    extents: dict[int, Grid] = {}
    if is_paths(source):
        names = list_files(source, POINTS)
        label = describe(names)
        area = _area_to_read(names, request.target, src_crs, options[PointFit].max_edge or 0)
        points, extents = read_point_set(
            names, area, options[PointInput], crs=src_crs, src_nodata=given.src_nodata, z_unit=z_unit
        )
    else:
        points = open_points(source, options[PointInput], src_crs, given.src_nodata)
    if _is_unplaced(points.crs) and isinstance(request.target.crs, CRS):
        points = replace(points, crs=request.target.crs)
        request = replace(request, target=replace(request.target, crs=None))
        warn(f"{label} has no CRS, so its points are taken to be in that of --crs already; --src-crs states theirs.")
    surface = fit_triangulated(points, options[PointFit], options[Running].threads)
    tiles = {number: _grown(replace(extent, crs=points.crs), _RAGGED_EDGE) for number, extent in extents.items()}
    return surface, request, tiles


def _area_to_read(names: Sequence[str], target: Target, crs: CRS | None, max_edge: float) -> Grid | None:
    """The result's ground with a margin, if the headers of LAS files tell enough to find it."""
    is_part = target.bounds is not None or target.like is not None or target.mask is not None
    if not is_part or isinstance(target.crs, str):  # The points themselves decide the UTM zone.
        return None
    extents = [extent for name in names if (extent := stated_extent(name, crs)) is not None]
    if not extents:
        return None
    sparsest = max(range(len(extents)), key=lambda number: max(extents[number].resolution))
    base = Arrangement(extents[sparsest], {sparsest: extents[sparsest].window})
    whole = extended(base, dict(enumerate(extents))).grid
    if _is_unplaced(whole.crs) and target.crs is not None:
        return None
    try:
        wanted = target.grid_for(whole)
    except OptionError:  # Other files may lie there. If not, the refusal comes again.
        return None
    wanted = _grown(wanted, _MARGIN_OF_PIXELS)
    bounds = wanted.bounds
    if whole.crs is not None and not same_plane(wanted.crs, whole.crs):
        bounds, _ = seen_in(wanted, whole.crs)
    margin = _MARGIN + math.ceil(max_edge / min(whole.resolution))
    return cropped(whole, window_covering(whole, bounds).grown(margin))


def _grown(grid: Grid, pixels: int) -> Grid:
    even = replace(grid, uneven_x=None, uneven_y=None)
    return cropped(even, grid.window.grown(pixels))


def _is_unplaced(crs: CRS | None) -> bool:
    return crs is None or crs.is_engineering
