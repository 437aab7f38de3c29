"""Opens what users give as a DEM, or as a grid to match. A path needs no xarray, so the commands import none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from terrain.api.keywords import Keywords, call_with, given_for
from terrain.errors import InputError, OptionError
from terrain.grid.geoboxes import grid_of_geobox
from terrain.grid.grid import Grid
from terrain.gridded.grid_surface import GridSurface
from terrain.gridded.method import Method
from terrain.io.file_kinds import RASTERS
from terrain.io.listing import entries_of, is_paths, list_files
from terrain.io.reading.open_datasets import grid_of_dataset, open_datasets_in, raster_of_dataset
from terrain.io.reading.raster_file import open_raster, read_grid
from terrain.model.raster import Raster
from terrain.model.surface import Surface

if TYPE_CHECKING:  # A command on one file starts sooner without the mosaics.
    from terrain.mosaics.tile_set import TileSet

MASK_OF_FILLED = "mask_of_filled"
"""A keyword of our own jobs: in place of the heights, give 1 where `fill` fills a void and 0 elsewhere."""


def open_surface(source: object, keywords: Keywords) -> Surface:
    """A fitted surface as it is. Anything else is opened, and fitted by the keywords of `fit`."""
    if not isinstance(source, Surface):
        return surface_on(open_dem(source, keywords), keywords)
    _refuse_options_of_files(keywords)
    method = given_for(Method.choose, keywords)
    if method:
        raise OptionError(f"This surface is fitted already, so {' and '.join(method)} cannot change; fit it again.")
    return source


def surface_on(raster: Raster, keywords: Keywords, known_gradients: tuple[Raster, ...] = ()) -> Surface:
    method = call_with(Method.choose, keywords)
    if keywords.get(MASK_OF_FILLED):
        from terrain.gridded.filling.filled_mask import FilledMask

        return GridSurface(FilledMask(raster, method.fill), Method.choose())
    return GridSurface(raster, method, known_gradients)


def open_dem(dem: object, keywords: Keywords) -> Raster:
    if is_paths(dem) or open_datasets_in(dem):
        return open_files(dem, keywords)
    from terrain.api.labelled_sources import is_labelled_list, open_labelled

    _refuse_options_of_files(keywords)
    if is_labelled_list(dem):
        return _joined([open_labelled(tile) for tile in dem], keywords)
    return open_labelled(dem)


def open_files(paths: object, keywords: Keywords) -> Raster:
    """A file or an open dataset, or the mosaic of a list, a pattern or a folder. With the keywords of `read`."""
    return _joined(_open_each(paths, keywords), keywords)


def first_tile(source: object) -> object:
    """Of a mosaic, whose bands it shows for the cost of one file. Any other source as it is."""
    if is_paths(source):
        return list_files(source, RASTERS)[0]
    return source


def open_tiles(paths: object, keywords: Keywords, ignoring: Callable[[str], bool]) -> TileSet:
    from terrain.mosaics.tile_set import TileSet

    return call_with(TileSet, keywords, _open_each(paths, keywords, ignoring))


def _joined(tiles: Sequence[Raster], keywords: Keywords) -> Raster:
    if len(tiles) == 1:
        return tiles[0]
    from terrain.mosaics.strays import warn_if_vast
    from terrain.mosaics.tile_set import TileSet

    mosaic = call_with(TileSet, keywords, tiles).joined()
    if all(keywords.get(name) is None for name in ("bounds", "like", "mask")):
        warn_if_vast(mosaic, tiles)
    return mosaic


def _open_each(paths: object, keywords: Keywords, ignoring: Callable[[str], bool] = lambda _: False) -> list[Raster]:
    if datasets := open_datasets_in(paths):
        return [call_with(raster_of_dataset, keywords, dataset) for dataset in datasets]
    entries = entries_of(paths, RASTERS)
    names = list_files(entries, RASTERS)
    names = [name for name in names if not ignoring(name)] or names
    if len(names) == 1:
        return [call_with(open_raster, keywords, names[0])]
    from terrain.mosaics.strays import warn_of_layers, without_other_maps

    try:
        rasters = [call_with(open_raster, keywords, name) for name in names]
    except InputError as error:
        raise InputError(f"{error} If it is no tile, leave it out of the list or the folder.") from error
    named = set(entries)
    tiles = without_other_maps(rasters, named)
    warn_of_layers(tiles, named)
    return tiles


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
    from terrain.api.labelled_sources import is_labelled_list, labelled_grid

    if is_labelled_list(like):
        return common_grid([labelled_grid(tile) for tile in like])
    return labelled_grid(like)


def _refuse_options_of_files(keywords: Keywords) -> None:
    given = given_for(open_raster, keywords)
    if given:
        raise OptionError(f"Only a path takes {' and '.join(given)}; this source has been read already.")
