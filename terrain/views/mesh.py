"""A picture of a triangulation."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes

from terrain.errors import InputError
from terrain.model.surface import Surface
from terrain.scattered.triangulated import TriangulatedSurface
from terrain.views.drawing import INK
from terrain.views.plot import plot

_LIGHTEST = 0.06


def plot_triangulation(
    surface: Surface, ax: Axes | None = None, *, attribute: str | None = None, title: str | None = None
) -> Axes:
    """Draw a surface from `fit_points` with its triangles and its points on top. Returns the axes.

    The options are those of `plot`.
    """
    if not isinstance(surface, TriangulatedSurface):
        raise InputError("Only a surface from terrain.fit_points has a triangulation; draw this with terrain.plot.")
    ax = plot(surface, ax, attribute=attribute, title=title)
    nodes = surface.nodes
    x, y = nodes["x"].values, nodes["y"].values
    weight = float(np.clip(14 / math.sqrt(x.size), _LIGHTEST, 1))  # A dense mesh must not hide the ground.
    look = {"color": INK, "rasterized": x.size > 10_000}
    ax.triplot(x, y, surface.triangles, linewidth=0.7 * weight, alpha=0.6, **look)
    ax.plot(x, y, "o", markersize=4 * weight, markeredgewidth=0, **look)  # type: ignore[arg-type]
    west, south, east, north = surface.bounds
    across, up = (east - west) / 50, (north - south) / 50
    ax.set(xlim=(west - across, east + across), ylim=(south - up, north + up))
    return ax
