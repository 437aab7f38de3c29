"""Heights and attributes along lines, in any form that users have those."""

from __future__ import annotations

import math
import os
import re
from typing import NamedTuple, TextIO

import numpy as np
import xarray as xr
from pyproj import CRS

from terrain.checks import number
from terrain.engine.outputs import at_points
from terrain.errors import InputError, OptionError, warn
from terrain.grid.crs import parse_crs, same_plane
from terrain.grid.projection import project
from terrain.grid.route import Route, Vertices
from terrain.io.points.csv_output import write_columns
from terrain.io.points.files import read_point_file
from terrain.io.points.names import find
from terrain.io.points.points import Points
from terrain.io.vectors.features import LINES, POINTS, Features, features_of, is_geo_table
from terrain.io.vectors.vector_files import import_shapely, is_vector_file
from terrain.io.writing.atomic import PathLike
from terrain.jobs.rasters import open_surface
from terrain.jobs.requests import request_for, warn_of_idle_parameters
from terrain.kernels.planes import Floats
from terrain.limits import require_memory
from terrain.model.request import Request
from terrain.model.surface import FittedSurface
from terrain.options.groups import Options
from terrain.options.keywords import Places, PointInput

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_WRITTEN_OUT = re.compile(rf"\s*(?:LINESTRING\s*\()?\s*({_NUMBER}(?:[\s,;]+{_NUMBER}){{3,}})\s*\)?\s*", re.IGNORECASE)
_WORDS_FOR_A_NAME = ("name", "label", "title")
_SAMPLES_TO_A_PIXEL = 2
_FEWEST_STEPS = 200
_MOST_STEPS = 10**6
_BYTES_TO_A_SAMPLE = 200


class Lines(NamedTuple):
    vertices: list[Vertices]
    """Those of each line."""
    crs: CRS | None = None
    label: str = "The line"
    names: list[str] | None = None
    """Those of the features, if they have any."""

    def only(self) -> Vertices:
        if len(self.vertices) > 1:
            raise InputError(f"{self.label} holds {len(self.vertices):,} separate lines; give one at a time.")
        return self.vertices[0]


def lines_of(source: Vertices | str | os.PathLike[str], crs: CRS | None) -> Lines:
    """`crs` is the user's word, which outranks that of the source."""
    if isinstance(source, str) and (written := _WRITTEN_OUT.fullmatch(source)):
        return Lines([_pairs(written[1])], crs)
    if isinstance(source, str | os.PathLike):
        if is_vector_file(source):
            return _of_features(features_of(source, LINES, with_fields=True), crs)
        source, _ = read_point_file(source, PointInput(), heights=False, crs=crs)
    if isinstance(source, Points):
        return Lines([source], crs or source.crs)
    if is_geo_table(source) or hasattr(source, "geom_type"):
        return _of_features(features_of(source, with_fields=True), crs)
    return Lines([source], crs)


def _pairs(text: str) -> Vertices:
    numbers = [float(number) for number in re.findall(_NUMBER, text)]
    if len(numbers) % 2:
        raise InputError(f"The line has {len(numbers)} numbers; give an x and a y for each point.")
    return list(zip(numbers[::2], numbers[1::2], strict=True))


def _of_features(features: Features, crs: CRS | None) -> Lines:
    """Lines that follow on from each other are one. Points alone are the vertices of one."""
    shapely = import_shapely()
    dimensions = shapely.get_dimensions(features.geometries)
    if POINTS in dimensions and LINES not in dimensions:
        points, _ = features.parts(POINTS)
        features.warn_of_blanks()
        return Lines([shapely.get_coordinates(points)], crs or features.crs, features.label)
    lines, owners = features.parts(LINES)
    features.warn_of_blanks()
    chains: list[list[np.ndarray]] = []
    firsts = []
    for vertices, owner in zip(map(shapely.get_coordinates, lines), owners, strict=True):
        if chains and np.array_equal(chains[-1][-1][-1], vertices[0]):
            chains[-1].append(vertices[1:])
        else:
            chains.append([vertices])
            firsts.append(owner)
    return Lines(
        [np.concatenate(chain) for chain in chains], crs or features.crs, features.label, _names_of(features, firsts)
    )


