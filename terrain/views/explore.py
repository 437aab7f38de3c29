"""Maps to pan and zoom in a notebook."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from matplotlib.colors import Colormap

from terrain.api.docstrings import described
from terrain.api.kinds import Adjustment, Crs, Gradients, Source
from terrain.choices import AttributeName, Distances, ElementName, North, SlopeUnits, Support
from terrain.errors import import_extra
from terrain.grid.numbers import number
from terrain.model import defaults
from terrain.views.colours import label_of
from terrain.views.contouring import ContourChoice, levels_chosen
from terrain.views.live.painter import ColourChoice, Look
from terrain.views.live.scene import Scene
from terrain.views.live.viewer import sides_for
from terrain.views.overlays import Overlays, overlays_for
from terrain.views.relief import Light

if TYPE_CHECKING:
    from ipyleaflet import Map

    from terrain.views.live.leaflet import LiveLayer
    from terrain.views.live.widget import Explorer


@described
def explore(
    source: Source,
    *,
    attribute: AttributeName = "elevation",
    height: int = 520,
    versus: Source | Mapping[str, object] | None = None,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    shade: bool = True,
    contours: ContourChoice = None,
    overlays: Overlays | None = None,
    units: SlopeUnits = defaults.SLOPE_UNITS,
    north: North = defaults.NORTH,
    element: ElementName | None = None,
    gradients: Gradients | None = None,
    adjuster: Adjustment | None = None,
    support: Support | None = None,
    smooth: float | None = None,
    fill: int | None = None,
    rounded_to: float | None = None,
    z_unit: str | None = None,
    distances: Distances = defaults.DISTANCES,
    band: int | str | None = None,
    src_crs: Crs | None = None,
    src_nodata: float | None = None,
    src_encoding: str | None = None,
) -> Explorer:
    """A map to pan, zoom and question in a notebook: values under the cursor, profiles, and a swipe.

    Only the visible window is computed, from the surface and at the screen's resolution, so the map stays smooth at
    any zoom and the DEM may be larger than memory. It needs the `notebook` extra.

    Args:
        source: A DataArray, a path or a fitted surface.
        attribute: What to show first. `cmap`, `vmin` and `vmax` are for it alone.
        height: The map's height in screen pixels.
        versus: The right side of a swipe: a second DEM or surface, or keywords of `fit` such as `{"smooth": 2}`.
        shade: Whether to light the ground under the colours.

    Returns:
        A widget, which shows when it is a cell's last value. Read or set its `bounds` and its `line`, read its
            `profile` and its `data`, and `save` it.

    Example:
        >>> import terrain
        >>> view = terrain.explore(terrain.example_dem(), attribute="slope", contours=True)
        >>> view.bounds = (-84.29, 36.565, -84.21, 36.615)
        >>> view.line = [(-84.28, 36.57), (-84.22, 36.61)]
        >>> list(view.profile)
        ['elevation', 'slope']
    """
    keywords = dict(locals())
    for module in ("ipywidgets", "anywidget"):
        import_extra(module, "notebook")
    from terrain.views.live.widget import Explorer

    sides = sides_for(source, versus, keywords)
    for side in sides:
        side.scene.check(attribute)
    colours = ColourChoice(cmap, vmin, vmax).checked()
    placed = overlays_for(overlays, sides[0].scene.grid)
    return Explorer(sides, Look(attribute, colours, Light(), bool(shade), levels_chosen(contours), placed), height)


@described
def add_to_map(
    m: Map,
    source: Source,
    attribute: AttributeName = "elevation",
    *,
    name: str | None = None,
    opacity: float = 0.8,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    shade: bool = True,
    contours: ContourChoice = None,
    overlays: Overlays | None = None,
    units: SlopeUnits = defaults.SLOPE_UNITS,
    north: North = defaults.NORTH,
    element: ElementName | None = None,
    gradients: Gradients | None = None,
    adjuster: Adjustment | None = None,
    support: Support | None = None,
    smooth: float | None = None,
    fill: int | None = None,
    rounded_to: float | None = None,
    z_unit: str | None = None,
    distances: Distances = defaults.DISTANCES,
    band: int | str | None = None,
    src_crs: Crs | None = None,
    src_nodata: float | None = None,
    src_encoding: str | None = None,
) -> LiveLayer:
    """Put the explorer's live picture on a map of ipyleaflet or leafmap, over its base map. It needs no tile server.

    The layer is computed again after each pan and zoom, and has a legend and the values under the cursor. If the map's
    centre is off the DEM, the map moves to it. It needs the `notebook` extra.

    Args:
        m: An `ipyleaflet.Map`, or a `leafmap.Map`.
        source: A DataArray, a path or a fitted surface, with a CRS.
        attribute: What to show.
        name: The layer's name in the map's list. By default, that of the attribute.
        opacity: From 0, which is clear, to 1.
        shade: Whether to light the ground under the colours.

    Returns:
        An ipyleaflet layer, which is on the map. `m.remove(layer)` takes it off.

    Example:
        >>> import ipyleaflet, terrain
        >>> m = ipyleaflet.Map()
        >>> terrain.add_to_map(m, terrain.example_dem(), attribute="slope") in m.layers
        True
    """
    keywords = dict(locals())
    import_extra("ipyleaflet", "notebook")
    from terrain.views.live.leaflet import LiveLayer

    scene = Scene(source, keywords)
    scene.check(attribute)
    look = Look(attribute, ColourChoice(cmap, vmin, vmax).checked(), Light(), bool(shade), levels_chosen(contours), ())
    name = label_of(attribute, "") if name is None else str(name)
    return LiveLayer(scene, look, overlays, m, name=name, opacity=number("opacity", opacity, 0, 1))
