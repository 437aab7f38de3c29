"""A picture of any result, on the screen or in a file."""

from collections.abc import Callable
from typing import NamedTuple, cast

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from terrain.api.docstrings import described
from terrain.api.keywords import Keywords
from terrain.api.kinds import Adjustment, Crs, Gradients, HasGeometry, Shapes, Source
from terrain.api.sources import open_dem
from terrain.choices import AttributeName, Distances, ElementName, North, SlopeUnits, Support
from terrain.engine.into_files import Progress
from terrain.errors import warnings_heard
from terrain.io.listing import reusable
from terrain.io.vectors.features import is_geo_table
from terrain.io.writing.atomic import check_output
from terrain.views.coloured import coloured_in, starts_with_red
from terrain.views.colours import scale_for
from terrain.views.contouring import ContourChoice
from terrain.views.drawing import (
    axes_or_new,
    chosen_size,
    draw_colour_bar,
    draw_layer,
    draw_picture,
    draw_title,
    figure_size,
)
from terrain.views.layer_making import LayerMaker, open_band
from terrain.views.marks import draw_contours_alone, draw_marks, marks_for
from terrain.views.overlays import Overlays
from terrain.views.picture_files import format_of, save_figure
from terrain.views.profile_chart import draw_profile

_MOST_PIXELS_A_SIDE = 1600


class _Style(NamedTuple):
    attribute: str | None = None
    cmap: str | Colormap | None = None
    vmin: float | None = None
    vmax: float | None = None
    shade: bool | None = None
    colorbar: bool = True
    contours: ContourChoice | Shapes = None
    overlays: Overlays | None = None


@described
def plot(
    result: Source | HasGeometry,
    ax: Axes | None = None,
    *,
    attribute: AttributeName | str | None = None,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    shade: bool | None = None,
    colorbar: bool = True,
    title: str | None = None,
    figsize: tuple[float, float] | None = None,
    contours: ContourChoice | Shapes = None,
    overlays: Overlays | None = None,
    units: SlopeUnits | None = None,
    north: North | None = None,
    element: ElementName | None = None,
    gradients: Gradients | None = None,
    adjuster: Adjustment | None = None,
    support: Support | None = None,
    smooth: float | None = None,
    fill: int | None = None,
    rounded_to: float | None = None,
    z_unit: str | None = None,
    distances: Distances | None = None,
    band: int | str | None = None,
    src_crs: Crs | None = None,
    src_nodata: float | None = None,
    src_encoding: str | None = None,
) -> Axes:
    """Draw a DEM or a map in the colours that suit it, north up and in true proportions. Returns the axes.

    Pixels are drawn as they are. A surface is drawn smooth, and so is a DEM for which you name an `element`. Voids
    are hatched. A large or lazy raster is averaged piece by piece.

    Args:
        result: A DataArray, a Dataset, a path, a fitted surface, or what `profile`, `contours` or `color_relief`
            returns. Its name and unit choose the colours. A difference of two DEMs gets a scale centred on zero.
        ax: Where to draw. By default, in a new figure.
        attribute: The variable or band to draw; by default the elevation, or else the first. If there is none of this
            name, it is computed from the heights.
        shade: Whether to light the values as relief. By default, only heights.
        colorbar: Whether to add a colour bar.
        title: Plain text above the map.
        figsize: The width and height of a new figure, in inches. By default, they suit the map.
        contours: Draws labelled contours: True, or their interval, or a list of levels; or the lines themselves, as
            `contours` gives them. They are those of the heights, if the result has any.

    Example:
        >>> import terrain
        >>> ax = terrain.plot(terrain.example_dem(), attribute="slope", vmax=40)
        >>> ax.get_xlabel()
        'longitude (°)'
    """
    keywords = dict(locals())
    size = chosen_size(figsize)
    result = reusable(result)
    if isinstance(result, xr.DataArray | xr.Dataset) and tuple(result.dims) == ("distance",):
        ax = draw_profile(result, ax, attribute, size)
    elif is_geo_table(result):
        ax = draw_contours_alone(result, ax, size)
    else:
        style = _Style(attribute, cmap, vmin, vmax, shade, colorbar, contours, overlays)
        maker = LayerMaker(_MOST_PIXELS_A_SIDE, keywords)
        ax = _draw_map(result, maker, style, lambda own_size: axes_or_new(ax, size or own_size))
    draw_title(ax, title)
    return ax


def plot_file(
    source: object,
    target: str,
    keywords: Keywords,
    progress: Progress | None,
    *,
    title: str | None = None,
    figsize: tuple[float, float] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
) -> None:
    """What `terrain plot` does. `keywords` are the command's options."""
    size = chosen_size(figsize)
    with warnings_heard():  # Opening it to draw gives these again.
        inputs = _files_of(source, keywords)
    check_output(target, overwrite=overwrite, inputs=inputs)
    format_of(target)
    figure = Figure(layout="compressed")

    def new_axes(own_size: tuple[float, float]) -> Axes:
        figure.set_size_inches(size or own_size)
        return figure.add_subplot()

    style = _Style(**{name: keywords[name] for name in _Style._fields if name in keywords})  # type: ignore[arg-type]
    draw_title(_draw_map(source, LayerMaker(_MOST_PIXELS_A_SIDE, keywords, threads, progress), style, new_axes), title)
    save_figure(figure, target, overwrite=overwrite, inputs=inputs)


def _files_of(source: object, keywords: Keywords) -> tuple[str, ...]:
    if starts_with_red(source):
        return open_dem(source, {"band": 1}).files
    return open_band(source, cast("str | None", keywords.get("attribute")), keywords).files


def _draw_map(
    result: object, maker: LayerMaker, style: _Style, axes_for: Callable[[tuple[float, float]], Axes]
) -> Axes:
    """`axes_for` gets the size that suits the map. It is called once nothing can be refused any more."""
    if picture := coloured_in(result, maker):
        marks = marks_for(picture.grid, None, style.contours, style.overlays)
        ax = axes_for(figure_size(picture.grid.bounds, picture.grid.crs))
        draw_picture(ax, *picture)
    else:
        layer = maker.layer_of(result, style.attribute)
        scale = scale_for([layer], style.cmap, style.vmin, style.vmax)
        marks = marks_for(layer.grid, lambda: maker.smooth_heights(result, layer), style.contours, style.overlays)
        ax = axes_for(figure_size(layer.grid.bounds, layer.grid.crs))
        image = draw_layer(ax, layer, scale, style.shade)
        if style.colorbar:
            draw_colour_bar([ax], image, scale)
    draw_marks(ax, marks)
    return ax
