"""Geometries with their CRS, from a vector file, a GeoDataFrame or a single shape."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import field

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from terrain.errors import InputError, warn
from terrain.grid.crs import parse_crs
from terrain.io.vectors.vector_files import import_shapely, read_layer
from terrain.records import unique_record

POINTS = 0
LINES = 1
POLYGONS = 2
KINDS = ("points", "lines", "polygons")
"""By their dimension."""

_FIRST_COLLECTION_TYPE = 4
"""From this type id on, a shapely geometry is made of others."""


@unique_record
class Features:
    geometries: NDArray[np.object_]
    """Of shapely. A feature that has none holds None."""
    crs: CRS | None
    label: str
    """What a message calls them."""
    fields: Mapping[str, NDArray] = field(default_factory=dict)
    is_bare: bool = False
    """Whether they came as shapes alone, which cannot state a CRS."""

    def parts(self, dimension: int) -> tuple[NDArray[np.object_], NDArray[np.intp]]:
        """The single points, lines or polygons, and the feature that each belongs to. There is at least one."""
        shapely = import_shapely()
        parts, owners = single_parts(self.geometries)
        dimensions = shapely.get_dimensions(parts)
        is_wanted = dimensions == dimension
        if not is_wanted.any():
            others = " and ".join(KINDS[other] for other in np.unique(dimensions))
            instead = f", only {others}" if others else ""
            if self.geometries.size and not others:
                instead = ": the geometries of its features are missing, empty or malformed"
            raise InputError(f"{self.label} holds no {KINDS[dimension]}{instead}; give {KINDS[dimension]}.")
        return parts[is_wanted], owners[is_wanted]

    def warn_of_blanks(self) -> None:
        """GDAL reads a malformed geometry as none."""
        shapely = import_shapely()
        if blanks := np.count_nonzero(shapely.is_missing(self.geometries) | shapely.is_empty(self.geometries)):
            warn(
                f"{self.label}: skipped {blanks:,} of {self.geometries.size:,} features, "
                "whose geometries are missing, empty or malformed."
            )


def single_parts(geometries: NDArray[np.object_]) -> tuple[NDArray[np.object_], NDArray[np.intp]]:
    """With all collections taken apart and all that is empty left out, and the index that each part came from."""
    shapely = import_shapely()
    parts, owners = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(parts) >= _FIRST_COLLECTION_TYPE).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
    is_something = ~shapely.is_empty(parts)
    return parts[is_something], owners[is_something]


def is_geo_table(source: object) -> bool:
    """Whether it is a GeoDataFrame or a GeoSeries, without importing geopandas."""
    return hasattr(type(source), "total_bounds") and hasattr(type(source), "crs")


def features_of(source: object, dimension: int | None = None, *, with_fields: bool = False) -> Features:
    """From a path, a GeoDataFrame, a GeoSeries, a geometry, GeoJSON as a mapping, or a list of geometries.

    In a file with several layers, `dimension` picks the one that holds points, lines or polygons.
    """
    if isinstance(source, str | os.PathLike):
        layer = read_layer(os.fspath(source), dimension, with_fields)
        return Features(layer.geometries, layer.crs, os.fspath(source), layer.fields)
    if is_geo_table(source):
        return _of_table(source, with_fields)
    shapes = _shapes_in(source)
    crs = parse_crs(getattr(source, "crs", None))  # A geometry of odc-geo has one.
    return Features(np.array(shapes, object), crs, "The geometry", is_bare=crs is None)


def _of_table(table: object, with_fields: bool) -> Features:
    label = f"The {type(table).__name__}"
    geometry = getattr(table, "geometry", None)
    if geometry is None:
        raise InputError(f"{label} has no active geometry; choose its column with set_geometry.")
    fields = {}
    if with_fields and hasattr(table, "columns") and hasattr(table, "items"):
        fields = {str(name): column.to_numpy() for name, column in table.items() if column.dtype.name != "geometry"}
    return Features(np.asarray(geometry.values), geometry.crs, label, fields)


def _shapes_in(source: object) -> list[object]:
    shapely = import_shapely()
    if isinstance(source, shapely.Geometry):
        return [source]
    if isinstance(source, list | tuple | np.ndarray):
        return [shape for item in source for shape in _shapes_in(item)]
    described = getattr(source, "__geo_interface__", source)
    if not isinstance(described, Mapping):
        raise InputError(f"Expected a vector file, a GeoDataFrame or a geometry, not {type(source).__name__}.")
    if "features" in described:
        return _shapes_in(described["features"])
    if "geometry" in described:
        return _shapes_in(described["geometry"] or [])
    try:
        return [shapely.geometry.shape(described)]
    except (shapely.errors.ShapelyError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError("The mapping is no GeoJSON geometry; it needs a valid type and coordinates.") from error
