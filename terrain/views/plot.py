"""A picture of any result, on the screen or in a file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from terrain.api.sources import Source
from terrain.errors import OptionError, OutputError
from terrain.io.writing.atomic import check_output, replacing
from terrain.views.colours import label_of, scale_for
from terrain.views.drawing import INK, axes_or_new, draw_colour_bar, draw_layer, draw_title, figure_size
from terrain.views.layers import layer_of, layer_of_raster, open_band, variable_in

_MOST_PIXELS_A_SIDE = 1600
_DOTS_PER_INCH = 170
_FORMATS = ("png", "jpg", "jpeg", "webp", "pdf", "svg")


def plot(
    result: Source,
    ax: Axes | None = None,
    *,
    attribute: str | None = None,
    cmap: Any = None,
    vmin: float | None = None,
    vmax: float | None = None,
    shade: bool | None = None,
    colorbar: bool = True,
    title: str | None = None,
) -> Axes:
    """Draw a DEM or a map in the colours that suit it, north up and in true proportions. Returns the axes.

    Pixels are drawn as they are, and a surface is drawn smooth. A large or lazy raster is averaged piece by piece.

    Args:
        result: A DataArray, a Dataset, a path, a fitted surface, or what `profile` returns. Its name tells what it
            holds, and any name that is not one of our attributes stands for heights.
        ax: Where to draw. By default, in a new figure.
        attribute: The variable or band to draw; by default the elevation, or else the first. If there is none of this
            name, it is computed from the heights, as in `plot(dem, attribute="slope")`.
        cmap, vmin, vmax: A matplotlib colour map and its limits.
        shade: Whether to light the values as relief. By default, only heights.
        colorbar: Whether to add a colour bar.
        title: Plain text above the map.
    """
    if isinstance(result, xr.DataArray | xr.Dataset) and tuple(result.dims) == ("distance",):
        ax = _plot_profile(result, ax, attribute)
    else:
        layer = layer_of(result, attribute, _MOST_PIXELS_A_SIDE)
        scale = scale_for([layer], cmap, vmin, vmax)
        ax = axes_or_new(ax, figure_size(layer.grid.bounds, layer.grid.crs))
        image = draw_layer(ax, layer, scale, shade)
        if colorbar:
            draw_colour_bar(ax, image, scale)
    draw_title(ax, title)
    return ax


def _plot_profile(profile: xr.DataArray | xr.Dataset, ax: Axes | None, attribute: str | None) -> Axes:
    line = profile[variable_in(profile, attribute, dimensions=1)] if isinstance(profile, xr.Dataset) else profile
    if attribute not in (None, line.name):
        raise OptionError(f"This profile has no {attribute}; name it among the attributes of terrain.profile.")
    axes: Axes = axes_or_new(ax, (8.5, 3.2))
    distance = line["distance"]
    if line.name == "aspect":  # A line would cross the whole axis at every turn through north.
        axes.plot(distance, line, ".", color=INK, markersize=3)
    else:
        axes.plot(distance, line, color=INK, linewidth=1.3)
    if line.name == "elevation":
        bottom = axes.get_ylim()[0]
        ground = axes.fill_between(distance, line, bottom, color="#d6b07c", alpha=0.55, linewidth=0)
        ground.sticky_edges.y.append(bottom)
    axes.margins(x=0)
    axes.set_xlabel(label_of("distance", distance.attrs.get("units", "")), parse_math=False)
    axes.set_ylabel(label_of(str(line.name), line.attrs.get("units", "")), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def plot_file(
    source: str,
    target: str,
    *,
    attribute: str | None = None,
    title: str | None = None,
    cmap: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    **reading: Any,
) -> None:
    """What `terrain plot` does. `reading` are the options of `open_raster`."""
    raster = open_band(source, attribute, **reading)
    check_output(target, overwrite=overwrite, inputs=raster.files)
    kind = Path(target).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise OutputError(f"Cannot tell a kind of picture from the name {target}; end it in .{', .'.join(_FORMATS)}.")
    layer = layer_of_raster(raster, raster.band_name, attribute, _MOST_PIXELS_A_SIDE, threads, progress)
    scale = scale_for([layer], cmap, vmin, vmax)
    figure = Figure(figure_size(layer.grid.bounds, layer.grid.crs), layout="compressed")
    ax = figure.add_subplot()
    draw_colour_bar(ax, draw_layer(ax, layer, scale), scale)
    draw_title(ax, title)
    with replacing(target, overwrite=overwrite, inputs=raster.files) as temporary:
        figure.savefig(temporary, format=kind, dpi=_DOTS_PER_INCH, bbox_inches="tight")
