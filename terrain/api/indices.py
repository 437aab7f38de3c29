"""The map functions that compare a pixel with those around it. They are measured on the result's pixels."""

import xarray as xr

from terrain.api.docstrings import described
from terrain.api.kinds import Adjustment, Crs, Gradients, Like, Limits, Shapes, Size, Source
from terrain.api.map_making import ignoring_other_maps_keywords, make_maps
from terrain.choices import Distances, ElementName, Support, TriAlgorithm
from terrain.model import defaults


@ignoring_other_maps_keywords
@described
def tpi(
    source: Source,
    *,
    radius: int = defaults.RADIUS,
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
    """The topographic position index: how far a pixel lies above the mean of the others in a square around it.

    Example:
        >>> import terrain
        >>> terrain.tpi(terrain.example_dem(), radius=10).name
        'tpi'
    """
    return make_maps(source, "tpi", locals())["tpi"]


@ignoring_other_maps_keywords
@described
def tri(
    source: Source,
    *,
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
    """The terrain ruggedness index: how much a pixel's height differs from those of its eight neighbours.

    Example:
        >>> import terrain
        >>> bool(terrain.tri(terrain.example_dem(), algorithm="wilson").min() >= 0)
        True
    """
    return make_maps(source, "tri", locals())["tri"]


@ignoring_other_maps_keywords
@described
def roughness(
    source: Source,
    *,
    radius: int = defaults.RADIUS,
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
    """The highest less the lowest height in a square around each pixel.

    Example:
        >>> import terrain
        >>> terrain.roughness(terrain.example_dem(), scale=0.5).shape
        (172, 202)
    """
    return make_maps(source, "roughness", locals())["roughness"]
