"""A view of the ground in three dimensions."""

from __future__ import annotations

from typing import cast

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import Axes3D

from terrain.aliases import Source
from terrain.checks import number
from terrain.colour.scales import ColourScale, Layer, label_of, scale_for
from terrain.colour.shading import veiled
from terrain.errors import InputError, OptionError
from terrain.grid.units import height_unit
from terrain.io.listing import reusable
from terrain.options.commands import LIT_BY_THE_VIEW, SURFACE
from terrain.options.groups import Options
from terrain.options.keywords import AttributeName
from terrain.options.signatures import takes
from terrain.views.drawing import INK, axes_or_new, draw_colour_bar, draw_title, label_coordinates
from terrain.views.layers import LayerMaker
from terrain.views.proportions import metres_to_a_unit, relief_of, stretch_of

_MOST_FACES_A_SIDE = 260  # matplotlib sorts and draws each face by itself.
_PLEASING_HEIGHT = 0.16


@takes(LIT_BY_THE_VIEW, SURFACE)
def plot_3d(
    source: Source,
    ax: Axes3D | None = None,
    *,
    attribute: AttributeName | None = None,
    exaggeration: float | None = None,
    azimuth: float = 160,
    altitude: float = 35,
    cmap: str | Colormap | None = None,
    title: str | None = None,
    options: Options,
) -> Axes3D:
    """Draw a DEM or a surface in perspective, shaded. Returns the axes.

    Args:
        source: Heights, as for `plot`. A large DEM is averaged.
        ax: Axes made with `projection="3d"`. By default, in a new figure.
        attribute: A map to lay over the ground, such as "slope". By default, the heights.
        exaggeration: How many times too tall the ground is drawn. By default, enough to see it; a note says so.
        azimuth: Where the eye is, in degrees clockwise from north.
        altitude: How high the eye is, in degrees above the horizon.
        cmap: A matplotlib colour map.
        title: Plain text above the view.

    Example:
        >>> import terrain
        >>> terrain.plot_3d(terrain.example_dem()[:40, :40], exaggeration=2).name
        '3d'
    """
    maker = LayerMaker(_MOST_FACES_A_SIDE, options)
    if ax is not None and getattr(ax, "name", None) != "3d":
        raise OptionError("These axes are flat; make them with figure.add_subplot(projection='3d').")
    azimuth = number("azimuth", azimuth)
    altitude = number("altitude", altitude, -90, 90)
    source = reusable(source)
    heights = maker.layer_of(source, None)
    _check_heights(heights)
    draped = heights if attribute is None else maker.layer_of(source, attribute)
    scale = scale_for([draped], cmap)
    width, depth, height = _sides_in_metres(heights)
    if exaggeration is None:
        exaggeration = float(f"{_PLEASING_HEIGHT * max(width, depth) / height:.1g}")
    exaggeration = number("exaggeration", exaggeration, 1e-12)

    ax = cast(Axes3D, axes_or_new(ax, (9, 6), projection="3d"))
    _draw_faces(ax, heights, draped, scale)
    ax.set_box_aspect((width, depth, height * exaggeration))
    ax.view_init(elev=altitude, azim=90 - azimuth)
    _draw_box(ax, heights, exaggeration)
    draw_colour_bar([ax], ScalarMappable(scale.norm, scale.cmap), scale, pad=0.1, shrink=0.55)
    draw_title(ax, title)
    return ax


def _check_heights(layer: Layer) -> None:
    if layer.kind == "attribute":
        raise InputError(f"This is a map of {layer.name}; give the DEM, with attribute={layer.name!r}.")
    if min(layer.grid.shape) < 2 or np.isnan(layer.values).all():
        raise InputError("A view in three dimensions needs two rows and two columns of heights; use terrain.plot.")


def _range_of(heights: Layer) -> tuple[float, float]:
    """It is never empty."""
    low = float(np.nanmin(heights.heights))
    high = float(np.nanmax(heights.heights))
    return low, max(high, low + 1e-6 * max(abs(low), 1))


def _sides_in_metres(heights: Layer) -> tuple[float, float, float]:
    grid = heights.grid
    west, south, east, north = grid.bounds
    metres = metres_to_a_unit(grid.crs)
    low, high = _range_of(heights)
    width = (east - west) * metres / stretch_of(grid.bounds, grid.crs)
    depth = (north - south) * metres
    height = (high - low) * (height_unit(None, None, heights.units).metres or 1)
    return width, depth, height


def _draw_faces(ax: Axes3D, heights: Layer, draped: Layer, scale: ColourScale) -> None:
    x, y = heights.grid.to_map(*np.meshgrid(*heights.grid.window.centres()))
    unlit = scale.cmap(scale.norm(draped.values))
    colours = veiled(unlit, relief_of(heights))
    ax.plot_surface(
        x, y, heights.heights, facecolors=colours, shade=False, rstride=1, cstride=1, linewidth=0.3, rasterized=True
    )


def _draw_box(ax: Axes3D, heights: Layer, exaggeration: float) -> None:
    west, south, east, north = heights.grid.bounds
    ax.set(xlim=(west, east), ylim=(south, north), zlim=_range_of(heights))
    label_coordinates(ax, heights.grid.crs)
    note = f"{label_of(heights.name, heights.units)}, exaggerated × {exaggeration:.3g}"
    ax.text2D(1, 0, note, transform=ax.transAxes, ha="right", color=INK, fontsize="small", parse_math=False)
    ax.grid(False)
    for axis, ticks in ((ax.xaxis, 4), (ax.yaxis, 4), (ax.zaxis, 3)):
        axis.set_major_locator(MaxNLocator(ticks))
        axis.pane.set_visible(False)
        axis.labelpad = 16
