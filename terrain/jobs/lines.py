"""Contour lines as the product of a job."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from terrain.engine.contours.levels import Levels
from terrain.engine.contours.stream import tracing
from terrain.engine.contours.tracing import Tracer
from terrain.engine.in_memory import glimpse, survey
from terrain.engine.into_files import OutputFile
from terrain.engine.plan import ComputedRaster, Plan, make_plan
from terrain.engine.runner import Progress, Workers, counting
from terrain.errors import InputError
from terrain.grid.mapping import map_between
from terrain.gridded.footprints import is_barely_coarser
from terrain.gridded.grid_surface import GridSurface
from terrain.io.vectors.line_files import choose_line_driver, extension_for_lines, job_of_lines, write_lines
from terrain.io.vectors.vector_files import import_geopandas, import_shapely
from terrain.io.writing.folders import JOB_TAG, beside_other_runs
from terrain.io.writing.raster_writer import Destination
from terrain.jobs.folders import shares_of
from terrain.jobs.products import Division, Product
from terrain.jobs.sources import Opener, Source, open_either
from terrain.limits import require_memory
from terrain.model.quantity import ELEVATION
from terrain.model.surface import FittedSurface
from terrain.options.groups import Options
from terrain.options.keywords import Contours, Format, Running
from terrain.threads import thread_count

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_EVEN_POINTS = 2
"""Points are uneven, so pixels smooth them only when they are this many times their usual spacing."""
_BYTES_BETWEEN_CHECKS = 2**27


class Lines(Product[Tracer]):
    """In a folder, the lines are those of the whole, cut at each input's edge."""

    def __init__(self, options: Options) -> None:
        self._levels = Levels.of(options[Contours])
        super().__init__(ELEVATION, options)
        self._threads = thread_count(options[Running].threads)

    def open(self, source: object, of_rasters: Opener[Source]) -> Source:
        return open_either(source, self.request, self.options, of_rasters)

    def extension(self, path: str) -> str:
        return extension_for_lines(choose_line_driver(path, self.options[Format].driver))

    def job_of(self, path: str) -> str | None:
        return job_of_lines(path)

    def write_whole(self, source: Source, to: Destination, workers: Workers, progress: Progress | None) -> None:
        plan, tracer = self._tracer_on(source)
        self.write_shares([(tracer, OutputFile(plan.grid.window, plan.grid, to))], workers, progress)

    def divisions(self, source: Source) -> Iterator[Division[Tracer]]:
        plan, tracer = self._tracer_on(source)
        whole = [source.identity(plan, plan.grid.window), tracer.levels, tracer.mesh.division]
        yield Division(tracer, plan, shares_of(plan.grid, source.extents), lambda _: whole)

    def write_shares(
        self, files: Sequence[tuple[Tracer, OutputFile]], workers: Workers, progress: Progress | None
    ) -> None:
        tracer, _ = files[0]
        advance = counting(sum(tracer.mesh.cells_in(file.window).size for _, file in files), progress)
        with tracing(tracer, workers) as stream:
            for _, (pixels, _, to, job) in files:
                # The system's folder for temporary files may be in memory.
                lines = stream.lines_in(pixels, advance, Path(to.path).expanduser().parent)
                tags = tracer.layer.tags if job is None else {**tracer.layer.tags, JOB_TAG: job}
                with beside_other_runs(to.path, job, job_of_lines):
                    write_lines(lines, tracer.layer._replace(tags=tags), to, self.options[Contours].has_z)

    def table_of(self, source: Source) -> GeoDataFrame:
        """In memory. Later tables get the interval that suits the first, as the layers of a stack need."""
        shapely = import_shapely()
        _, tracer = self._tracer_on(source)
        self._levels = tracer.levels
        levels = []
        geometries = []
        unchecked = 0
        with tracing(tracer, Workers(self._threads)) as stream:
            for line in stream.lines_in(tracer.mesh.grid.window):
                levels.append(line.level)
                geometries.append(shapely.linestrings(line.xy))
                unchecked += len(line.vertices)
                if unchecked > _BYTES_BETWEEN_CHECKS:
                    require_memory(4 * unchecked, "Holding more lines", "give a larger interval, or use terrain.run")
                    unchecked = 0
        if self.options[Contours].has_z:
            geometries = list(shapely.force_3d(geometries, levels))
        layer = tracer.layer
        columns = {layer.column: np.array(levels, float)}
        table = import_geopandas().GeoDataFrame(columns, geometry=geometries, crs=layer.crs)
        table.attrs.update(layer.tags)
        return table.sort_values(layer.column, kind="stable", ignore_index=True)

    def _tracer_on(self, source: Source) -> tuple[Plan, Tracer]:
        """With the plan of the heights."""
        surface = source.surface
        request = source.adapted(self.request)
        plan = make_plan(surface, request)
        if plan.outputs.quantity.is_bearing:
            raise InputError(
                "The source is a map of aspect, which jumps at north, so it has no contours; give the DEM."
            )
        levels = self._levels
        if levels.is_chosen:
            found = glimpse(plan)
            levels.check(found.low, found.high)
        else:
            found = survey(plan, self._threads)
            levels = levels.for_range(found.low, found.high)
        cutline_on = partial(request.target.cutline_for, surface.grid)
        return plan, Tracer.of(plan, _as_seen(surface, plan), cutline_on, levels)


def _as_seen(surface: FittedSurface, plan: Plan) -> FittedSurface:
    """On a coarser grid, the surface through the averaged heights. So a coarser resolution generalises the lines."""
    mapping = map_between(plan.grid, surface.grid)
    is_coarser = max(mapping.ratios) > _EVEN_POINTS if surface.raster is None else not is_barely_coarser(mapping)
    if not is_coarser:
        return surface
    return GridSurface.through(ComputedRaster(replace(plan, cutline=None), surface.meaning), like=surface)
