"""A picture of any result, on the screen or in a file: a map, a triangulation or a profile."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from terrain.aliases import HasGeometry, Source
from terrain.colour.scales import label_of, scale_for
from terrain.engine.runner import Progress
from terrain.errors import InputError, OptionError, warnings_heard
from terrain.io.listing import is_paths, reusable
from terrain.io.vectors.features import is_geo_table
from terrain.io.writing.atomic import check_output
from terrain.jobs.rasters import open_dem
from terrain.jobs.requests import warn_of_idle_parameters
from terrain.model.attribute import ATTRIBUTES, style_of
from terrain.model.quantity import ELEVATION
from terrain.model.surface import Surface
from terrain.options.commands import ANY_ATTRIBUTE, SURFACE
from terrain.options.groups import Options
from terrain.options.keywords import AttributeName, Drawing, Input, Running
from terrain.options.signatures import takes
from terrain.scattered.triangulated import TriangulatedSurface
from terrain.views.drawing import (
    INK,
    axes_or_new,
    chosen_size,
    draw_colour_bar,
    draw_layer,
    draw_picture,
    draw_title,
    figure_size,
    format_of,
    save_figure,
)
from terrain.views.layers import LayerMaker, coloured_in, open_band, starts_with_red, variable_in
from terrain.views.marks import draw_contours_alone, draw_marks, marks_for

_MOST_PIXELS_A_SIDE = 1600

_LIGHTEST = 0.06
_MOST_POINTS_AS_VECTORS = 10_000
_MARGIN = 0.02

_SOIL = "#d6b07c"


@takes(Drawing, ANY_ATTRIBUTE, SURFACE, Running.only("threads"))
def plot(
    result: Source | HasGeometry,
    ax: Axes | None = None,
    *,
    shade: bool | None = None,
    colorbar: bool = True,
    options: Options,
) -> Axes:
    """Draw a DEM or a map in the colours that suit it, north up and in true proportions. Returns the axes.

    Pixels are drawn as they are. A surface is drawn smooth, and so is a DEM for which you name an `element`. Voids
    are hatched. A large or lazy raster is averaged piece by piece.

    Args:
        result: A DataArray, a Dataset, a path, a fitted surface, or what `profile`, `contours` or `color_relief`
            returns. Its name and unit choose the colours. A difference of two DEMs gets a scale centred on zero.
        ax: Where to draw. By default, in a new figure.
        shade: Whether to light the values as relief. By default, only heights.
        colorbar: Whether to add a colour bar.
        contours: Draws labelled contours: True, or their interval, or a list of levels; or the lines themselves, as
            `contours` gives them. They are those of the heights, if the result has any.

    Example:
        >>> import terrain
        >>> ax = terrain.plot(terrain.example_dem(), attribute="slope", vmax=40)
        >>> ax.get_xlabel()
        'longitude (°)'
    """
    style = options[Drawing]
    size = chosen_size(style.figsize)
    result = reusable(result)
    if isinstance(result, xr.DataArray | xr.Dataset) and tuple(result.dims) == ("distance",):
        ax = draw_profile(result, ax, style.attribute, size)
    elif is_geo_table(result):
        ax = draw_contours_alone(result, ax, size)
    else:
        maker = LayerMaker(_MOST_PIXELS_A_SIDE, options)
        ax = _draw_map(result, maker, lambda own_size: axes_or_new(ax, size or own_size), shade, colorbar)
    draw_title(ax, style.title)
    return ax


def plot_file(source: object, target: str, options: Options, progress: Progress | None) -> Path:
    """What `terrain plot` does."""
    size = chosen_size(options[Drawing].figsize)
    overwrite = options[Running].overwrite
    with warnings_heard():  # Opening it to draw gives these again.
        inputs = _files_of(source, options) if is_paths(source) else ()
    check_output(target, overwrite=overwrite, inputs=inputs)
    format_of(target)
    figure = Figure(layout="compressed")

    def new_axes(own_size: tuple[float, float]) -> Axes:
        figure.set_size_inches(size or own_size)
        return figure.add_subplot()

    ax = _draw_map(source, LayerMaker(_MOST_PIXELS_A_SIDE, options, progress), new_axes)
    draw_title(ax, options[Drawing].title)
    save_figure(figure, target, overwrite=overwrite, inputs=inputs)
    return Path(target).expanduser()


def _files_of(source: object, options: Options) -> tuple[str, ...]:
    if starts_with_red(source):
        return open_dem(source, Options(Input(band=1))).files
    return open_band(source, options[Drawing].attribute, options).files


def _draw_map(
    result: object,
    maker: LayerMaker,
    axes_for: Callable[[tuple[float, float]], Axes],
    shade: bool | None = None,
    has_colour_bar: bool = True,
) -> Axes:
    """`axes_for` gets the size that suits the map. It is called once nothing can be refused any more."""
    style = maker.options[Drawing]
    if picture := coloured_in(result, maker):
        marks = marks_for(picture.grid, None, style.contours, style.overlays)
        ax = axes_for(figure_size(picture.grid.bounds, picture.grid.crs))
        draw_picture(ax, *picture)
    else:
        layer = maker.layer_of(result, style.attribute)
        warn_of_idle_parameters([ATTRIBUTES.get(layer.name, ATTRIBUTES[ELEVATION])], maker.options)
        scale = scale_for([layer], style.cmap, style.vmin, style.vmax)
        marks = marks_for(layer.grid, lambda: maker.smooth_heights(result, layer), style.contours, style.overlays)
        ax = axes_for(figure_size(layer.grid.bounds, layer.grid.crs))
        image = draw_layer(ax, layer, scale, shade)
        if has_colour_bar:
            draw_colour_bar([ax], image, scale)
    draw_marks(ax, marks)
    return ax


def plot_triangulation(
    surface: Surface, ax: Axes | None = None, *, attribute: AttributeName | None = None, title: str | None = None
) -> Axes:
    """Draw a surface from `fit_points` with its triangles and its points on top. Returns the axes.

    Args:
        surface: What `fit_points` returns.
        ax: Where to draw. By default, in a new figure.
        attribute: The map under the triangles. By default, the heights.
        title: Plain text above the map.

    Example:
        >>> import terrain
        >>> surface = terrain.fit_points([0, 10, 0, 10, 4], [0, 0, 10, 10, 6], [1.0, 2.0, 3.0, 4.0, 9.0])
        >>> terrain.plot_triangulation(surface, title="Survey").get_title()
        'Survey'
    """
    if not isinstance(surface, TriangulatedSurface):
        raise InputError("Only a surface from terrain.fit_points has a triangulation; draw this with terrain.plot.")
    ax = plot(surface, ax, attribute=attribute, title=title)
    nodes = surface.nodes
    x = nodes["x"].values
    y = nodes["y"].values
    weight = float(np.clip(14 / math.sqrt(x.size), _LIGHTEST, 1))  # A dense mesh must not hide the ground.
    is_dense = x.size > _MOST_POINTS_AS_VECTORS
    ax.triplot(x, y, surface.triangles, linewidth=0.7 * weight, alpha=0.6, color=INK, rasterized=is_dense)
    ax.plot(x, y, "o", markersize=4 * weight, markeredgewidth=0, color=INK, rasterized=is_dense)
    west, south, east, north = surface.bounds
    across = _MARGIN * (east - west)
    up = _MARGIN * (north - south)
    ax.set(xlim=(west - across, east + across), ylim=(south - up, north + up))
    return ax


def draw_profile(
    profile: xr.DataArray | xr.Dataset, ax: Axes | None, attribute: str | None, size: tuple[float, float] | None = None
) -> Axes:
    if isinstance(profile, xr.Dataset):
        profile = profile[variable_in(profile, attribute, dimensions=1)]
    if attribute not in (None, profile.name):
        raise OptionError(f"This profile has no {attribute}; name it among the attributes of terrain.profile.")
    ax = axes_or_new(ax, size or (8.5, 3.2))
    distance = profile["distance"]
    lines = [profile]
    if "line" in profile.coords and profile["line"].ndim:
        lines = [line for _, line in profile.groupby("line")]
    # A line would cross the whole axis at every turn through north.
    look: dict = {"marker": ".", "linestyle": "", "markersize": 3} if style_of(str(profile.name)).is_cyclic else {}
    for line in lines:
        ax.plot(line["distance"], line, color=None if lines[1:] else INK, linewidth=1.3, **look)
    if len(lines) > 1:
        labels = [str(line.coords.get("name", line["line"]).values[0]) for line in lines]
        for text in ax.legend(ax.lines[-len(lines) :], labels, frameon=False).get_texts():
            text.set_parse_math(False)
    elif profile.name == ELEVATION:
        bottom, _ = ax.get_ylim()
        soil = ax.fill_between(distance, profile, bottom, color=_SOIL, alpha=0.55, linewidth=0)
        soil.sticky_edges.y.append(bottom)
    if profile.attrs.get("positive") == "down":
        ax.yaxis.set_inverted(True)
    ax.margins(x=0)
    ax.set_xlabel(label_of("distance", distance.attrs.get("units", "")), parse_math=False)
    ax.set_ylabel(label_of(str(profile.name), profile.attrs.get("units", "")), parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