def _names_of(features: Features, owners: list[int]) -> list[str] | None:
    """From the field that is called a name, or else the first one of text."""
    fields = list(features.fields)
    named = [fields[index] for word in _WORDS_FOR_A_NAME for index in find(fields, word)]
    of_text = [field for field in fields if isinstance(features.fields[field][owners[0]], str)]
    for field in (*named, *of_text):
        return ["" if name is None or name != name else str(name) for name in features.fields[field][owners]]
    return None


def profiles_of(source: object, points: Vertices | PathLike, attributes: object, options: Options) -> xr.Dataset:
    """Several lines follow one another. `line` then numbers them from 1, and `name` has their names."""
    surface = open_surface(source, options)
    request = request_for(attributes, options)
    warn_of_idle_parameters(request.attributes, options)
    places = options[Places]
    lines = lines_of(points, parse_crs(places.crs))
    profiles = [profile_on(surface, vertices, request, lines.crs, places.spacing) for vertices in lines.vertices]
    if len(profiles) == 1:
        return profiles[0]
    counts = [profile.distance.size for profile in profiles]
    labels = {"line": np.arange(len(profiles)) + 1, "name": lines.names}
    joined = xr.concat(profiles, "distance")
    for label, values in labels.items():
        if values is not None:
            joined = joined.assign_coords({label: ("distance", np.repeat(values, counts))}).set_xindex(label)
    return joined


def write_profiles(stream: TextIO, source: object, line: str, attributes: object, options: Options) -> None:
    """As CSV."""
    profiles = profiles_of(source, line, attributes, options)
    names = ("line", "distance", "x", "y", *map(str, profiles), "name")
    write_columns(stream, {name: profiles[name].values for name in names if name in profiles.variables})


def profile_on(
    surface: FittedSurface, vertices: Vertices, request: Request, crs: CRS | None, spacing: float | None = None
) -> xr.Dataset:
    line_crs = _crs_of(crs, surface)
    route = Route(vertices, line_crs, request.ground.is_true_to_scale)
    if spacing is None:
        spacing = route.length / _steps_for(route, line_crs, surface)
    along = _stations(route, spacing)
    x, y = _on_surface(*route.at(along), line_crs, surface)
    variables = {
        band.name: ("distance", band.as_floats(values), band.attrs)
        for band, values in at_points(surface, x, y, request)
    }
    if np.isnan(surface(x, y)).all():
        warn("The line meets no heights; give its points as (x, y) in the DEM's CRS, or state theirs with crs=.")
    coordinates = {"distance": ("distance", along, {"units": route.units}), "x": ("distance", x), "y": ("distance", y)}
    attrs = dict(surface.tags)
    if surface.crs:
        attrs["crs"] = surface.crs.to_wkt()
    return xr.Dataset(variables, coordinates, attrs)


def _crs_of(crs: CRS | None, surface: FittedSurface) -> CRS | None:
    if crs is not None and surface.crs is None:
        raise InputError(f"The points are in {crs.name}, but the DEM has no CRS; state it with src_crs= of read.")
    return crs or surface.crs


def _on_surface(x: Floats, y: Floats, crs: CRS | None, surface: FittedSurface) -> tuple[Floats, Floats]:
    if same_plane(surface.crs, crs):
        return x, y
    return project(crs, surface.crs, x, y)


def _steps_for(route: Route, crs: CRS | None, surface: FittedSurface) -> int:
    """From evenly spaced positions. The median ignores a leap at the antimeridian."""
    x, y = _on_surface(*route.at(np.linspace(0, route.length, 1001)), crs, surface)
    columns, rows = surface.grid.to_pixels(x, y)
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
