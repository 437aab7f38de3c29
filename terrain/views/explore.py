"""A map to pan and zoom in a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING

from terrain.api.docstrings import described
from terrain.api.keywords import given_for
from terrain.api.kinds import Adjustment, Crs, Gradients, Source
from terrain.api.requests import request_for
from terrain.api.sources import open_surface
from terrain.choices import AttributeName, Distances, ElementName, North, SlopeUnits, Support
from terrain.engine.plan import make_plan
from terrain.errors import import_extra
from terrain.gridded.method import Method
from terrain.model import defaults
from terrain.views.scene import Scene

if TYPE_CHECKING:
    from terrain.views.widget import Explorer


@described
def explore(
    source: Source,
    *,
    attribute: AttributeName = "elevation",
    height: int = 520,
    units: SlopeUnits = defaults.SLOPE_UNITS,
    north: North = defaults.NORTH,
    element: ElementName | None = None,
    gradients: Gradients | None = None,
    adjuster: Adjustment | None = None,
    support: Support | None = None,
    smooth: float | None = None,
    z_unit: str | None = None,
    distances: Distances = defaults.DISTANCES,
    band: int | str | None = None,
    src_crs: Crs | None = None,
    src_nodata: float | None = None,
    src_encoding: str | None = None,
) -> Explorer:
    """A map to pan and zoom in a notebook, with controls for the attribute, the method and the light.

    Only the visible window is computed, from the surface and at the screen's resolution, so the map stays smooth at
    any zoom and the DEM may be larger than memory. It needs the `notebook` extra.

    Args:
        source: A DataArray, a path or a fitted surface.
        attribute: What to show first.
        height: The map's height in screen pixels.

    Returns:
        A widget, which shows when it is a cell's last value. Its `bounds` are the (west, south, east, north) of the
        view: read them to compute that window, or set them to go there.

    Example:
        >>> import terrain
        >>> view = terrain.explore(terrain.example_dem(), attribute="slope")
        >>> view.bounds = (-84.29, 36.565, -84.21, 36.615)
    """
    keywords = dict(locals())
    for module in ("ipywidgets", "anywidget"):
        import_extra(module, "notebook")
    from terrain.views.widget import Explorer

    surface = open_surface(source, keywords)
    make_plan(surface, request_for([attribute], keywords))  # A mistake in the call is raised here, not shown.
    if surface is source:
        return Explorer(Scene(surface, None, keywords), attribute, None, height)
    return Explorer(Scene(surface, surface._raster, keywords), attribute, given_for(Method.choose, keywords), height)
