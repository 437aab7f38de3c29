"""`terrain contour`: from a DEM or from points to a vector file, or to a folder with one for each input."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from terrain.api.contour_making import tracer_for
from terrain.api.keywords import Keywords, call_with
from terrain.api.requests import request_for
from terrain.api.sources import open_files, surface_on
from terrain.cli.either_kind import as_raster_or_points
from terrain.cli.folder_jobs import job_of, shares_of, tiles_for_folder
from terrain.cli.jobs import destination, is_folder
from terrain.engine.contours.levels import Levels
from terrain.engine.contours.stream import trace_all, tracing
from terrain.engine.contours.tracing import Tracer
from terrain.engine.into_files import Progress
from terrain.errors import OptionError
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.vectors.line_files import choose_line_driver, extension_for_lines, holds_job, write_lines
from terrain.io.writing.atomic import check_output
from terrain.io.writing.folders import named_after, prepare_folder, refuse_inputs
from terrain.io.writing.job_tag import JOB_TAG
from terrain.io.writing.raster_writer import Destination
from terrain.model.raster import Raster
from terrain.model.request import Request
from terrain.model.surface import Surface

_ONLY_FOR_RASTERS = ("support", "smooth", "fill", "rounded_to", "band", "src_encoding")
_ONLY_FOR_POINTS = ("max_edge", "columns", "classes", "decimal", "encoding")


class _Input(NamedTuple):
    surface: Surface
    request: Request
    names: Sequence[str]
    extents: Mapping[int, Grid]
    """Of each of the names. They may be left out, unless the output is a folder."""


class _LineFile(NamedTuple):
    pixels: Window
    to: Destination
    tags: Mapping[str, str]


def write_contours(source: Sequence[str], target: str, keywords: Keywords, progress: Progress | None) -> None:
    levels = call_with(Levels.parse, keywords)
    request = request_for("elevation", keywords)
    to = call_with(destination, keywords, target, source)
    is_into_folder = is_folder(target, source)
    # Writing checks these too, but only after a long fit or survey.
    choose_line_driver("" if is_into_folder else target, to.driver)
    if not is_into_folder:
        check_output(target, overwrite=to.overwrite, inputs=to.inputs)

    given = as_raster_or_points(
        source,
        lambda names: _of_rasters(names, request, keywords, to if is_into_folder else None),
        lambda names: _of_points(names, request, keywords),
    )
    raster = given.surface._raster
    to = replace(to, inputs=(*to.inputs, *given.names, *(raster.files if raster else ())))
    try:
        tracer = tracer_for(given.surface, given.request, levels, to.threads)
        files = [_LineFile(tracer.mesh.grid.window, to, {})]
        if is_into_folder:
            files = _unfinished_files(tracer, given, to, keywords)
        if files:
            call_with(_write, keywords, tracer, files, progress)
    finally:
        if raster is not None:
            raster.close()


def _of_rasters(names: Sequence[str], request: Request, keywords: Keywords, folder: Destination | None) -> _Input:
    extents = {}
    raster: Raster
    if folder is not None:
        tiles = tiles_for_folder(names, folder, keywords)
        raster = tiles.joined()
        names = [tile.label for tile in tiles.tiles]
        extents = dict(enumerate(tiles.grids))
    else:
        raster = open_files(names, keywords)
    _refuse(_ONLY_FOR_POINTS, keywords, "a raster")
    adjuster = None if keywords["adjuster"] == "none" else keywords["adjuster"]
    return _Input(surface_on(raster, {**keywords, "adjuster": adjuster}), request, names, extents)


def _of_points(names: Sequence[str], request: Request, keywords: Keywords) -> _Input:
    from terrain.cli.point_jobs import fit_files

    _refuse(_ONLY_FOR_RASTERS, keywords, "points")
    surface, request, extents = fit_files(names, request, keywords)
    return _Input(surface, request, names, extents)


def _refuse(options: Sequence[str], keywords: Keywords, kind: str) -> None:
    for name in options:
        if keywords[name] is not None:
            raise OptionError(f"The input is {kind}, so --{name.replace('_', '-')} has no use; drop it.")


def _unfinished_files(tracer: Tracer, given: _Input, to: Destination, keywords: Keywords) -> list[_LineFile]:
    """The lines are those of the whole, cut at each input's edge."""
    if "-" in given.names:
        raise OptionError("Standard input has no name to give a file in a folder; give the name of a file to write.")
    folder = os.fspath(to.path)
    paths = named_after(folder, given.names, extension_for_lines(to.driver))
    refuse_inputs(paths, to.inputs)
    job = job_of(keywords, given.names)
    files = [
        _LineFile(window, replace(to, path=paths[number], inputs=()), {JOB_TAG: job})
        for number, window, _ in shares_of(tracer.mesh.grid, given.extents)
        if not holds_job(paths[number], job)
    ]
    prepare_folder(folder, [os.fspath(file.to.path) for file in files], to.overwrite)
    return files


def _write(
    tracer: Tracer,
    files: Sequence[_LineFile],
    progress: Progress | None,
    *,
    scheduler: str | None = None,
    has_z: bool = False,
) -> None:
    advance = progress and _counter(sum(tracer.mesh.cells_in(file.pixels).size for file in files), progress)
    with tracing(tracer, files[0].to.threads, scheduler) as workers:
        for pixels, to, tags in files:
            # The system's folder for temporary files may be in memory.
            lines = trace_all(tracer, pixels, workers, advance, Path(to.path).expanduser().parent)
            write_lines(lines, tracer.layer._replace(tags={**tracer.layer.tags, **tags}), to, has_z)


def _counter(total: int, progress: Progress) -> Callable[[int], None]:
    done = 0

    def advance(cells: int) -> None:
        nonlocal done
        done += cells
        progress(done, total)

    return advance
