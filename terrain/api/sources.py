"""Opens what users give as a DEM, or as a grid to match. A path needs no xarray, so the commands import none."""

from __future__ import annotations

import os

from terrain.api.keywords import Keywords, call_with, given_for
from terrain.errors import OptionError
from terrain.grid.grid import Grid
from terrain.gridded.grid_surface import GridSurface
from terrain.gridded.method import Method
from terrain.io.reading.raster_file import open_raster, read_grid
from terrain.model.raster import Raster
from terrain.model.surface import Surface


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
    return GridSurface(raster, call_with(Method.choose, keywords), known_gradients)


def open_dem(dem: object, keywords: Keywords) -> Raster:
    if isinstance(dem, str | os.PathLike):
        return open_files(dem, keywords)
    from terrain.api.labelled_sources import open_labelled

    _refuse_options_of_files(keywords)
    return open_labelled(dem)


def open_files(path: object, keywords: Keywords) -> Raster:
    """With the keywords of `read`."""
    return call_with(open_raster, keywords, path)


def grid_like(like: object) -> Grid | None:
    if like is None:
        return None
    if isinstance(like, str | os.PathLike):
        return read_grid(like)
    from terrain.api.labelled_sources import labelled_grid

    return labelled_grid(like)


def _refuse_options_of_files(keywords: Keywords) -> None:
    given = given_for(open_raster, keywords)
    if given:
        raise OptionError(f"Only a path takes {' and '.join(given)}; this source has been read already.")
