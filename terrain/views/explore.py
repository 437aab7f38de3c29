"""Maps to pan and zoom in a notebook."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from terrain.aliases import ContourChoice, Source
from terrain.checks import number
from terrain.colour.scales import label_of
from terrain.colour.shading import Light
from terrain.errors import import_extra
from terrain.options.commands import LIT_BY_THE_VIEW, SURFACE
from terrain.options.groups import Options
from terrain.options.keywords import AttributeName, Drawing
from terrain.options.signatures import takes
from terrain.views.contouring import levels_chosen
from terrain.views.live.painter import ColourChoice, Look
from terrain.views.live.scene import Scene
from terrain.views.live.viewer import sides_for
from terrain.views.overlays import overlays_for

if TYPE_CHECKING:
    from ipyleaflet import Map

    from terrain.views.live.leaflet import LiveLayer
    from terrain.views.live.widget import Explorer

_OF_A_LIVE_MAP = (Drawing.only("cmap", "vmin", "vmax", "overlays"), LIT_BY_THE_VIEW, SURFACE)


@takes(_OF_A_LIVE_MAP)
def explore(
    source: Source,
    *,
    attribute: AttributeName = "elevation",
    height: int = 520,
    versus: Source | Mapping[str, object] | None = None,
    shade: bool = True,
    contours: ContourChoice = None,
    options: Options,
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
        contours: Draws labelled contours of the heights: True, or their interval, or a list of levels.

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
    style = options[Drawing]
    for module in ("ipywidgets", "anywidget"):
        import_extra(module, "notebook")
    from terrain.views.live.widget import Explorer

    sides = sides_for(source, versus, options)
    for side in sides:
        side.scene.check(attribute)
    colours = ColourChoice(style.cmap, style.vmin, style.vmax).checked()
    placed = overlays_for(style.overlays, sides[0].scene.grid)
    return Explorer(sides, Look(attribute, colours, Light(), bool(shade), levels_chosen(contours), placed), height)


@takes(_OF_A_LIVE_MAP)
def add_to_map(
    m: Map,
    source: Source,
    attribute: AttributeName = "elevation",
    *,
    name: str | None = None,
    opacity: float = 0.8,
    shade: bool = True,
    contours: ContourChoice = None,
    options: Options,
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
        contours: Draws labelled contours of the heights: True, or their interval, or a list of levels.

    Returns:
        An ipyleaflet layer, which is on the map. `m.remove(layer)` takes it off.

    Example:
        >>> import ipyleaflet, terrain
        >>> m = ipyleaflet.Map()
        >>> terrain.add_to_map(m, terrain.example_dem(), attribute="slope") in m.layers
        True
    """
    style = options[Drawing]
    import_extra("ipyleaflet", "notebook")
    from terrain.views.live.leaflet import LiveLayer

    scene = Scene(source, options)
    scene.check(attribute)
    look = Look(
        attribute,
        ColourChoice(style.cmap, style.vmin, style.vmax).checked(),
        Light(),
        bool(shade),
        levels_chosen(contours),
        (),
    )
    name = label_of(attribute, "") if name is None else str(name)
    return LiveLayer(scene, look, style.overlays, m, name=name, opacity=number("opacity", opacity, 0, 1))
