"""What a plot has over its colours: labelled contours, and the user's overlays."""

from __future__ import annotations

import os
from collections.abc import Callable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from terrain.aliases import Overlays
from terrain.colour.scales import Layer
from terrain.errors import InputError, OptionError, warn
from terrain.grid.grid import Grid
from terrain.io.vectors.features import LINES, Features, features_of, is_geo_table
from terrain.io.vectors.vector_files import import_shapely
from terrain.kernels.planes import Floats
from terrain.views.contouring import Contours, levels_chosen, levels_within, range_of, traced
from terrain.views.drawing import axes_or_new, draw_frame, figure_size
from terrain.views.overlays import moved_onto, overlays_for
from terrain.views.proportions import grid_over, to_picture, true_sides


def marks_for(
    grid: Grid, heights: Callable[[], Layer] | None, contours: object, overlays: Overlays | None
) -> list[Artist]:
    """`heights` is called only if there are contours to trace."""
    marks = []
    lines = _contours_for(grid, heights, contours)
    if lines is not None:
        marks += _artists_of(lines, grid)
    for overlay in overlays_for(overlays, grid):
        marks += overlay.artists(grid.bounds)
    return marks


def draw_marks(ax: Axes, marks: list[Artist]) -> None:
    for mark in marks:
        ax.add_artist(mark).set(clip_on=True, in_layout=False)


def draw_contours_alone(table: object, ax: Axes | None, size: tuple[float, float] | None) -> Axes:
    """Axes that hold a map already keep their limits."""
    features = features_of(table, with_fields=True)
    lines, _ = features.parts(LINES)
    bounds = tuple(import_shapely().total_bounds(lines).tolist())
    margin = max(true_sides(bounds, features.crs)) / 100
    west, south, east, north = np.add(bounds, [-margin, -margin, margin, margin]).tolist()
    grid = grid_over((west, south, east, north), (1, 1), features.crs)
    marks = _artists_of(_contours_in(features, grid), grid)
    ax = axes_or_new(ax, size or figure_size(grid.bounds, grid.crs))
    if not ax.has_data():
        draw_frame(ax, grid.bounds, grid.crs)
    draw_marks(ax, marks)
    return ax


def _artists_of(contours: Contours, grid: Grid) -> list[Artist]:
    size = np.array(true_sides(grid.bounds, grid.crs))
    return contours.artists(to_picture(grid.bounds, size), size)


def _contours_for(grid: Grid, heights: Callable[[], Layer] | None, choice: object) -> Contours | None:
    if isinstance(choice, str | os.PathLike) or is_geo_table(choice):
        return _contours_in(features_of(choice, LINES, with_fields=True), grid)
    wanted = levels_chosen(choice)
    if wanted is None:
        return None
    if heights is None:
        raise OptionError("A picture holds no heights to trace; give contours= what terrain.contours returns.")
    layer = heights()
    levels = levels_within(wanted, *range_of([layer]))
    if wanted.interval not in (None, levels.interval):
        warn(f"Contours every {wanted.interval:g} would blacken the map, so they are drawn every {levels.interval:g}.")
    return traced(layer, levels)


def _contours_in(features: Features, grid: Grid) -> Contours:
    """Lines that were traced already, by us or by GDAL."""
    if not len(features.geometries):
        return Contours.of_lines({})
    numeric = [name for name, column in features.fields.items() if column.dtype.kind in "fiu" and name.lower() != "id"]
    if not numeric:
        raise InputError(f"{features.label} has no column of heights; draw plain shapes with overlays=.")
    column = next((name for name in numeric if name.lower().startswith("elev")), numeric[0])
    parts, owners = features.parts(LINES)
    vertices, part_of = import_shapely().get_coordinates(parts, return_index=True)
    placed = np.split(moved_onto(vertices.T, features.crs, grid).T, np.flatnonzero(np.diff(part_of)) + 1)
    lines: dict[float, list[Floats]] = {}
    for level, line in zip(features.fields[column][owners], placed, strict=True):
        if np.isfinite(level):
            lines.setdefault(float(level), []).append(line)
    return Contours.of_lines(lines)
