"""Maps as georeferenced pictures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from terrain.api.docstrings import described
from terrain.api.kinds import Adjustment, Crs, Gradients, Like, Limits, Path, Shapes, Size, Source
from terrain.api.map_making import fulfil, stack_in
from terrain.api.relief_making import relief_request
from terrain.api.sources import open_surface
from terrain.choices import AttributeName, ColourMatch, Distances, ElementName, North, SlopeUnits, Support, TriAlgorithm
from terrain.io.listing import reusable
from terrain.io.xarray.stacks import layers_of
from terrain.model import defaults

if TYPE_CHECKING:
    from matplotlib.colors import Colormap


@described
def color_relief(
    source: Source,
    colors: Path | Colormap | None = None,
    shade: bool = False,
    *,
    attribute: AttributeName | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    match: ColourMatch = defaults.COLOUR_MATCH,
    units: SlopeUnits = defaults.SLOPE_UNITS,
    north: North = defaults.NORTH,
    azimuth: float = defaults.AZIMUTH,
    altitude: float = defaults.ALTITUDE,
    exaggeration: float = defaults.EXAGGERATION,
    multidirectional: bool = False,
    combined: bool = False,
    igor: bool = False,
    trigonometric: bool = False,
    zero_for_flat: bool = False,
    radius: int = defaults.RADIUS,
    algorithm: TriAlgorithm = defaults.TRI_ALGORITHM,
    resolution: Size | None = None,
    scale: Size | None = None,
    shape: tuple[int, int] | None = None,
    like: Like | None = None,
    bounds: Limits | None = None,
    crs: Crs | None = None,
    align: bool = False,
    bounds_crs: Crs | None = None,
    mask: Shapes | None = None,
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
    threads: int | None = None,
) -> xr.DataArray:
    """The heights, or any attribute, in colour. `write` makes a picture of it that a GIS opens ready to read.

    Colours that suit the values need one pass over them first, even for a lazy source. With both vmin and vmax, or a
    colour file without percentages, they need none.

    Returns:
        A uint8 (band, y, x) DataArray with red, green, blue and alpha. Voids are transparent.

    Example:
        >>> import terrain
        >>> terrain.color_relief(terrain.example_dem(), attribute="slope", shade=True).shape
        (4, 344, 403)
    """
    keywords = dict(locals())
    source = reusable(source)
    stack = stack_in(source)
    layers = [source] if stack is None else layers_of(stack)
    request = relief_request([open_surface(layer, keywords) for layer in layers], keywords)
    channels = fulfil(source, request, keywords)
    dim = "color" if "band" in channels.dims else "band"
    picture = channels.to_dataarray(dim, name="color_relief").transpose(..., dim, "y", "x")
    picture.encoding = {"grid_mapping": "spatial_ref", "coordinates": "spatial_ref"}
    return picture
