"""Jobs whose output is a folder, with one file for each input."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from terrain.api.keywords import Keywords, call_with
from terrain.api.sources import open_tiles, surface_on
from terrain.engine.into_files import Progress
from terrain.engine.into_folder import Batch, Sheet, write_sheets
from terrain.engine.plan import Plan, make_plan
from terrain.errors import OptionError
from terrain.grid.cropping import cropped
from terrain.grid.grid import Grid
from terrain.grid.targets import Target
from terrain.grid.window import Window
from terrain.gridded.method import Method
from terrain.io.vectors.vector_files import vector_files_of
from terrain.io.writing.folders import paths_in, prepare_folder, refuse_inputs
from terrain.io.writing.job_tag import is_complete, is_of_a_folder
from terrain.io.writing.raster_writer import Destination
from terrain.model.request import Request
from terrain.mosaics.mosaic import Mosaic
from terrain.mosaics.outlines import windows_on
from terrain.mosaics.tile_set import TileSet
from terrain.version import __version__

_LEAVE_NO_TRACE = {"overwrite", "quiet", "threads", "scheduler"}
_SPARE_HALO = 16
"""For the cells around a node, and the ground around a void that is filled."""


class Share(NamedTuple):
    """The part of a result that goes to the file of one input."""

    number: int
    window: Window
    grid: Grid


class Division(NamedTuple):
    plan: Plan
    shares: Sequence[Share]
    identify: Callable[[Window], str]
    """Names all the data that a window of the result depends on."""


def map_tiles(
    sources: Sequence[str], request: Request, to: Destination, keywords: Keywords, progress: Progress | None
) -> None:
    """Each tile keeps its own grid. If another is asked for, each gets its part of that one."""
    tiles = tiles_for_folder(sources, to, keywords)
    if request.target == Target():
        divisions = list(_on_own_grids(tiles, request, keywords))
    else:
        mosaic = tiles.joined()
        plan = make_plan(surface_on(mosaic, keywords), request)
        divisions = [_division(plan, shares_of(plan.grid, dict(enumerate(tiles.grids))), mosaic)]
    files = [file for tile in tiles.tiles for file in tile.files]
    names = [tile.label for tile in tiles.tiles]
    write_folder(divisions, names, replace(to, inputs=(*to.inputs, *files)), keywords, progress)


def tiles_for_folder(sources: Sequence[str], to: Destination, keywords: Keywords) -> TileSet:
    return open_tiles(sources, keywords, _is_earlier_output(sources, os.fspath(to.path)))


def shares_of(target: Grid, extents: Mapping[int, Grid]) -> list[Share]:
    """For the inputs that the target touches."""
    shares = []
    for number, window in zip(extents, windows_on(target, list(extents.values())), strict=True):
        if window is not None and (inside := window.clipped(target.window)).size:
            shares.append(Share(number, inside, cropped(target, inside)))
    if not shares:
        raise OptionError("The area that is asked for touches none of the inputs; check it, and its CRS.")
    return shares


def write_folder(
    divisions: Sequence[Division], inputs: Sequence[str], to: Destination, keywords: Keywords, progress: Progress | None
) -> None:
    """Write the files that an earlier run of the same job has not completed."""
    folder = os.fspath(to.path)
    paths = paths_in(folder, inputs, to.driver)
    refuse_inputs(paths, to.inputs)
    options = _options_that_count(keywords)
    batches: list[Batch] = []
    for plan, shares, identify in divisions:
        sheets = []
        for number, window, grid in shares:
            place = (grid.shape, grid.transform[:6])
            job = _digest(__version__, options, plan.bands, plan.painter and plan.tags, place, identify(window))
            if not is_complete(paths[number], job):
                sheets.append(Sheet(window, grid, replace(to, path=paths[number], inputs=()), job))
        if sheets:
            batches.append((plan, sheets))
    prepare_folder(folder, [os.fspath(sheet.to.path) for _, sheets in batches for sheet in sheets], to.overwrite)
    if batches:
        call_with(_write, keywords, batches, to.threads, progress)


def job_of(keywords: Keywords, inputs: Sequence[str]) -> str:
    """Stands for a job whose every file depends on all the inputs."""
    return _digest(__version__, _options_that_count(keywords), [stamp_of(name) for name in inputs])


def stamp_of(value: object) -> object:
    """A value, with the size and the time of change of the files that it names, if any."""
    if not isinstance(value, str):
        return value
    files = list(filter(os.path.isfile, vector_files_of(value) or [value]))
    if not files:
        return value
    layer = value.partition("|")[2]
    return layer, [(os.path.abspath(file), os.path.getsize(file), os.stat(file).st_mtime_ns) for file in files]


def _is_earlier_output(sources: Sequence[str], output: str) -> Callable[[str], bool]:
    """Where the output lies within a folder of inputs, a second run finds the results of the first among them."""
    folder = Path(output).expanduser().resolve()
    is_within = any(Path(source).expanduser().resolve() in folder.parents for source in sources)
    return lambda name: is_within and Path(name).resolve().parent == folder and is_of_a_folder(name)


def _on_own_grids(tiles: TileSet, request: Request, keywords: Keywords) -> Iterator[Division]:
    method = call_with(Method.choose, keywords)
    for group in tiles.groups:
        mosaic, arrangement = tiles.seen_from(group, _halo(method, request, group.grid))
        plan = make_plan(surface_on(mosaic, keywords), request)
        shares = [
            Share(number, arrangement.places[number], replace(tiles.grids[number], crs=plan.grid.crs))
            for number in group.places
        ]
        yield _division(plan, shares, mosaic)


def _halo(method: Method, request: Request, grid: Grid) -> float:
    """No fewer pixels than a map on a raster's own grid looks beyond a tile."""
    steps = method.steps(grid)
    if any(step.needs_whole_raster for step in steps):
        return math.inf
    of_steps = sum(step.halo(2) for step in steps)
    of_maps = max(attribute.halo for attribute in request.attributes)
    return of_steps + of_maps + method.fill + _SPARE_HALO


def _division(plan: Plan, shares: Sequence[Share], mosaic: Mosaic) -> Division:
    source = plan.source or mosaic

    def identify(window: Window) -> str:
        return mosaic.identity_within([part for reached in plan.reach(window) for part in source.reach(reached)])

    return Division(plan, shares, identify)


def _options_that_count(keywords: Keywords) -> list[tuple[str, object]]:
    given = sorted(name for name, value in keywords.items() if value is not None and name not in _LEAVE_NO_TRACE)
    return [(name, stamp_of(keywords[name])) for name in given]


def _digest(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]


def _write(batches: Sequence[Batch], threads: int, progress: Progress | None, *, scheduler: str | None = None) -> None:
    write_sheets(batches, threads, scheduler, progress)
