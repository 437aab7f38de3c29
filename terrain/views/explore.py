"""A map to pan and zoom in a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from terrain.api.sources import Source, open_source
from terrain.engine.planning import make_plan
from terrain.errors import import_extra
from terrain.gridded.method import METHOD_OPTIONS
from terrain.model.surface import Surface
from terrain.views.keywords import SURFACE_AND_GROUND, check_keywords
from terrain.views.scene import Scene

if TYPE_CHECKING:
    from terrain.views.widget import Explorer


def explore(source: Source, *, attribute: str = "elevation", height: int = 520, **options: Any) -> Explorer:
    """A map to pan and zoom in a notebook, with controls for the attribute, the method and the light.

    Only the visible window is computed, from the surface and at the screen's resolution, so the map stays smooth at
    any zoom and the DEM may be larger than memory. It needs the `notebook` extra.

    Args:
        source: A DataArray, a path or a fitted surface.
        attribute: What to show first.
        height: The map's height in screen pixels.
        options: `element`, `gradients`, `adjuster`, `support`, `smooth`, `z_unit`, `distances`, `units` and `north`,
            as for `derive`.

    Returns:
        A widget, which shows when it is a cell's last value. Its `bounds` are the (west, south, east, north) of the
        view: read them to compute that window, or set them to go there.
    """
    for module in ("ipywidgets", "anywidget"):
        import_extra(module, "notebook")
    from terrain.views.widget import Explorer

    check_keywords(options, SURFACE_AND_GROUND)
    opened = open_source(source)
    make_plan(opened, [attribute], **options)  # A mistake in the call is raised here, not shown in the map.
    method = {name: options.pop(name) for name in METHOD_OPTIONS if name in options}
    return Explorer(Scene(opened, options), attribute, None if isinstance(opened, Surface) else method, height)
