"""Opens what users give as a DEM, or as a grid to match. A path needs no xarray, so the commands import none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from terrain.errors import InputError, OptionError
from terrain.grid.grid import Grid
from terrain.grid.targets import grid_of_geobox
from terrain.gridded.grid_surface import GridSurface
from terrain.gridded.method import Method
from terrain.io.file_kinds import RASTERS
from terrain.io.listing import entries_of, is_paths, list_files
from terrain.io.reading.file_raster import open_raster, read_grid
from terrain.io.reading.open_datasets import grid_of_dataset, open_datasets_in, raster_of_dataset
from terrain.model.raster import Raster
from terrain.model.surface import FittedSurface
from terrain.options.groups import Options
from terrain.options.keywords import Fit, Ground, Input, TargetGrid

if TYPE_CHECKING:
    from terrain.mosaics.tile_set import TileSet


def open_surface(source: object, options: Options) -> FittedSurface:
    """A fitted surface as it is. Anything else is opened and fitted."""
    if not isinstance(source, FittedSurface):
        return surface_on(open_dem(source, options), options[Fit])
    refuse_options_of_files(options)
    if given := options[Fit].given:
        raise OptionError(f"This surface is fitted already, so {' and '.join(given)} cannot change; fit it again.")
    return source


def surface_on(raster: Raster, fit: Fit) -> FittedSurface:
    return GridSurface(raster, Method.of(fit))


def mask_of_filled(raster: Raster, fit: Fit) -> FittedSurface:
    """In place of the heights: 1 where the fit fills a void, and 0 elsewhere."""
    from terrain.gridded.filling.filled_raster import FilledMask

    return surface_on(FilledMask(raster, fit.fill), Fit())


def open_dem(dem: object, options: Options) -> Raster:
    if is_paths(dem) or open_datasets_in(dem):
        return open_files(dem, options)
    from terrain.jobs.labelled import is_labelled_list, open_labelled

    refuse_options_of_files(options)
    if is_labelled_list(dem):
        return _joined([open_labelled(tile) for tile in dem], options)
    return open_labelled(dem)


def open_files(paths: object, options: Options) -> Raster:
    """A file or an open dataset, or the mosaic of a list, a pattern or a folder."""
    return _joined(_open_each(paths, options[Input]), options)


def first_tile(source: object) -> object:
    """Of a mosaic, whose bands it shows for the cost of one file. Any other source as it is."""
    if is_paths(source):
        return list_files(source, RASTERS)[0]
    return source


def open_tiles(paths: object, options: Options, ignoring: Callable[[str], bool]) -> TileSet:
    from terrain.mosaics.tile_set import TileSet

    return TileSet(_open_each(paths, options[Input], ignoring), z_unit=options[Ground].z_unit)


def _joined(tiles: Sequence[Raster], options: Options) -> Raster:
    if len(tiles) == 1:
        return tiles[0]
    from terrain.mosaics.tile_checks import warn_if_vast
    from terrain.mosaics.tile_set import TileSet

    mosaic = TileSet(tiles, z_unit=options[Ground].z_unit).joined()
    if not options[TargetGrid].is_of_a_part:
        warn_if_vast(mosaic, tiles)
    return mosaic


def _open_each(paths: object, given: Input, ignoring: Callable[[str], bool] = lambda _: False) -> list[Raster]:
    if datasets := open_datasets_in(paths):
        return [raster_of_dataset(dataset, given) for dataset in datasets]
    entries = entries_of(paths, RASTERS)
    names = list_files(entries, RASTERS)
    names = [name for name in names if not ignoring(name)] or names
    if len(names) == 1:
        return [open_raster(names[0], given)]
    from terrain.mosaics.tile_checks import finer_last, warn_of_layers, without_other_maps

    try:
        rasters = [open_raster(name, given) for name in names]
    except InputError as error:
        raise InputError(f"{error} If it is no tile, leave it out of the list or the folder.") from error
    named = set(entries)
    tiles = without_other_maps(rasters, named)
    warn_of_layers(tiles, named)
    return finer_last(tiles, entries)


def grid_like(like: object) -> Grid | None:
    if like is None:
        return None
    from terrain.mosaics.arrangement import common_grid

    if is_paths(like):
        return common_grid([read_grid(name) for name in list_files(like, RASTERS)])
    if datasets := open_datasets_in(like):
        return common_grid([grid_of_dataset(dataset) for dataset in datasets])
    if (grid := grid_of_geobox(like)) is not None:
        return grid
    from terrain.jobs.labelled import is_labelled_list, labelled_grid

    if is_labelled_list(like):
        return common_grid([labelled_grid(tile) for tile in like])
    return labelled_grid(like)


def refuse_options_of_files(options: Options) -> None:
    if given := options[Input].given:
        raise OptionError(f"Only a path takes {' and '.join(given)}; this source has been read already.")
