"""Opens a point file of either kind, and checks what comes out of it."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from pyproj import CRS

from terrain.errors import InputError, OptionError, warn
from terrain.grid.grid import Grid
from terrain.grid.units import map_unit
from terrain.io.points import las
from terrain.io.points.columns import is_geographic
from terrain.io.points.points import Points
from terrain.io.points.table import Table
from terrain.io.points.text import Text
from terrain.io.reading.decoding import Decoding, SentinelWatch, parse_nodata
from terrain.io.reading.formats.text_grids import header_of
from terrain.io.reading.opening.file_checks import RASTER_SIGNATURES
from terrain.io.remote.downloads import local_copy
from terrain.io.vectors.features import is_geo_table
from terrain.io.vectors.vector_files import is_vector_file
from terrain.io.vectors.vector_points import Fields, read_vector_points
from terrain.model.quantity import DEPTH, differ
from terrain.options.keywords import PointInput

_STANDARD_INPUT = "-"


def read_point_file(
    path: str | os.PathLike[str],
    given: PointInput,
    *,
    heights: bool,
    crs: CRS | None = None,
    src_nodata: float | None = None,
    selection: las.Selection | None = None,
) -> tuple[Points, Table | Fields | None]:
    """The points, and the table or the fields that they came with. With `heights`, rows with none are left out.

    A `selection` that several files share chooses the points of a LAS file, which may then give none.
    """
    columns = given.columns
    classes = given.classes
    if is_geo_table(path) or (isinstance(path, str | os.PathLike) and is_vector_file(path)):
        if classes is not None:
            raise OptionError("Only LAS and LAZ files have classes; leave out --classes.")
        points, fields, name = read_vector_points(path, columns, crs, heights=heights)
        if heights:
            points = _with_heights(name, points, src_nodata)
        _check_degrees(name, points, None)
        if heights and columns is None:
            _check_depths(name, points, "--columns with a minus sign before the field's name")
        return points, None if heights else fields
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Points are read from a path or a GeoDataFrame, not from a {type(path).__name__}.")
    name = "Standard input" if path == _STANDARD_INPUT else os.fspath(path)
    with _opened(path) as stream:
        start = stream.read(2048)
        stream.seek(0)
        if start.startswith(RASTER_SIGNATURES) or header_of(start):
            raise InputError(
                f"{name} is a raster, not a file of points; use terrain resample (terrain.read in Python)."
            )
        if start.startswith(las.SIGNATURE):
            if columns is not None:
                raise OptionError(f"{name} is a LAS or LAZ file, which has no columns to choose; leave out --columns.")
            points = _read_las(name, stream, classes, crs, selection)
            table = None
        else:
            if classes is not None:
                raise OptionError(f"{name} is not a LAS or LAZ file, so it has no classes; leave out --classes.")
            table = Table.open(Text.read(name, stream, given.encoding), columns, crs, given.decimal, heights=heights)
            points = table.points()
    if points.x.size == 0:
        return points, table
    if heights:
        points = _with_heights(name, points, src_nodata)
    _check_degrees(name, points, table)
    if table:
        _check_map_unit(name, points, table)
    if heights and table and columns is None:
        x, y, z = table.columns.indices
        _check_depths(name, points, f"--columns {x + 1},{y + 1},-{z + 1}")
    return points, table


def is_las(path: str) -> bool:
    """A pipe is not looked into, since it can be read only once."""
    if path == _STANDARD_INPUT or not os.path.isfile(os.path.expanduser(path)):
        return False
    with _opened(path) as stream:
        return stream.read(len(las.SIGNATURE)) == las.SIGNATURE


def stated_extent(path: str, crs: CRS | None) -> Grid | None:
    """Where the points lie, if the file has a header that says so."""
    if not is_las(path):
        return None
    with _opened(path) as stream:
        return las.las_extent(path, stream, crs)


def _read_las(
    name: str, stream: BinaryIO, classes: int | Iterable[int] | None, crs: CRS | None, shared: las.Selection | None
) -> Points:
    if shared is not None:
        return las.read_las(name, stream, shared, crs)
    selection = las.Selection(classes)
    points = las.read_las(name, stream, selection, crs)
    selection.check(name)
    if points.x.size == 0:
        raise InputError(f"{name} holds no points.")
    return points


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    try:
        with _stream_of(path) as file:
            if file.seekable():
                yield file
            else:
                yield io.BytesIO(file.read())
    except FileNotFoundError as error:
        raise InputError(f"{os.fspath(path)} does not exist; check the path.") from error
    except OSError as error:
        raise InputError(f"{os.fspath(path)} cannot be read: {error.strerror or error}.") from error


@contextmanager
def _stream_of(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    if path == _STANDARD_INPUT:
        yield sys.stdin.buffer
        return
    with local_copy(os.fspath(path)) as local, open(os.path.expanduser(local), "rb") as file:
        yield file


def _with_heights(name: str, points: Points, nodata: float | None) -> Points:
    decoding = Decoding(parse_nodata(nodata))
    keep = ~np.isnan(decoding.heights(points.z, points.z.dtype))
    if not keep.any():
        raise InputError(f"No row of {name} has a height; choose another column with --columns (columns= in Python).")
    if skipped := keep.size - np.count_nonzero(keep):
        rows = "row" if skipped == 1 else "rows"
        warn(f"{name}: skipped {skipped:,} {rows} with no height, of {keep.size:,}.")
        points = replace(points, x=points.x[keep], y=points.y[keep], z=points.z[keep])
    SentinelWatch(name).check(points.z, Decoding())
    return points


def _check_degrees(name: str, points: Points, table: Table | None) -> None:
    if points.crs is None:
        return
    could_be_degrees = np.abs(points.y).max() <= 90 and np.abs(points.x).max() <= 360
    if points.crs.is_geographic and points.crs.axis_info[0].unit_name == "degree" and not could_be_degrees:
        raise InputError(
            f"{name} reaches x = {points.x[np.abs(points.x).argmax()]:.10g} and "
            f"y = {points.y[np.abs(points.y).argmax()]:.10g}, which are not a longitude and a latitude; "
            "give the points' true CRS, or the order of the columns with --columns (columns= in Python)."
        )
    named_as_degrees = table is not None and is_geographic(table.columns.header or [], table.columns.indices)
    if points.crs.is_projected and could_be_degrees and named_as_degrees:
        raise OptionError(
            f"{name} holds longitudes and latitudes, but the CRS given for it, {points.crs.name}, is projected; "
            "leave it out, or give a geographic one."
        )


def _check_map_unit(name: str, points: Points, table: Table) -> None:
    stated = table.map_unit()
    if points.crs is not None and stated is not None and differ(stated, map_unit(points.crs)):
        warn(
            f"{name} gives x and y in {stated.name}, but they are taken in {map_unit(points.crs).name}, "
            f"the unit of {points.crs.name}; give a CRS in {stated.name}."
        )


def _check_depths(name: str, points: Points, way_out: str) -> None:
    quantity = points.meaning.under(points.crs)
    if quantity.name == DEPTH and not quantity.is_downward and np.count_nonzero(points.z > 0) > points.z.size / 2:
        warn(
            f"{name}: the depths are positive and are used as they are, so the deepest point is the highest; "
            f"{way_out} (columns= in Python) turns them into heights."
        )
