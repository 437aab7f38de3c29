"""The map functions. Each is `derive` with one attribute.

The keywords of the surface default to None, because a surface that is fitted already has its own.
"""

from collections.abc import Sequence
from typing import get_args

import xarray as xr

from terrain.api.docstrings import described
from terrain.api.kinds import Adjustment, Crs, Gradients, Like, Limits, Shapes, Size, Source
from terrain.api.map_making import ignoring_other_maps_keywords, make_maps
from terrain.choices import (
    AttributeName,
    CurvatureKind,
    Distances,
    ElementName,
    North,
    SlopeUnits,
    Support,
    TriAlgorithm,
)
from terrain.errors import choose
from terrain.model import defaults

_CURVATURES = {kind: f"{kind}_curvature" for kind in get_args(CurvatureKind)}


@described
def derive(
    source: Source,
    attributes: Sequence[AttributeName],
    *,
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
) -> xr.Dataset:
    """Any set of maps, in one pass over one surface.

    Example:
        >>> import terrain
        >>> maps = terrain.derive(terrain.example_dem(), ["slope", "aspect"], scale=2)
        >>> list(maps), maps.slope.shape
        (['slope', 'aspect'], (688, 806))
    """
    return make_maps(source, attributes, locals())


@ignoring_other_maps_keywords
@described
def resample(
    source: Source,
    *,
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
    """Heights on another grid. A finer grid samples the surface, and a coarser one averages it.

    Heights keep their unit, and voids neither grow nor shrink.

    Example:
        >>> import terrain
        >>> terrain.resample(terrain.example_dem(), scale=4).shape
        (1376, 1612)
    """
    (resampled,) = make_maps(source, "elevation", locals()).values()
    return resampled


@ignoring_other_maps_keywords
@described
def slope(
    source: Source,
    *,
    units: SlopeUnits = defaults.SLOPE_UNITS,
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
    """The steepness of the ground, in any CRS.

    Example:
        >>> import terrain
        >>> terrain.slope(terrain.example_dem(), units="percent").attrs["units"]
        'percent'
    """
    return make_maps(source, "slope", locals())["slope"]


@ignoring_other_maps_keywords
@described
def aspect(
    source: Source,
    *,
    north: North = defaults.NORTH,
    trigonometric: bool = False,
    zero_for_flat: bool = False,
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
    """The downhill direction in degrees, clockwise from north, in [0, 360). NaN on level ground.

    Example:
        >>> import terrain
        >>> bool(terrain.aspect(terrain.example_dem()).max() < 360)
        True
    """
    return make_maps(source, "aspect", locals())["aspect"]


@ignoring_other_maps_keywords
@described
def hillshade(
    source: Source,
    *,
    azimuth: float = defaults.AZIMUTH,
    altitude: float = defaults.ALTITUDE,
    exaggeration: float = defaults.EXAGGERATION,
    multidirectional: bool = False,
    combined: bool = False,
    igor: bool = False,
    north: North = defaults.NORTH,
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
    """Shaded relief as uint8, from 1 (dark) to 255 (lit), with 0 for no data.

    Example:
        >>> import terrain
        >>> terrain.hillshade(terrain.example_dem(), azimuth=270).dtype
        dtype('uint8')
    """
    return make_maps(source, "hillshade", locals())["hillshade"]


@ignoring_other_maps_keywords
@described
def curvature(
    source: Source,
    kind: CurvatureKind = defaults.CURVATURE,
    *,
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
    """How the ground bends, per metre. Convex is positive, except in the Laplacian, which is z_xx + z_yy.

    Example:
        >>> import terrain
        >>> terrain.curvature(terrain.example_dem(), "profile").name
        'profile_curvature'
    """
    name = choose("kind of curvature", kind, _CURVATURES)
    return make_maps(source, name, locals())[name]
