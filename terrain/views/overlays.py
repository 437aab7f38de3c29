"""The user's own points, lines and polygons, drawn over a map."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterator, Sequence
from numbers import Real

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from pyproj import CRS

from terrain.aliases import Overlays
from terrain.errors import InputError, warn
from terrain.grid.grid import Bounds, Grid
from terrain.grid.projection import reproject, wrap_longitude
from terrain.io.points.files import read_point_file
from terrain.io.points.points import Points
from terrain.io.vectors.features import LINES, POINTS, POLYGONS, Features, features_of, single_parts
from terrain.io.vectors.vector_files import import_shapely, is_vector_file
from terrain.kernels.planes import Floats
from terrain.options.keywords import PointInput
from terrain.records import record

_COLOURS = ("#1f5fd1", "#d7191c", "#111111", "#c510b5", "#008f7a")
_MOST_POINTS = 30_000
_PIECES_ACROSS = 64
"""A straight side bends in another CRS, so it is cut into pieces first."""


@record
class Overlay:
    points: Floats
    """Rows of x and y."""
    strokes: Floats
    """The same for lines and outlines, with NaN between one and the next."""
    colour: str

    def artists(self, bounds: Bounds) -> Iterator[Artist]:
        if self.strokes.size:
            casing = withStroke(linewidth=3, foreground="#ffffffc0")
            yield Line2D(*self.strokes, color=self.colour, linewidth=1.5, path_effects=[casing])
        points = self.points[:, _is_within(self.points, bounds)]
        points = points[:, :: math.ceil(points.shape[1] / _MOST_POINTS) or 1]
        if points.size:
            size = float(np.clip(120 / math.sqrt(points.shape[1]), 1, 6))  # A dense cloud must not hide the ground.
            edge = {"markeredgecolor": "white", "markeredgewidth": size / 8}
            yield Line2D(*points, color=self.colour, linestyle="", marker="o", markersize=size, **edge)  # type: ignore[arg-type]


def overlays_for(given: Overlays | None, dem: Grid, onto: Grid | None = None) -> list[Overlay]:
    """In the CRS of `onto`, which is the DEM by default. What states no CRS is in the DEM's."""
    onto = onto or dem
    overlays = []
    for source, colour in zip(_each_source(given), itertools.cycle(_COLOURS)):
        points, strokes, crs = _vertices_of(source)
        points = moved_onto(points, crs or dem.crs, onto)
        strokes = moved_onto(strokes, crs or dem.crs, onto)
        if not _meets(np.hstack([points, strokes]), onto.bounds):
            warn("An overlay lies wholly off the DEM; give it with its CRS, or as (x, y) in the DEM's.")
        overlays.append(Overlay(points, strokes, colour))
    return overlays


def _each_source(given: Overlays | None) -> Sequence[object]:
    """A list holds several, unless it is made of pairs or of plain geometries."""
    if given is None:
        return []
    if not isinstance(given, list | tuple):
        return [given]
    if given and (all(map(_is_pair, given)) or all(hasattr(item, "wkb_hex") for item in given)):
        return [given]
    return given


def _is_pair(item: object) -> bool:
    return isinstance(item, list | tuple) and len(item) == 2 and all(isinstance(part, Real) for part in item)


def _vertices_of(source: object) -> tuple[Floats, Floats, CRS | None]:
    nothing = np.empty((2, 0))
    if isinstance(source, str | os.PathLike) and not is_vector_file(source):
        source, _ = read_point_file(source, PointInput(), heights=False)
    if isinstance(source, Points):
        return np.array([source.x, source.y]), nothing, source.crs
    if isinstance(source, list | tuple) and source and all(map(_is_pair, source)):
        source = np.array(source, float)
    if isinstance(source, np.ndarray) and source.dtype.kind in "fiu":
        if source.ndim != 2 or source.shape[1] not in (2, 3):
            raise InputError(f"An overlay of points needs a row of x and y for each; this one is {source.shape}.")
        return source.T[:2].astype(float), nothing, None
    features = features_of(source)
    return *_vertices_of_features(features), features.crs


def _vertices_of_features(features: Features) -> tuple[Floats, Floats]:
    shapely = import_shapely()
    parts, _ = single_parts(features.geometries)
    dimensions = shapely.get_dimensions(parts)
    points = shapely.get_coordinates(parts[dimensions == POINTS])
    lines = np.concatenate([parts[dimensions == LINES], shapely.get_rings(parts[dimensions == POLYGONS])])
    if lines.size:
        west, south, east, north = shapely.total_bounds(lines)
        lines = shapely.segmentize(lines, max(east - west, north - south) / _PIECES_ACROSS or 1)
    vertices, line_of = shapely.get_coordinates(lines, return_index=True)
    strokes = np.insert(vertices, np.flatnonzero(np.diff(line_of)) + 1, np.nan, axis=0)
    return points.T, strokes.T


def moved_onto(vertices: Floats, crs: CRS | None, onto: Grid) -> Floats:
    moved = np.full(vertices.shape, np.nan)
    is_known = np.isfinite(vertices).all(axis=0)
    if is_known.any():
        x, y = reproject(crs, onto.crs, *vertices[:, is_known])
        moved[:, is_known] = wrap_longitude(x, onto), y
    return moved


def _is_within(points: Floats, bounds: Bounds) -> Floats:
    x, y = points
    west, south, east, north = bounds
    return (west <= x) & (x <= east) & (south <= y) & (y <= north)


def _meets(vertices: Floats, bounds: Bounds) -> bool:
    """Whether the box around them does. With nothing to draw, nothing is amiss."""
    if not vertices.size:
        return True
    lowest = np.fmin.reduce(vertices, axis=1)
    highest = np.fmax.reduce(vertices, axis=1)
    return bool((lowest <= bounds[2:]).all() and (highest >= bounds[:2]).all())
