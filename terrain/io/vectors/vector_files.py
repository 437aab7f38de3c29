"""Reads one layer of any vector file that GDAL knows. The libraries of the extra `vector` load when first needed."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import nullcontext
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from terrain.errors import InputError, import_extra
from terrain.grid.crs import parse_crs
from terrain.io.remote.downloads import local_copy
from terrain.io.remote.urls import is_remote
from terrain.io.vectors.plain_names import readable_as
from terrain.process import hidden, muted, process_is_ours

_EXTRA = "vector"

_SUFFIXES = (
    *(".gpkg", ".shp", ".shz", ".geojson", ".geojsonl", ".json", ".fgb", ".kml", ".kmz", ".gml", ".gpx"),
    *(".gdb", ".dxf", ".mif", ".sqlite", ".zip"),
)
_PARTS_OF_A_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg")
_LAYER_MARK = "|layername="
"""As QGIS writes the source of a layer."""
_TYPES = (r"Point", r"Line|Curve(?!Polygon)", r"Polygon|Surface")
_UNDEFINED_CRS = "undefined"
"""Starts the names of the systems that a GeoPackage has in place of none."""


def import_shapely() -> ModuleType:
    return import_extra("shapely", _EXTRA)


def import_pyogrio() -> ModuleType:
    """It would load pandas, which takes longer than most jobs, and which no command uses."""
    with hidden("geopandas", "pandas", "pyarrow") if process_is_ours.is_set() else nullcontext():
        return import_extra("pyogrio", _EXTRA)


def import_geopandas() -> ModuleType:
    return import_extra("geopandas", _EXTRA)


class Layer(NamedTuple):
    geometries: NDArray[np.object_]
    crs: CRS | None
    fields: dict[str, NDArray]


def is_vector_file(path: str | os.PathLike[str]) -> bool:
    """Judged by its name alone."""
    file = file_named_by(path)
    if is_remote(file):
        file = file.partition("?")[0]
    return file.lower().rstrip("/").endswith(_SUFFIXES)


def file_named_by(path: str | os.PathLike[str]) -> str:
    """Without the name of a layer."""
    return os.path.expanduser(os.fspath(path).partition(_LAYER_MARK)[0])


def vector_files_of(path: str) -> list[str]:
    """All that reading a layer touches. Nothing, if it is no vector file."""
    if not is_vector_file(path):
        return []
    file = file_named_by(path)
    stem, suffix = os.path.splitext(file)
    if suffix.lower() != ".shp":
        return [file]
    parts = (stem + spelt for ending in _PARTS_OF_A_SHAPEFILE for spelt in (ending, ending.upper()))
    return [file, *filter(os.path.isfile, parts)]


def read_layer(path: str, dimension: int | None, with_fields: bool) -> Layer:
    """The layer that the path names, or else the only one with geometries of this dimension."""
    pyogrio = import_pyogrio()
    shapely = import_shapely()
    file = file_named_by(path)
    if not os.path.exists(file) and not re.match(r"/vsi|\w\w+:", file):
        raise InputError(f"{file} does not exist; check the name and the folder.")
    try:
        # GDAL would remark on unclosed rings, which are closed here, and on bad geometries, which callers count.
        with local_copy(file) as copy, readable_as(copy) as local, muted(RuntimeWarning):
            layer = path.partition(_LAYER_MARK)[2] or _only_layer(local, file, dimension)
            about, _, geometries, values = pyogrio.raw.read(
                local, layer=layer, columns=None if with_fields else [], datetime_as_string=True
            )
        if geometries is None:
            raise InputError(f"{path} is a table with no geometries; give a GeoPackage, a Shapefile or GeoJSON.")
        shapes = shapely.from_wkb(geometries, on_invalid="fix")
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, shapely.errors.ShapelyError) as error:
        raise InputError(_explain(path, error)) from error
    crs = parse_crs(about["crs"])
    if crs is not None and crs.name.lower().startswith(_UNDEFINED_CRS):
        crs = None
    return Layer(shapes, crs, dict(zip(about["fields"], values, strict=True)))


def _only_layer(local: str, file: str, dimension: int | None) -> str:
    pyogrio = import_pyogrio()
    listed = pyogrio.list_layers(local)
    if not len(listed):
        raise InputError(f"{file} holds no vector layer; give a GeoPackage, a Shapefile or GeoJSON with features.")
    types = {name: kind for name, kind in listed if kind is not None} or dict(listed)
    names: Sequence[str] = list(types)
    if dimension is not None:
        pattern = f"{_TYPES[dimension]}|Unknown|Collection"
        names = [name for name in names if re.search(pattern, str(types[name]))] or names
    if len(names) > 1:  # A GPX file has five layers, whatever it holds.
        filled = [name for name in names if pyogrio.read_info(local, name, force_feature_count=True)["features"]]
        names = filled or names[:1]
    if len(names) > 1:
        raise InputError(f'{file} has the layers {", ".join(names)}; name one, as in "{file}{_LAYER_MARK}{names[0]}".')
    return names[0]


def _explain(path: str, error: Exception) -> str:
    reason = " ".join(str(error).split()).rstrip(".")
    if "not recognized as" in reason:
        return f"{path} is not a vector file in any format that GDAL reads; give a GeoPackage, a Shapefile or GeoJSON."
    return f"Cannot read {path}: {reason}; check the file and its name."
