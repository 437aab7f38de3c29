"""Work that goes from files to files, as the commands do it. `keywords` are a command's options."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TextIO

import numpy as np

from terrain.api.keywords import Keywords, call_with
from terrain.api.requests import request_for
from terrain.api.sources import MASK_OF_FILLED, open_surface
from terrain.engine.into_files import Progress, write_plan
from terrain.engine.plan import Plan, make_plan
from terrain.engine.sampling import sample
from terrain.errors import InputError, OptionError, warn
from terrain.grid.crs import parse_crs
from terrain.grid.numbers import whole_number
from terrain.grid.projection import reproject
from terrain.io.file_kinds import RASTERS
from terrain.io.folder_contents import is_plain_folder
from terrain.io.listing import describe, list_files
from terrain.io.reading.raster_file import files_of
from terrain.io.vectors.vector_files import vector_files_of
from terrain.io.writing.atomic import check_output
from terrain.io.writing.formats import choose_driver
from terrain.io.writing.raster_writer import Destination
from terrain.threads import thread_count


def is_folder(target: str, sources: Sequence[str]) -> bool:
    """By its trailing slash. For anything but one plain file, a folder that exists needs none."""
    if target.endswith(("/", os.sep)):
        return True
    is_one_file = len(sources) == 1 and os.path.isfile(sources[0])
    return is_plain_folder(target) and not is_one_file


def map_raster(
    source: Sequence[str], target: str, attributes: Sequence[str], keywords: Keywords, progress: Progress | None
) -> None:
    """Stream attributes of a DEM or a mosaic into a file, or into a folder with one file for each input."""
    to = call_with(destination, keywords, target, source)
    if is_folder(target, source):
        from terrain.cli.folder_jobs import map_tiles

        map_tiles(source, request_for(attributes, keywords), to, keywords, progress)
        return
    plan = make_plan(open_surface(source, keywords), request_for(attributes, keywords))
    call_with(write_file, keywords, plan, to, progress)


def fill_raster(
    source: Sequence[str], target: str, max_size: int, mask: str | None, keywords: Keywords, progress: Progress | None
) -> None:
    """Write a DEM with its voids filled, and perhaps a mask of what was filled."""
    keywords = {**keywords, "fill": whole_number("--max-size", max_size, 1)}
    if mask is not None and os.path.realpath(mask) == os.path.realpath(target):
        raise OptionError("The mask and the heights would go to one place; give --filled another name.")
    if mask is not None and not is_folder(mask, source):
        # Writing checks these too, but only after the heights are written.
        check_output(mask, overwrite=bool(keywords["overwrite"]), inputs=source)
        choose_driver(mask, None)
    map_raster(source, target, ["elevation"], keywords, progress)
    if mask is not None:
        as_mask = {MASK_OF_FILLED: True, "dtype": "uint8", "nodata": None, "driver": None, "creation_options": None}
        map_raster(source, mask, ["elevation"], {**keywords, **as_mask}, progress)


def sample_raster(
    source: Sequence[str], points_path: str, attributes: Sequence[str], keywords: Keywords, stream: TextIO
) -> None:
    """Write the points of a file as CSV, with the DEM's attributes at each."""
    from terrain.io.points.csv_output import write_csv
    from terrain.io.points.files import read_point_file

    surface = open_surface(source, keywords)
    request = request_for(attributes, {**keywords, "crs": None})
    of_points = {**keywords, "heights": False, "crs": parse_crs(keywords["crs"]), "src_nodata": None}
    points, table = call_with(read_point_file, of_points, points_path)
    if points.crs is not None and surface.crs is None:
        raise InputError(
            f"The points are in {points.crs.name}, but {describe(source)} has no CRS; give it with --src-crs."
        )
    x, y = reproject(points.crs, surface.crs, points.x, points.y)
    added = {band.name: band.as_floats(values) for band, values in sample(surface, x, y, request)}
    voids = np.count_nonzero(np.all([np.isnan(values) for values in added.values()], axis=0))
    if voids:
        warn(f"{voids:,} of {x.size:,} points have no value: they lie outside the DEM or in its voids.")
    write_csv(stream, points, table, added)


def destination(
    path: str,
    inputs: Sequence[str],
    *,
    like: str | None = None,
    mask: str | None = None,
    overwrite: bool = False,
    driver: str | None = None,
    dtype: str | None = None,
    nodata: float | None = None,
    creation_options: Mapping[str, str] | None = None,
    threads: int | None = None,
) -> Destination:
    """A file that is none of the inputs."""
    inputs = [*inputs, *(file for name in (*inputs, mask) if name for file in vector_files_of(name))]
    if like is not None:
        inputs = [*inputs, *(file for name in list_files(like, RASTERS) for file in files_of(name))]
    return Destination(path, overwrite, driver, dtype, creation_options, inputs, thread_count(threads), nodata)


def write_file(plan: Plan, to: Destination, progress: Progress | None, *, scheduler: str | None = None) -> None:
    write_plan(plan, to, scheduler, progress)
