"""The same ground by several methods, side by side."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from terrain.aliases import Dem, Limits
from terrain.colour.scales import Layer, scale_for
from terrain.errors import InputError, OptionError, choose
from terrain.grid.crs import parse_crs
from terrain.grid.grid import Bounds, Grid
from terrain.grid.targets import Target
from terrain.gridded.excerpts import excerpts_with_data
from terrain.io.points.points import Points
from terrain.jobs.points import given_points
from terrain.jobs.rasters import open_dem, surface_on
from terrain.model.raster import Raster
from terrain.model.surface import FittedSurface, Surface
from terrain.options.commands import ANY_ATTRIBUTE
from terrain.options.groups import Options
from terrain.options.keywords import AttributeName, ElementName, Fit, Input, PointFit, TargetGrid
from terrain.options.signatures import takes
from terrain.registry import name_of
from terrain.scattered.point_fit import fit_triangulated
from terrain.views.drawing import draw_colour_bar, draw_layer, draw_title, figure_size
from terrain.views.layers import compute_layers
from terrain.views.proportions import picture_grid

GivenPoints: TypeAlias = Points | tuple[ArrayLike, ArrayLike, ArrayLike]
Keywords: TypeAlias = Mapping[str, object]
Methods: TypeAlias = Sequence[ElementName | Keywords]

_PANEL_PIXELS = 600
_PANEL_INCHES = 3.4
_SHARED_INCHES = 1.8
_MOST_IN_A_ROW = 3
_CLOSE_UP = 32
_OF_POINTS = ("crs", "z_unit", "threads", "triangles", "normal_derivatives", *PointFit.declared)


@takes(ANY_ATTRIBUTE, Input)
def plot_methods(
    data: Dem | GivenPoints,
    methods: Methods | None = None,
    *,
    attribute: AttributeName = "elevation",
    bounds: Limits | None = None,
    options: Options,
) -> NDArray[np.object_]:
    """Draw the same ground by several methods, on one colour scale. Returns a flat array with the axes of each.

    Args:
        data: A DEM; or scattered points, as (x, y, z) or from `read_points`.
        methods: Each is the name of an element, or a dict of the keywords of `fit` or `fit_points`, such as
            `{"adjuster": "bounded"}`. By default, the linear element, the default one and the smoothest.
        attribute: What to draw.
        bounds: (west, south, east, north). Methods differ only between pixels, so for a DEM the default is a close-up.

    Example:
        >>> import terrain
        >>> axes = terrain.plot_methods(terrain.example_dem(), ["linear", {"smooth": 2}], attribute="slope")
        >>> [ax.get_title() for ax in axes]
        ['linear', 'smooth=2']
    """
    if isinstance(data, Surface):
        raise InputError("This surface is fitted already; give the DEM or the points that it came from.")
    if _is_scattered(data):
        chosen = _as_keywords(methods, PointFit().element, _OF_POINTS)
        chosen = [{**method, **PointFit.of(_share_of(method, ["adjuster"])).given} for method in chosen]
        surfaces = [_fit_to(cast(GivenPoints, data), method) for method in chosen]
    else:
        chosen = _as_keywords(methods, Fit().element, Fit.declared)
        raster = open_dem(data, options)
        surfaces = [surface_on(raster, Fit.of(method)) for method in chosen]
    target = Target(like=_panel_grid(surfaces[0], bounds))
    layers = [compute_layers(surface, [attribute], target, options)[0] for surface in surfaces]
    return _draw_panels(layers, [title_of(method) for method in chosen])


def title_of(method: Keywords) -> str:
    words = [_words_for(keyword, value) for keyword, value in method.items() if value is not None]
    return ", ".join(words) or "default"


def _words_for(keyword: str, value: object) -> str:
    if keyword == "adjuster" and value == "none":
        return "no adjuster"
    if keyword in ("element", "gradients", "adjuster"):
        return value if isinstance(value, str) else name_of(value)
    if isinstance(value, float):
        return f"{keyword}={value:g}"
    if np.isscalar(value):
        return f"{keyword}={value!s}"
    return keyword


def _is_scattered(data: object) -> bool:
    if isinstance(data, tuple | list):
        return len(data) == 3 and all(np.ndim(column) for column in data)
    return isinstance(data, Points)


def _as_keywords(methods: Methods | None, usual_element: str, known: Collection[str]) -> list[Keywords]:
    listed: list[object] = ["linear", usual_element, "alfeld-barnhill"]
    if isinstance(methods, str | Mapping):
        listed = [methods]
    elif methods is not None:
        listed = list(methods)
    chosen = [{"element": method} if isinstance(method, str) else method for method in listed]
    sound = [method for method in chosen if isinstance(method, Mapping)]
    if not sound or len(sound) < len(chosen):
        raise OptionError("methods must list elements or dicts, such as ['linear', {'adjuster': 'bounded'}].")
    for method in sound:
        for keyword in method:
            choose("option", keyword, dict.fromkeys(known))
    return list(sound)


def _fit_to(points: GivenPoints, method: Keywords) -> FittedSurface:
    given: dict = dict(method)
    crs = parse_crs(given.get("crs"))
    own = given_points(points, None, None, crs) if isinstance(points, Points) else given_points(*points, crs)
    fit = PointFit.of(_share_of(method, PointFit.declared))
    in_unit = own.in_unit(given.get("z_unit"))
    return fit_triangulated(in_unit, fit, given.get("threads"), given.get("triangles"), given.get("normal_derivatives"))


def _share_of(method: Keywords, names: Collection[str]) -> Keywords:
    return {name: value for name, value in method.items() if name in names}


def _panel_grid(surface: FittedSurface, bounds: Limits | None) -> Grid:
    shown = surface.bounds
    if bounds is not None:
        whole = picture_grid(surface.bounds, surface.crs, 1)
        shown = Target.of(TargetGrid(bounds=bounds, shape=(1, 1))).grid_for(whole).bounds
    elif surface.raster is not None:
        shown = _rugged_close_up(surface.raster)
    return picture_grid(shown, surface.crs, _PANEL_PIXELS)


def _rugged_close_up(raster: Raster) -> Bounds:
    excerpts = excerpts_with_data(raster, _CLOSE_UP, count=12)
    return max(excerpts, key=lambda excerpt: float(np.nanstd(excerpt.heights))).grid.bounds


def _draw_panels(layers: Sequence[Layer], titles: Sequence[str]) -> NDArray[np.object_]:
    from matplotlib import pyplot

    scale = scale_for(layers)
    rows = math.ceil(len(layers) / _MOST_IN_A_ROW)
    columns = math.ceil(len(layers) / rows)
    grid = layers[0].grid
    width, height = figure_size(grid.bounds, grid.crs, _PANEL_INCHES)
    size = (columns * (width - _SHARED_INCHES) + _SHARED_INCHES, rows * height)
    figure = pyplot.figure(figsize=size, layout="compressed")
    places = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    axes = places[: len(layers)]
    for ax, layer, title in zip(axes, layers, titles, strict=True):
        image = draw_layer(ax, layer, scale)
        draw_title(ax, title)
        ax.label_outer()
        ax.locator_params(axis="x", nbins=3)
    for spare in places[len(layers) :]:
        spare.remove()
    draw_colour_bar(list(axes), image, scale, pad=0.012)
    return axes
