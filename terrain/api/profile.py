"""Heights and attributes along a line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from terrain.api.route import Route
from terrain.api.sources import Source, open_source
from terrain.engine.outputs import DISTANCES
from terrain.engine.planning import own_grid, surface_of
from terrain.engine.sampling import sample
from terrain.errors import InputError, OptionError, choose, warn
from terrain.grid.crs import parse_crs, same_plane
from terrain.grid.grid import Floats, Grid
from terrain.grid.memory import require_memory
from terrain.grid.numbers import number
from terrain.grid.projection import project
from terrain.io.points.points import Points
from terrain.views.keywords import SURFACE_AND_GROUND, check_keywords

_SAMPLES_TO_A_PIXEL, _FEWEST_STEPS, _MOST_STEPS = 2, 200, 10**6
_BYTES_TO_A_SAMPLE = 200


def profile(
    source: Source,
    points: Any,
    attributes: Sequence[str] = ("elevation", "slope"),
    *,
    spacing: float | None = None,
    crs: Any = None,
    distances: str = "ground",
    **options: Any,
) -> xr.Dataset:
    """Heights and attributes along a line, by distance on the ground. `plot` draws the result.

    Args:
        source: A DataArray, a path or a fitted surface. Only the parts along the line are read.
        points: The line's vertices: (x, y) pairs, a shapely LineString, or what `read_points` returns.
            Legs are straight on a projected map, and take the shortest way between longitudes and latitudes.
        attributes: As for `derive`. The slope is that of the ground, whichever way the line runs.
        spacing: Metres between samples; by default about half a pixel. Each vertex is a sample too.
        crs: The CRS of the points, if it is not the source's.
        distances: "ground" for metres, or "map" for the units of the points as they are.
        options: The keywords of `derive` for the surface, the heights and the maps, such as `adjuster` or `units`.

    Returns:
        A variable for each attribute along `distance`, with `x` and `y` in the source's CRS. NaN in voids and outside.
    """
    check_keywords(options, (*SURFACE_AND_GROUND, "azimuth", "altitude", "exaggeration", "multidirectional"))
    options = {name: value for name, value in options.items() if value is not None}
    surface = surface_of(open_source(source), options)
    crs = parse_crs(points.crs if crs is None and isinstance(points, Points) else crs)
    if crs is not None and surface.crs is None:
        raise InputError(f"The points are in {crs.name}, but the DEM has no CRS; state it with src_crs= of read.")
    route = Route(points, crs or surface.crs, choose("distances", distances, DISTANCES))

    def positions(along: Floats) -> tuple[Floats, Floats]:
        return _in_crs(surface.crs, crs, *route.at(along))

    if spacing is None:
        spacing = route.length / _steps_for(own_grid(surface), *positions(np.linspace(0, route.length, 1001)))
    along = _stations(route, spacing)
    x, y = positions(along)
    variables = {
        band.name: (
            "distance",
            np.where(values, values, np.float32(np.nan)) if values.dtype == np.uint8 else values,
            {"long_name": band.long_name, "units": band.units},
        )
        for band, values in sample(surface, x, y, attributes, distances=distances, **options)
    }
    if np.isnan(surface(x, y)).all():
        warn("The line meets no heights; give its points as (x, y) in the DEM's CRS, or state theirs with crs=.")
    coordinates = {"distance": ("distance", along, {"units": route.units}), "x": ("distance", x), "y": ("distance", y)}
    return xr.Dataset(variables, coordinates, surface._method | ({"crs": surface.crs.to_wkt()} if surface.crs else {}))


def _in_crs(wanted: CRS | None, given: CRS | None, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return (x, y) if same_plane(wanted, given) else project(given, wanted, x, y)


def _steps_for(grid: Grid, x: Floats, y: Floats) -> int:
    """From evenly spaced positions. The median ignores a leap at the antimeridian."""
    pixels = np.hypot(*map(np.diff, grid.to_pixels(x, y)))
    crossed = np.median(pixels[np.isfinite(pixels)]) * pixels.size if np.isfinite(pixels).any() else 0
    return math.ceil(np.clip(_SAMPLES_TO_A_PIXEL * crossed, _FEWEST_STEPS, _MOST_STEPS))


def _stations(route: Route, spacing: Any) -> Floats:
    """The multiples of the spacing, and the vertices, which replace any that are all but the same."""
    spacing = number("spacing", spacing)
    if spacing <= 0:
        raise OptionError(f"spacing must be greater than zero; got {spacing:g}.")
    count = math.ceil(min(route.length / spacing, 1e18))
    require_memory(count * _BYTES_TO_A_SAMPLE, f"A profile of {count:,} samples", "choose a larger spacing")
    nearest = np.rint(route.vertices / spacing)
    taken = nearest[np.abs(route.vertices - nearest * spacing) < 1e-6 * min(spacing, route.length)]
    return np.union1d(np.setdiff1d(np.arange(count), taken) * spacing, route.vertices)
