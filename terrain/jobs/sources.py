"""The source of a job: rasters or points, opened once, with all that a product asks of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from terrain.engine.plan import Plan
from terrain.errors import InputError, OptionError
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.file_kinds import POINTS, RASTERS, unpacked_name
from terrain.io.listing import entries_of, is_paths, list_files
from terrain.io.points.points import Points
from terrain.io.reading.opening.access import Access
from terrain.io.vectors.features import is_geo_table
from terrain.io.vectors.vector_files import file_named_by, vector_files_of
from terrain.jobs.rasters import open_dem, open_surface, surface_on
from terrain.model.raster import Raster
from terrain.model.request import Request
from terrain.model.surface import FittedSurface
from terrain.options.groups import Options
from terrain.options.keywords import Fit, Input, PointFit, PointInput

if TYPE_CHECKING:
    from terrain.mosaics.tile_set import TileSet

Result = TypeVar("Result")
Opener = Callable[[object], Result]
Fitting = Callable[[Raster, Fit], FittedSurface]

_MOSTLY_RASTERS = {".txt", ".dat"}


class Source:
    """One surface. Close it when the job is done."""

    names: Sequence[str] = ()
    """Those of the inputs, for a folder that gets a file for each."""
    extents: Mapping[int, Grid] = {}
    """The ground that each covers, by its number."""

    def __init__(self, surface: FittedSurface) -> None:
        self._surface = surface

    @property
    def surface(self) -> FittedSurface:
        return self._surface

    @property
    def files(self) -> list[str]:
        """All that is read."""
        raster = self.surface.raster
        return list(raster.files) if raster else []

    def adapted(self, request: Request) -> Request:
        """The request as it applies to this source."""
        return request

    def identity(self, plan: Plan, window: Window) -> object:
        """Stands for all the data that a window of a result depends on."""
        raise OptionError("Only files have names to give the files of a folder; give the name of a file to write.")

    def close(self) -> None:
        if self.surface.raster is not None:
            self.surface.raster.close()


class PointSource(Source):
    def __init__(self, source: object, request: Request, options: Options) -> None:
        from terrain.jobs.points import fit_for

        if is_paths(source):
            self.names = source = list_files(source, POINTS)
        # Taken before they are read, so that a change meanwhile shows on the next run.
        self._states = [Access(name, _files_behind(name)).identity for name in self.names if name != "-"]
        surface, request, self.extents = fit_for(source, request, options)
        self._target = request.target
        super().__init__(surface)

    @property
    def files(self) -> list[str]:
        return [file for name in self.names for file in _files_behind(name)]

    def adapted(self, request: Request) -> Request:
        return replace(request, target=self._target)

    def identity(self, plan: Plan, window: Window) -> object:
        return self._states


class TileSource(Source):
    """Rasters for a folder. Each keeps its own grid unless they are joined, which not all sets of tiles can be."""

    def __init__(self, tiles: TileSet, fit: Callable[[Raster], FittedSurface]) -> None:
        self.tiles = tiles
        self.fit = fit
        self.names = [tile.label for tile in tiles.tiles]
        self.extents = dict(enumerate(tiles.grids))

    @cached_property
    def surface(self) -> FittedSurface:
        return self.fit(self.tiles.joined())

    @property
    def files(self) -> list[str]:
        return [file for tile in self.tiles.tiles for file in tile.files]

    def identity(self, plan: Plan, window: Window) -> object:
        (raster,) = plan.sources
        return raster.identity_within(plan.reach(window)), raster.grid.crs, raster.meaning

    def close(self) -> None:
        self.tiles.close()


def open_rasters(source: object, options: Options, fitting: Fitting = surface_on) -> Source:
    if isinstance(source, FittedSurface):
        return Source(open_surface(source, options))
    return Source(fitting(open_dem(source, options), options[Fit]))


def idle_options(options: Options, is_of_points: bool) -> list[str]:
    """Those that were given, though only the other kind of source takes them."""
    of_rasters = [*Fit.declared, *Input.declared]
    of_points = [*PointFit.declared, *PointInput.declared, "src_crs", "src_nodata"]
    given = [name for kind in (Fit, Input, PointFit, PointInput) for name in options[kind].given]
    return [name for name in given if name not in (of_points if is_of_points else of_rasters)]


def open_either(source: object, request: Request, options: Options, of_rasters: Opener[Source]) -> Source:
    """For a product that rasters and points both give."""

    def refuse_idle(is_of_points: bool) -> None:
        for name in idle_options(options, is_of_points):
            kind = "points" if is_of_points else "a raster"
            raise OptionError(f"The input is {kind}, so --{name.replace('_', '-')} ({name}=) has no use; drop it.")

    def as_rasters(given: object) -> Source:
        opened = of_rasters(given)
        refuse_idle(is_of_points=False)
        return opened

    def as_points(given: object) -> Source:
        refuse_idle(is_of_points=True)
        return PointSource(given, request, options)

    return as_raster_or_points(source, as_rasters, as_points)


def as_raster_or_points(source: object, of_rasters: Opener[Result], of_points: Opener[Result]) -> Result:
    """Points are tried for a file that is no raster. If it is neither, the refusal is that of the likelier kind."""
    if not is_paths(source):
        return of_points(source) if isinstance(source, Points) or is_geo_table(source) else of_rasters(source)
    if entries_of(source, RASTERS) == ["-"]:
        return of_points(source)
    try:
        return of_rasters(source)
    except InputError as error:
        as_raster = error
    try:
        names = list_files(source, POINTS)
    except InputError:
        raise as_raster from None
    suffixes = {Path(file_named_by(name).lower().removesuffix(".gz")).suffix for name in names}
    if not suffixes <= POINTS.suffixes or _has_other_rasters(source, names):
        raise as_raster
    try:
        return of_points(names)
    except InputError:
        if suffixes & _MOSTLY_RASTERS:
            raise as_raster from None
        raise


def _has_other_rasters(source: object, point_files: Sequence[str]) -> bool:
    """A folder with a corrupt tile may also hold an index, which is not what was meant."""
    try:
        others = set(list_files(source, RASTERS)).difference(point_files)
    except InputError:
        return False
    return any(RASTERS.rank_of(unpacked_name(name)) == 0 for name in others)


def _files_behind(name: str) -> list[str]:
    return vector_files_of(name) or [name]
