"""The same ground by several methods, side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from terrain.api.held_out import patches_with_data
from terrain.api.point_fits import fit_points
from terrain.api.sources import Dem, open_dem
from terrain.engine.planning import make_plan
from terrain.errors import InputError, OptionError
from terrain.grid.grid import Bounds, Grid
from terrain.grid.targets import target_grid
from terrain.gridded.grid_surface import GridSurface
from terrain.gridded.method import METHOD_OPTIONS
from terrain.io.points.points import Points
from terrain.model.raster import Raster
from terrain.model.surface import Surface
from terrain.strategies.lookup import name_of
from terrain.views.colours import scale_for
from terrain.views.drawing import draw_colour_bar, draw_layer, draw_title, figure_size
from terrain.views.keywords import check_keywords
from terrain.views.layers import computed, picture_grid

_PANEL_PIXELS, _PANEL_INCHES, _MOST_IN_A_ROW = 600, 3.4, 3
_CLOSE_UP = 32


def plot_methods(
    data: Dem | Points | tuple[Any, Any, Any],
    methods: Sequence[str | Mapping[str, Any]] | None = None,
    *,
    attribute: str = "elevation",
    bounds: Sequence[float] | None = None,
) -> NDArray[Any]:
    """Draw the same ground by several methods, on one colour scale. Returns a flat array with the axes of each.

    Args:
        data: A DEM; or scattered points, as (x, y, z) or from `read_points`.
        methods: Each is the name of an element, or a dict of the keywords of `fit` or `fit_points`, such as
            `{"adjuster": "bounded"}`. By default, the linear element, the default one and the smoothest.
        attribute: What to draw.
        bounds: (west, south, east, north). Methods differ only between pixels, so for a DEM the default is a close-up.
    """
    from matplotlib import pyplot

    if isinstance(data, Surface):
        raise InputError("This surface is fitted already; give the DEM or the points that it came from.")
    points = isinstance(data, Points) or (isinstance(data, tuple | list) and len(data) == 3)
    if methods is None:
        methods = ["linear", "powell-sabin" if points else "sibson", "alfeld-barnhill"]
    chosen = _as_keywords(methods)
    surfaces, whole = _on_points(data, chosen) if points else _on_raster(open_dem(data), chosen, bounds)  # type: ignore[arg-type]
    crs = surfaces[0].crs
    if bounds is not None:
        whole = target_grid(picture_grid(surfaces[0].bounds, crs, 1), bounds=bounds, shape=(1, 1)).bounds
    grid = picture_grid(whole, crs, _PANEL_PIXELS)
    layers = [computed(make_plan(surface, [attribute], like=grid))[0] for surface in surfaces]
    scale = scale_for(layers)

    rows = math.ceil(len(layers) / _MOST_IN_A_ROW)
    columns = math.ceil(len(layers) / rows)
    width, height = figure_size(whole, crs, _PANEL_INCHES)
    figure = pyplot.figure(figsize=(columns * (width - 1.8) + 1.8, rows * height), layout="compressed")
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for ax, layer, method in zip(axes, layers, chosen, strict=False):
        image = draw_layer(ax, layer, scale)
        draw_title(ax, _title_of(method))
        ax.label_outer()
        ax.locator_params(axis="x", nbins=3)
    for spare in axes[len(layers) :]:
        spare.remove()
    draw_colour_bar(list(axes[: len(layers)]), image, scale, pad=0.012)
    return axes[: len(layers)]


def _as_keywords(methods: Any) -> list[dict[str, Any]]:
    methods = [methods] if isinstance(methods, str | Mapping) else list(methods)
    if not methods or not all(isinstance(method, str | Mapping) for method in methods):
        raise OptionError("methods must list elements or dicts, such as ['linear', {'adjuster': 'bounded'}].")
    return [{"element": method} if isinstance(method, str) else dict(method) for method in methods]


def _on_points(points: Any, methods: list[dict[str, Any]]) -> tuple[Sequence[Surface], Bounds]:
    check_keywords(chain(*methods), fit_points.__kwdefaults__ or ())
    surfaces = [fit_points(*points, **{"crs": getattr(points, "crs", None), **method}) for method in methods]
    return surfaces, surfaces[0].bounds


def _on_raster(raster: Raster, methods: list[dict[str, Any]], bounds: Any) -> tuple[Sequence[Surface], Bounds]:
    check_keywords(chain(*methods), METHOD_OPTIONS)
    area: Grid = raster.grid
    if bounds is None:
        patches = patches_with_data(raster, _CLOSE_UP, count=12)
        area = max(patches, key=lambda patch: float(np.nanstd(patch.array))).grid
    return [GridSurface(raster, **method) for method in methods], area.bounds


def _title_of(method: Mapping[str, Any]) -> str:
    def words(keyword: str, value: Any) -> str:
        if keyword in ("element", "gradients", "adjuster"):
            return value if isinstance(value, str) else name_of(value)
        return f"{keyword}={value!s}" if np.isscalar(value) else keyword

    return ", ".join(words(*item) for item in method.items() if item[1] is not None) or "default"
