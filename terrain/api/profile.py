"""Heights and attributes along a line."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from pyproj import CRS

from terrain.api.docstrings import described
from terrain.api.keywords import Keywords
from terrain.api.kinds import Adjustment, Crs, Gradients, Path, Source
from terrain.api.lines import lines_of
from terrain.api.requests import request_for
from terrain.api.route import Route, Vertices
from terrain.api.sources import open_surface
from terrain.choices import AttributeName, Distances, ElementName, North, SlopeUnits, Support
from terrain.engine.sampling import sample
from terrain.errors import InputError, OptionError, warn
from terrain.grid.crs import parse_crs, same_plane
from terrain.grid.memory import require_memory
from terrain.grid.numbers import number
from terrain.grid.projection import project
from terrain.kernels.planes import Floats
from terrain.model import defaults
from terrain.model.surface import Surface

_SAMPLES_TO_A_PIXEL = 2
_FEWEST_STEPS = 200
_MOST_STEPS = 10**6
_BYTES_TO_A_SAMPLE = 200


@described
def profile(
    source: Source,
    points: Vertices | Path,
    attributes: Sequence[AttributeName] = ("elevation", "slope"),
    *,
    spacing: float | None = None,
    crs: Crs | None = None,
    distances: Distances = defaults.DISTANCES,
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
    element: ElementName | None = None,
    gradients: Gradients | None = None,
    adjuster: Adjustment | None = None,
    support: Support | None = None,
    smooth: float | None = None,
    fill: int | None = None,
    rounded_to: float | None = None,
    z_unit: str | None = None,
    band: int | str | None = None,
    src_crs: Crs | None = None,
    src_nodata: float | None = None,
    src_encoding: str | None = None,
) -> xr.Dataset:
    """Heights and attributes along a line, by distance on the ground. `plot` draws the result.

    The slope is that of the ground, whichever way the line runs.

    Args:
        source: A DataArray, a path or a fitted surface. Only the parts along the line are read.
        points: The line's vertices: (x, y) pairs, a shapely LineString, or what `read_points` returns; or a
            GeoDataFrame or a file, with its CRS, that holds one line or its points.
            Legs are straight on a projected map, and take the shortest way between longitudes and latitudes.
        spacing: Metres between samples; by default about half a pixel. Each vertex is a sample too.
        crs: The CRS of the points, if it is not the source's.
        distances: "ground" for metres, or "map" for the units of the points as they are.

    Returns:
        A variable for each attribute along `distance`, with `x` and `y` in the source's CRS. NaN in voids and outside.

    Example:
        >>> import terrain
        >>> line = terrain.profile(terrain.example_dem(), [(-84.38, 36.5), (-84.25, 36.6)], spacing=100)
        >>> list(line), line.distance.values[:3].tolist()
        (['elevation', 'slope'], [0.0, 100.0, 200.0])
    """
    keywords = locals()
    return profile_on(open_surface(source, keywords), points, attributes, keywords, crs, spacing)


def profile_on(
    surface: Surface,
    points: Vertices | Path,
    attributes: Sequence[str],
    keywords: Keywords,
    crs: Crs | None = None,
    spacing: float | None = None,
) -> xr.Dataset:
    """`keywords` are those of `derive` for the ground and the attributes."""
    request = request_for(attributes, {**keywords, "crs": None})
    lines = lines_of(points, parse_crs(crs))
    line_crs = _crs_of(lines.crs, surface)
    route = Route(lines.only(), line_crs, request.ground.is_true_to_scale)
    if spacing is None:
        spacing = route.length / _steps_for(route, line_crs, surface)
    along = _stations(route, spacing)
    x, y = _on_surface(*route.at(along), line_crs, surface)
    variables = {
        band.name: ("distance", band.as_floats(values), band.attrs) for band, values in sample(surface, x, y, request)
    }
    if np.isnan(surface(x, y)).all():
        warn("The line meets no heights; give its points as (x, y) in the DEM's CRS, or state theirs with crs=.")
    coordinates = {"distance": ("distance", along, {"units": route.units}), "x": ("distance", x), "y": ("distance", y)}
    attrs = dict(surface._method)
    if surface.crs:
        attrs["crs"] = surface.crs.to_wkt()
    return xr.Dataset(variables, coordinates, attrs)


def _crs_of(crs: CRS | None, surface: Surface) -> CRS | None:
    if crs is not None and surface.crs is None:
        raise InputError(f"The points are in {crs.name}, but the DEM has no CRS; state it with src_crs= of read.")
    return crs or surface.crs


def _on_surface(x: Floats, y: Floats, crs: CRS | None, surface: Surface) -> tuple[Floats, Floats]:
    if same_plane(surface.crs, crs):
        return x, y
    return project(crs, surface.crs, x, y)


def _steps_for(route: Route, crs: CRS | None, surface: Surface) -> int:
    """From evenly spaced positions. The median ignores a leap at the antimeridian."""
    x, y = _on_surface(*route.at(np.linspace(0, route.length, 1001)), crs, surface)
    columns, rows = surface._grid.to_pixels(x, y)
    pixels = np.hypot(np.diff(columns), np.diff(rows))
    known = pixels[np.isfinite(pixels)]
    if not known.size:
        return _FEWEST_STEPS
    crossed = np.median(known) * pixels.size
    return math.ceil(np.clip(_SAMPLES_TO_A_PIXEL * crossed, _FEWEST_STEPS, _MOST_STEPS))


def _stations(route: Route, spacing: float) -> Floats:
    """The multiples of the spacing, and the vertices, which replace any that are all but the same."""
    spacing = number("spacing", spacing)
    if spacing <= 0:
        raise OptionError(f"spacing must be greater than zero; got {spacing:g}.")
    count = math.ceil(min(route.length / spacing, 1e18))
    require_memory(count * _BYTES_TO_A_SAMPLE, f"A profile of {count:,} samples", "choose a larger spacing")
    nearest = np.rint(route.vertices / spacing)
    is_same = np.abs(route.vertices - nearest * spacing) < 1e-6 * min(spacing, route.length)
    multiples = np.setdiff1d(np.arange(count), nearest[is_same])
    return np.union1d(multiples * spacing, route.vertices)
