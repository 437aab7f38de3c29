"""A picture of any result, on the screen or in a file."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from terrain.api.docstrings import described
from terrain.api.keywords import Keywords
from terrain.api.kinds import Adjustment, Crs, Gradients, HasGeometry, Shapes, Source
from terrain.choices import AttributeName, Distances, ElementName, North, SlopeUnits, Support
from terrain.engine.into_files import Progress
from terrain.io.vectors.features import is_geo_table
from terrain.io.writing.atomic import check_output
from terrain.io.xarray.labelled import grid_of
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
    if isinstance(result, xr.DataArray | xr.Dataset) and tuple(result.dims) == ("distance",):
        ax = draw_profile(result, ax, attribute, size)
    elif is_geo_table(result):
        ax = draw_contours_alone(result, ax, size)
    elif isinstance(result, xr.DataArray) and _is_picture(result):
        step = math.ceil(max(result.shape) / _MOST_PIXELS_A_SIDE)
        thinned = result[:, ::step, ::step]
        grid = grid_of(thinned[0])
        marks = marks_for(grid, None, contours, overlays)
        ax = axes_or_new(ax, size or figure_size(grid.bounds, grid.crs))
        draw_picture(ax, grid, np.moveaxis(thinned.values, 0, -1))
        draw_marks(ax, marks)
    else:
        maker = LayerMaker(_MOST_PIXELS_A_SIDE, keywords)
        layer = maker.layer_of(result, attribute)
        scale = scale_for([layer], cmap, vmin, vmax)
        marks = marks_for(layer.grid, lambda: maker.smooth_heights(result, layer), contours, overlays)
        ax = axes_or_new(ax, size or figure_size(layer.grid.bounds, layer.grid.crs))
        image = draw_layer(ax, layer, scale, shade)
        draw_marks(ax, marks)
        if colorbar:
            draw_colour_bar([ax], image, scale)
    draw_title(ax, title)
    return ax


def plot_file(
    source: object,
    target: str,
    keywords: Keywords,
    progress: Progress | None,
    *,
    attribute: str | None = None,
    title: str | None = None,
    cmap: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    figsize: tuple[float, float] | None = None,
    contours: float | str | None = None,
    overlays: tuple[str, ...] = (),
    overwrite: bool = False,
    threads: int | None = None,
) -> None:
    """What `terrain plot` does. `keywords` are the command's options."""
    size = chosen_size(figsize)
    raster = open_band(source, attribute, keywords)
    check_output(target, overwrite=overwrite, inputs=raster.files)
    format_of(target)
    maker = LayerMaker(_MOST_PIXELS_A_SIDE, keywords, threads, progress)
    layer = maker.layer_of_raster(raster, attribute)
    scale = scale_for([layer], cmap, vmin, vmax)
    marks = marks_for(layer.grid, lambda: maker.smooth_heights(source, layer), contours, overlays)
    figure = Figure(size or figure_size(layer.grid.bounds, layer.grid.crs), layout="compressed")
    ax = figure.add_subplot()
    draw_colour_bar([ax], draw_layer(ax, layer, scale), scale)
    draw_marks(ax, marks)
    draw_title(ax, title)
    save_figure(figure, target, overwrite=overwrite, inputs=raster.files)


def _is_picture(data: xr.DataArray) -> bool:
    """Red, green, blue and perhaps opacity, as `color_relief` gives them."""
    return data.dtype == np.uint8 and data.dims == ("band", "y", "x") and len(data) in (3, 4)
