"""Heights and attributes at the user's points."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, TextIO, cast

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from terrain.engine.outputs import at_points
from terrain.errors import InputError, warn
from terrain.grid.crs import parse_crs
from terrain.grid.projection import reproject
from terrain.io.points.columns import is_geographic, parse_columns, position_columns
from terrain.io.points.csv_output import columns_of, names_beside, write_csv
from terrain.io.points.files import read_point_file
from terrain.io.points.points import Points
from terrain.io.points.table import Table
from terrain.io.vectors.features import POINTS, features_of, is_geo_table
from terrain.io.vectors.vector_files import import_geopandas, import_shapely
from terrain.io.vectors.vector_points import Fields
from terrain.jobs.rasters import open_surface
from terrain.jobs.requests import request_for, warn_of_idle_parameters
from terrain.options.groups import Options
from terrain.options.keywords import Places, PointInput

if TYPE_CHECKING:
    import pandas as pd
    from geopandas import GeoDataFrame

_ROW = "row"


def write_samples(stream: TextIO, source: object, path: str, attributes: object, options: Options) -> None:
    """The points of a file as CSV, with the DEM's attributes at each."""
    points, table = _read(path, options)
    write_csv(stream, points, table, _values_at(source, points, attributes, options))


def table_of_samples(source: object, places: object, attributes: object, options: Options) -> pd.DataFrame:
    """The user's own table, with a column for each attribute."""
    points, frame = _as_frame(places, options)
    added = _values_at(source, points, attributes, options)
    new_names = names_beside([str(name) for name in frame.columns], added)
    return frame.assign(**dict(zip(new_names, added.values(), strict=True)))


def _read(source: object, options: Options) -> tuple[Points, Table | Fields | None]:
    return read_point_file(cast(str, source), options[PointInput], heights=False, crs=parse_crs(options[Places].crs))


def _values_at(source: object, points: Points, attributes: object, options: Options) -> dict[str, NDArray]:
    surface = open_surface(source, options)
    request = request_for(attributes, options)
    warn_of_idle_parameters(request.attributes, options)
    if points.crs is not None and surface.crs is None:
        label = surface.raster.label if surface.raster else "the surface"
        raise InputError(
            f"The points are in {points.crs.name}, but {label} has no CRS; give it with --src-crs (src_crs=)."
        )
    x, y = reproject(points.crs, surface.crs, points.x, points.y)
    added = {band.name: band.as_floats(values) for band, values in at_points(surface, x, y, request)}
    voids = np.count_nonzero(np.all([np.isnan(values) for values in added.values()], axis=0))
    if voids:
        warn(f"{voids:,} of {x.size:,} points have no value: they lie outside the DEM or in its voids.")
    return added


def _as_frame(places: object, options: Options) -> tuple[Points, pd.DataFrame]:
    """The points, and a table with a row for each."""
    import pandas as pd

    crs = parse_crs(options[Places].crs)
    if is_geo_table(places):
        return _of_geometries(places, options)
    if isinstance(places, pd.DataFrame):
        return _of_columns(places, options[PointInput], crs), places
    if isinstance(places, str | os.PathLike):
        points, table = _read(places, options)
    elif isinstance(places, Points):
        points, table = Points(places.x, places.y, places.z, crs or places.crs), None
    else:
        frame = pd.DataFrame(_pairs(places), columns=["x", "y"])
        return _of_columns(frame, PointInput(), crs), frame
    header, columns = columns_of(points, table)
    return points, pd.DataFrame(dict(enumerate(columns))).set_axis(header, axis=1)


def _of_geometries(places: object, options: Options) -> tuple[Points, pd.DataFrame]:
    geopandas = import_geopandas()
    frame = geopandas.GeoDataFrame(geometry=places) if isinstance(places, geopandas.GeoSeries) else places
    geometry = cast("GeoDataFrame", frame).geometry
    points, fields = _read(geopandas.GeoDataFrame({_ROW: np.arange(len(geometry))}, geometry=geometry.values), options)
    rows = cast("GeoDataFrame", frame).iloc[cast(Fields, fields)[_ROW]].copy()
    if (rows.geom_type != "Point").any():  # A multipoint gives a row for each of its points.
        rows[geometry.name] = geopandas.points_from_xy(points.x, points.y, crs=geometry.crs)
    return points, rows


def _of_columns(frame: pd.DataFrame, given: PointInput, crs: CRS | None) -> Points:
    header = [str(name) for name in frame.columns]
    indices = position_columns("The table", header, parse_columns(given.columns), crs)
    try:
        x, y = (frame.iloc[:, index].to_numpy(float, na_value=np.nan) for index in indices)
    except (TypeError, ValueError) as error:
        raise InputError(f"The table's {' and '.join(header[index] for index in indices)} must be numbers.") from error
    if crs is None and is_geographic(header, indices):
        crs = CRS(4326)
    return Points(x, y, np.full(x.size, np.nan), crs)


def _pairs(places: object) -> NDArray:
    """A tuple of two arrays is x and y. Anything else has a row for each point."""
    if hasattr(places, "geom_type") or (isinstance(places, list) and all(hasattr(one, "geom_type") for one in places)):
        return import_shapely().get_coordinates(features_of(places).parts(POINTS)[0])
    try:
        rows = np.atleast_2d(np.asarray(places, float))
    except (TypeError, ValueError):
        rows = np.empty(0)
    if isinstance(places, tuple) and len(rows) == 2 and not (rows.shape == (2, 2) and isinstance(places[0], tuple)):
        rows = rows.T
    if rows.ndim != 2 or rows.shape[1] != 2:
        raise InputError("Give the points as a table, a file, (x, y) pairs, or a tuple of the arrays x and y.")
    return rows
