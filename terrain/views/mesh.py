"""A picture of a triangulation."""

import math

import numpy as np
from matplotlib.axes import Axes

from terrain.choices import AttributeName
from terrain.errors import InputError
from terrain.model.surface import Surface
from terrain.scattered.triangulated import TriangulatedSurface
from terrain.views.drawing import INK
from terrain.views.plot import plot

_LIGHTEST = 0.06
_MOST_POINTS_AS_VECTORS = 10_000
_MARGIN = 0.02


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
