"""`terrain grid`: from files of points to a raster, or to a folder with one raster for each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from pyproj import CRS

from terrain.api.keywords import Keywords, call_with
from terrain.api.point_fits import fit_points
from terrain.api.requests import request_for
from terrain.cli.folder_jobs import Division, shares_of, stamp_of, write_folder
from terrain.cli.jobs import destination, is_folder, write_file
from terrain.engine.into_files import Progress
from terrain.engine.plan import make_plan
from terrain.errors import OptionError, warn
from terrain.grid.cropping import cropped, window_covering
from terrain.grid.crs import parse_crs, same_plane
from terrain.grid.extent import seen_in
from terrain.grid.grid import Grid
from terrain.grid.targets import Target
from terrain.grid.units import stated_unit
from terrain.grid.vertical import has_vertical
from terrain.io.file_kinds import POINTS
from terrain.io.listing import describe, list_files
from terrain.io.points.files import stated_extent
from terrain.io.points.points import Points
from terrain.io.writing.atomic import check_output
from terrain.io.writing.formats import choose_driver
from terrain.model.meaning import Meaning
from terrain.model.request import Ground, Request
from terrain.model.surface import Surface
from terrain.mosaics.arrangement import Arrangement, extended
from terrain.mosaics.point_sets import read_point_set

_MARGIN = 150
"""Points are read this many times their spacing beyond the result, since the triangles at its edge lean on them."""
_MARGIN_OF_PIXELS = 8
_RAGGED_EDGE = 2
"""A file's points stop short of its tile's edge by less than this many times their spacing."""


def grid_points(
    source: Sequence[str], output: str, attributes: Sequence[str], keywords: Keywords, progress: Progress | None
) -> None:
    """Fit one surface to the points of all the files, and write its attributes on a grid."""
    names = list_files(source, POINTS)
    to = call_with(destination, keywords, output, names)
    is_into_folder = is_folder(output, source)
    if is_into_folder and "-" in names:
        raise OptionError("Standard input has no name to give a file in a folder; give the name of a file to write.")
    # Writing checks these too, but only after the long fit.
    if not is_into_folder:
        check_output(output, overwrite=to.overwrite, inputs=to.inputs)
    choose_driver("" if is_into_folder else output, to.driver)

    request = request_for(attributes, keywords)
    surface, request, tiles = fit_files(names, request, keywords)
    plan = make_plan(surface, request)
    if not is_into_folder:
        call_with(write_file, keywords, plan, to, progress)
        return
    stamps = ascii([stamp_of(name) for name in names])
    write_folder([Division(plan, shares_of(plan.grid, tiles), lambda _: stamps)], names, to, keywords, progress)


def fit_files(names: Sequence[str], request: Request, keywords: Keywords) -> tuple[Surface, Request, dict[int, Grid]]:
    """The surface, the request as it applies to that, and the ground that each file covers."""
    src_crs = parse_crs(keywords["src_crs"])
    area = call_with(_area_to_read, keywords, names, request.target, src_crs)
    points, extents = call_with(read_point_set, {**keywords, "crs": src_crs}, names, area)
    own_crs = points.crs
    if _is_unplaced(own_crs) and isinstance(request.target.crs, CRS):
        own_crs = request.target.crs
        request = replace(request, target=replace(request.target, crs=None))
        warn(
            f"{describe(names)} has no CRS, so its points are taken to be in that of --crs already; "
            "--src-crs states theirs."
        )
    surface = call_with(fit_points, {**keywords, "crs": own_crs}, *points)
    surface._meaning = _meaning_of(points, request.ground)
    tiles = {number: _grown(replace(extent, crs=own_crs), _RAGGED_EDGE) for number, extent in extents.items()}
    return surface, request, tiles


def _meaning_of(points: Points, ground: Ground) -> Meaning:
    """A length in a file's header counts as --z-unit, so it is converted even where map units are taken as they are."""
    stated = stated_unit(points.z_unit)
    if ground.is_true_to_scale or stated is None or stated.metres is None or has_vertical(points.crs):
        return points.meaning
    return points.meaning.in_unit(points.z_unit)


def _area_to_read(names: Sequence[str], target: Target, crs: CRS | None, *, max_edge: float = 0) -> Grid | None:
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
