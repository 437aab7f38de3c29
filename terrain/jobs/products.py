"""What a job makes of its source: maps, a picture or lines."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from terrain.engine.into_files import OutputFile, write_files, write_plan
from terrain.engine.plan import Plan, make_plan
from terrain.engine.runner import Progress, Workers
from terrain.grid.grid import Grid
from terrain.grid.metric import GroundScale, Metric
from terrain.grid.targets import Target
from terrain.grid.window import Window
from terrain.gridded.method import Method
from terrain.io.writing.folders import extension_of, job_of_raster
from terrain.io.writing.formats import choose_driver
from terrain.io.writing.raster_writer import Destination
from terrain.jobs.folders import Share, shares_of
from terrain.jobs.rasters import surface_on
from terrain.jobs.requests import request_for, warn_of_idle_parameters
from terrain.jobs.sources import Fitting, Opener, PointSource, Source, TileSource
from terrain.model.request import Request
from terrain.model.surface import FittedSurface
from terrain.options.groups import Options
from terrain.options.keywords import Fit, Format

Work = TypeVar("Work")

_SPARE_HALO = 16
"""For the cells around a node, and the ground around a void that is filled."""


class Division(NamedTuple, Generic[Work]):
    """Work on one grid, and the files of a folder that come from it."""

    work: Work
    plan: Plan
    shares: Sequence[Share]
    identify: Callable[[Window], object]
    """Stands for all the data that a share depends on."""


class Product(ABC, Generic[Work]):
    """Making one checks its options. `fitting` makes the surface of a raster."""

    def __init__(self, attributes: object, options: Options, fitting: Fitting = surface_on) -> None:
        self.options = options
        self.fitting = fitting
        self.request = request_for(attributes, options)

    def open(self, source: object, of_rasters: Opener[Source]) -> Source:
        return of_rasters(source)

    @abstractmethod
    def extension(self, path: str) -> str:
        """That of its files. It refuses a format that cannot hold it; the path is empty for a folder."""

    @abstractmethod
    def job_of(self, path: str) -> str | None:
        """The digest in a finished file of a folder."""

    @abstractmethod
    def write_whole(self, source: Source, to: Destination, workers: Workers, progress: Progress | None) -> None: ...

    @abstractmethod
    def divisions(self, source: Source) -> Iterator[Division[Work]]: ...

    @abstractmethod
    def write_shares(
        self, files: Sequence[tuple[Work, OutputFile]], workers: Workers, progress: Progress | None
    ) -> None: ...


class Maps(Product[Plan]):
    def extension(self, path: str) -> str:
        return extension_of(choose_driver(path, self.options[Format].driver))

    def job_of(self, path: str) -> str | None:
        return job_of_raster(path)

    def write_whole(self, source: Source, to: Destination, workers: Workers, progress: Progress | None) -> None:
        write_plan(make_plan(source.surface, self._request_on(source)), to, workers.scheduler, progress)

    def divisions(self, source: Source) -> Iterator[Division[Plan]]:
        """Each tile keeps its own grid. If another is asked for, each gets its part of that one."""
        request = self._request_on(source)
        if not isinstance(source, TileSource) or request.target != Target():
            plan = make_plan(source.surface, request)
            yield Division(plan, plan, shares_of(plan.grid, source.extents), partial(source.identity, plan))
            return
        tiles = source.tiles
        for group in tiles.groups:
            mosaic, arrangement = tiles.seen_from(group, self._halo(request, group.grid))
            plan = make_plan(source.fit(mosaic), request)
            shares = [
                Share(number, arrangement.places[number], replace(tiles.grids[number], crs=plan.grid.crs))
                for number in group.places
            ]
            yield Division(plan, plan, shares, partial(source.identity, plan))

    def write_shares(
        self, files: Sequence[tuple[Plan, OutputFile]], workers: Workers, progress: Progress | None
    ) -> None:
        write_files(files, workers, progress)

    def _request_on(self, source: Source) -> Request:
        warn_of_idle_parameters(self.request.attributes, self.options)
        return source.adapted(self.request)

    def _halo(self, request: Request, grid: Grid) -> float:
        """No fewer pixels than a map on a raster's own grid looks beyond a tile."""
        method = Method.of(self.options[Fit])
        steps = method.steps(grid)
        if any(step.needs_whole_raster for step in steps):
            return math.inf
        scale = GroundScale(grid, Metric(grid, grid.crs, request.ground.is_true_to_scale, true_north=False), 1)
        of_maps = max(attribute.on(scale).halo for attribute in request.attributes)
        return sum(step.halo(2) for step in steps) + of_maps + method.fill + _SPARE_HALO


class MapsOfPoints(Maps):
    def open(self, source: object, of_rasters: Opener[Source]) -> Source:
        if isinstance(source, FittedSurface):
            return of_rasters(source)
        return PointSource(source, self.request, self.options)


class Picture(Maps):
    """All the files of a folder share one scale, so that no seam shows."""

    def _request_on(self, source: Source) -> Request:
        from terrain.jobs.reliefs import relief_request

        return relief_request([source.surface], self.request, self.options)
