"""The parts of a map in matplotlib: the figure and its file, the image, the frame and the colour bar."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.collections import QuadMesh
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch, Polygon, Rectangle
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import Affine2D
from pyproj import CRS

from terrain.checks import numbers
from terrain.colour.scales import ColourScale, Layer
from terrain.errors import OptionError, OutputError
from terrain.grid.crs import full_turn
from terrain.grid.grid import Bounds, Grid
from terrain.grid.units import map_unit
from terrain.io.writing.atomic import probe_disk, replacing
from terrain.kernels.planes import Plane
from terrain.views.proportions import relief_of, stretch_of, true_sides

INK = "#3b3f46"
_NARROWEST_INCHES = 1.5
_MOST_TICKS = 6

PICTURE_FORMATS = ("png", "jpg", "jpeg", "webp", "pdf", "svg")
_DOTS_PER_INCH = 170


def figure_size(bounds: Bounds, crs: CRS | None, longest: float = 6.5) -> tuple[float, float]:
    """Inches for a map of this longest side, with its labels and colour bar. A wide map may be a quarter longer."""
    width, height = true_sides(bounds, crs)
    inches_to_a_unit = longest / max(width / 1.25, height)
    across = max(width * inches_to_a_unit, _NARROWEST_INCHES)
    up = max(height * inches_to_a_unit, _NARROWEST_INCHES)
    return across + 2, up + 0.9


def chosen_size(figsize: object) -> tuple[float, float] | None:
    if figsize is None:
        return None
    expected = "a width and a height in inches, each from 1 to 100"
    width, height = numbers("figsize", figsize, (2,), expected)
    if min(width, height) < 1 or max(width, height) > 100:
        raise OptionError(f"figsize must be {expected}; got {figsize!r}.")
    return width, height


def axes_or_new(ax: Axes | None, size: tuple[float, float], projection: str | None = None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="compressed").add_subplot(projection=projection)
    if not isinstance(ax, Axes):
        raise OptionError(f"ax must be one matplotlib Axes, not {type(ax).__name__}; give other options by name.")
    return ax


def draw_layer(ax: Axes, layer: Layer, scale: ColourScale, shade: bool | None = None) -> ScalarMappable:
    """Draw a map in its frame. Heights are shaded unless `shade` is False."""
    if np.isnan(layer.values).any():
        _draw_backing(ax, layer.grid, scale)
    image = _draw_pixels(ax, layer.grid, np.ma.masked_invalid(layer.values), scale.cmap, scale.norm)
    if shade is None:
        shade = layer.is_ground
    if shade:
        relief = _draw_pixels(ax, layer.grid, relief_of(layer))
        relief.set_mouseover(False)
    if np.isnan(layer.values).all():
        ax.text(0.5, 0.5, "no data", transform=ax.transAxes, ha="center", va="center", color=INK)
    draw_frame(ax, layer.grid.bounds, layer.grid.crs)
    return image


def draw_picture(ax: Axes, grid: Grid, colours: Plane) -> None:
    """Rows of pixels that are coloured already."""
    _draw_pixels(ax, grid, colours)
    draw_frame(ax, grid.bounds, grid.crs)


def _draw_backing(ax: Axes, grid: Grid, scale: ColourScale) -> None:
    """What shows through the voids."""
    rows, columns = grid.shape
    x, y = grid.to_map(np.array([0, columns, columns, 0]), np.array([0, 0, rows, rows]))
    ax.add_patch(_as_void(Polygon(np.column_stack([x, y]), zorder=-1), scale))


def _as_void(patch: Patch, scale: ColourScale) -> Patch:
    patch.set(facecolor=scale.void, edgecolor=scale.hatch, hatch="////", linewidth=0)
    return patch


def _draw_pixels(
    ax: Axes, grid: Grid, values: Plane, cmap: Colormap | None = None, norm: Normalize | None = None
) -> AxesImage | QuadMesh:
    rows, columns = grid.shape
    if not grid.is_even:
        x, y = grid.to_map(np.arange(columns + 1.0), np.arange(rows + 1.0))
        return ax.pcolormesh(x, y, values, cmap=cmap, norm=norm, rasterized=True)
    if grid.is_rectilinear:
        (left, right), (top, bottom) = grid.to_map(np.array([0, columns]), np.array([0, rows]))
        extent = (left, right, bottom, top)
        placing = ax.transData
    else:
        extent = (0, columns, rows, 0)
        placing = Affine2D(np.reshape(tuple(grid.transform), (3, 3))) + ax.transData
    # Blending colours rather than values keeps north from turning south between 359° and 1°.
    return ax.imshow(values, cmap, norm, extent=extent, transform=placing, origin="upper", interpolation_stage="rgba")


def draw_frame(ax: Axes, bounds: Bounds, crs: CRS | None) -> None:
    """North up, in true proportions, with whole coordinates on the ticks."""
    west, south, east, north = bounds
    ax.set(xlim=(west, east), ylim=(south, north), aspect=stretch_of(bounds, crs))
    label_coordinates(ax, crs)
    width, height = true_sides(bounds, crs)
    steps = [1, 2, 5, 10]
    if full_turn(crs) and width > 90:
        steps = [1, 2, 3, 5, 6, 10]
    for axis, length in ((ax.xaxis, width), (ax.yaxis, height)):
        ticks = math.ceil(_MOST_TICKS * length / max(width, height))
        axis.set_major_locator(MaxNLocator(ticks, steps=steps, min_n_ticks=1))
    ax.grid(False)
    ax.spines[:].set(color=INK, linewidth=0.6)


def label_coordinates(ax: Axes, crs: CRS | None) -> None:
    names = ["longitude", "latitude"] if full_turn(crs) else ["x", "y"]
    if crs is not None:
        unit = map_unit(crs).name.replace("degree", "°")
        names = [f"{name} ({unit})" for name in names]
    _label_axis(ax.xaxis, names[0])
    _label_axis(ax.yaxis, names[1])
    ax.tick_params(colors=INK, labelsize="small", width=0.6)


def _label_axis(axis: Axis, name: str) -> None:
    axis.set_label_text(name, color=INK, parse_math=False)
    whole_numbers = ScalarFormatter(useOffset=False)
    whole_numbers.set_powerlimits((-6, 9))
    axis.set_major_formatter(whole_numbers)


def draw_colour_bar(
    beside: Sequence[Axes], image: ScalarMappable, scale: ColourScale, pad: float = 0.025, shrink: float = 1
) -> None:
    figure = beside[0].figure
    axes = beside[0] if len(beside) == 1 else beside
    bar = figure.colorbar(image, ax=axes, extend=scale.extend, aspect=28, pad=pad, shrink=shrink)
    bar.set_label(scale.label, color=INK, parse_math=False)
    bar.ax.tick_params(colors=INK, labelsize="small", width=0.6)
    bar.ax.spines["outline"].set_visible(False)
    if scale.ticks:
        bar.set_ticks(list(scale.ticks), labels=list(scale.ticks.values()))
    else:
        bar.formatter = ScalarFormatter(useOffset=False)
    if scale.has_voids:
        swatch = Rectangle((0, -0.11), 1, 0.04, transform=bar.ax.transAxes, clip_on=False)
        bar.ax.add_artist(_as_void(swatch, scale))
        bar.ax.text(1.4, -0.09, "no data", transform=bar.ax.transAxes, va="center", color=INK, fontsize="small")


def draw_title(ax: Axes, title: str | None) -> None:
    if title is not None:
        ax.set_title(str(title), parse_math=False)


def format_of(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in PICTURE_FORMATS:
        endings = ", .".join(PICTURE_FORMATS)
        raise OutputError(f"Cannot tell a kind of picture from the name {path}; end it in .{endings}.")
    return kind


def save_figure(figure: Figure, path: str | os.PathLike[str], *, overwrite: bool, inputs: Iterable[str] = ()) -> None:
    with replacing(path, overwrite=overwrite, inputs=inputs) as temporary:
        figure.savefig(temporary, format=format_of(path), dpi=_DOTS_PER_INCH, bbox_inches="tight")
        probe_disk(temporary.parent)  # The writer of JPEG does not notice a write that is cut short.
