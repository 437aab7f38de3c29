"""The lines of a profile, in any form that users have them."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from terrain.api.route import Vertices
from terrain.errors import InputError
from terrain.io.points.files import read_point_file
from terrain.io.points.points import Points
from terrain.io.vectors.features import LINES, POINTS, Features, features_of, is_geo_table
from terrain.io.vectors.libraries import import_shapely
from terrain.io.vectors.vector_files import is_vector_file

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_WRITTEN_OUT = re.compile(rf"\s*(?:LINESTRING\s*\()?\s*({_NUMBER}(?:[\s,;]+{_NUMBER}){{3,}})\s*\)?\s*", re.IGNORECASE)


class Lines(NamedTuple):
    vertices: list[Vertices]
    """Those of each line."""
    crs: CRS | None = None
    label: str = "The line"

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
            return _of_features(features_of(source, LINES), crs)
        source, _ = read_point_file(source, heights=False, crs=crs)
    if isinstance(source, Points):
        return Lines([source], crs or source.crs)
    if is_geo_table(source) or hasattr(source, "geom_type"):
        return _of_features(features_of(source), crs)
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
    lines, _ = features.parts(LINES)
    features.warn_of_blanks()
    chains: list[list[np.ndarray]] = []
    for vertices in map(shapely.get_coordinates, lines):
        if chains and np.array_equal(chains[-1][-1][-1], vertices[0]):
            chains[-1].append(vertices[1:])
        else:
            chains.append([vertices])
    return Lines([np.concatenate(chain) for chain in chains], crs or features.crs, features.label)
