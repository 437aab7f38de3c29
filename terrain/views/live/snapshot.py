"""Figures of the explorer, for files and for a saved notebook: the view, and the profile along its line."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure, SubFigure
from matplotlib.patheffects import withStroke
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from terrain.views.drawing import INK, draw_colour_bar, draw_frame, figure_size
from terrain.views.live.captions import scale_bar
from terrain.views.live.painter import Painting
from terrain.views.plot import draw_profile

_CHART_WIDTH = 9.5
_CHART_HEIGHT = 1.9
_SECOND_COLOUR = "#1f5fd1"
_LINE_COLOUR = "#e6007e"
_CARD = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 3}


class Section(NamedTuple):
    """The profile of one side of the view."""

    caption: str
    profile: xr.Dataset


def view_figure(painting: Painting, captions: Sequence[str], divide: float, sections: Sequence[Section]) -> Figure:
    """`divide` is the x at which a swipe goes over to its second side."""
    grid = painting.grid
    width, height = figure_size(grid.bounds, grid.crs)
    chart_height = _CHART_HEIGHT * len(sections[0].profile) if sections else 0
    figure = Figure((width, height + chart_height), layout="constrained")
    upper: Figure | SubFigure = figure
    if sections:
        rows = figure.add_gridspec(2, height_ratios=[height, chart_height])
        upper = figure.add_subfigure(rows[0])
        _draw_sections(figure.add_subfigure(rows[1]), sections)
    ax = upper.add_subplot()
    _draw_sides(ax, painting, captions, divide)
    for _, profile in sections[:1]:
        casing = withStroke(linewidth=3.2, foreground="white")
        ax.plot(profile.x, profile.y, color=_LINE_COLOUR, linewidth=2, path_effects=[casing])
        ax.plot(profile.x[0], profile.y[0], "o", color=_LINE_COLOUR, markeredgecolor="white")
    draw_frame(ax, grid.bounds, grid.crs)
    draw_colour_bar([ax], ScalarMappable(painting.scale.norm, painting.scale.cmap), painting.scale)
    if bar := scale_bar(grid.bounds, grid.crs, grid.bounds):
        drawn = AnchoredSizeBar(ax.transData, bar.length, bar.text, "lower left", pad=0.4, borderpad=0.6, sep=3)
        drawn.patch.set(alpha=0.85, linewidth=0)
        ax.add_artist(drawn)
    return figure


def profile_figure(sections: Sequence[Section]) -> Figure:
    figure = Figure((_CHART_WIDTH, _CHART_HEIGHT * len(sections[0].profile)), layout="constrained")
    _draw_sections(figure, sections)
    return figure


def encoded(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    options = {"quality": 85} if kind == "jpeg" else {}
    figure.savefig(stream, format=kind, dpi=100, bbox_inches="tight", pil_kwargs=options)
    return stream.getvalue()


def _draw_sides(ax: Axes, painting: Painting, captions: Sequence[str], divide: float) -> None:
    west, south, east, north = painting.grid.bounds
    pixels = np.array(painting.images[0])
    if len(painting.images) > 1:
        is_right = painting.grid.centres()[0] > divide
        pixels[:, is_right] = np.asarray(painting.images[1])[:, is_right]
        ax.axvline(divide, color="white", linewidth=2)
        for caption, x, side in zip(captions, (0.015, 0.985), ("left", "right"), strict=True):
            ax.text(x, 0.98, caption, transform=ax.transAxes, ha=side, va="top", bbox=_CARD, parse_math=False)
    ax.imshow(pixels, extent=(west, east, south, north))


def _draw_sections(figure: Figure | SubFigure, sections: Sequence[Section]) -> None:
    first = sections[0].profile
    axes = figure.subplots(len(first), sharex=True, squeeze=False).ravel()
    for index, ax in enumerate(axes):
        for _, profile in sections[1:]:
            ax.plot(profile.distance, list(profile.values())[index], color=_SECOND_COLOUR, linewidth=1.1, zorder=3)
        draw_profile(list(first.values())[index], ax, None)
        ax.yaxis.label.set(fontsize="small", color=INK)
        ax.label_outer()
    if len(sections) > 1:
        legend = axes[0].legend(axes[0].lines[::-1], [section.caption for section in sections], fontsize="small")
        for text in legend.texts:
            text.set_parse_math(False)
