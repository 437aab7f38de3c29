"""Several files of points as one set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from terrain.errors import InputError, OptionError
from terrain.grid.crs import same_plane
from terrain.grid.grid import Bounds, Grid
from terrain.grid.projection import Operation
from terrain.io.listing import describe
from terrain.io.points.files import is_las, read_point_file
from terrain.io.points.las import Selection
from terrain.io.points.points import Points, are_within, box_of, extent_of
from terrain.limits import require_memory
from terrain.mosaics.agreement import Agreement, Statement
from terrain.options.keywords import PointInput

_BYTES_OF_A_POINT = 24


class PointSet(NamedTuple):
    """All in the CRS and the unit of the first file."""

    points: Points
    extents: dict[int, Grid]
    """Where the points of each file lie, by its number. A file that gave none is left out."""


def read_point_set(
    names: Sequence[str],
    area: Grid | None,
    given: PointInput,
    *,
    crs: CRS | None = None,
    src_nodata: float | None = None,
    z_unit: str | None = None,
) -> PointSet:
    """LAS points outside `area` are dropped as they are read. An area with no CRS is in that of the first file."""
    selection = Selection(given.classes, area)
    are_las = [is_las(name) for name in names]
    is_mixed = any(are_las) and not all(are_las)
    parts: list[Points] = []
    count = 0
    for name, is_lidar in zip(names, are_las, strict=True):
        own = given.replace(
            columns=None if is_mixed and is_lidar else given.columns, classes=None if is_mixed else selection.classes
        )
        points, _ = read_point_file(name, own, heights=True, crs=crs, src_nodata=src_nodata, selection=selection)
        parts.append(points)
        if selection.area is not None and selection.area.crs is None:
            selection.area = replace(selection.area, crs=points.crs)
        count += points.x.size
        if len(parts) > 1:
            require_memory(_BYTES_OF_A_POINT * count, "Joining the points", "give --classes 2, or smaller --bounds")
    label = "Standard input" if list(names) == ["-"] else describe(names)
    selection.check(label)
    if count == 0 and area is not None:
        raise OptionError(f"{label} has no points in the area that is asked for; check it, and its CRS.")
    if count == 0:
        raise InputError(f"{label} holds no points.")
    return _joined(names, parts, z_unit)


def within(points: Points, bounds: Bounds) -> Points:
    keep = are_within(points.x, points.y, bounds)
    if not keep.any():
        shown = " ".join(f"{limit:.10g}" for limit in box_of(points.x, points.y))
        raise OptionError(f"No point lies within the bounds; the points reach {shown} (west, south, east, north).")
    return replace(points, x=points.x[keep], y=points.y[keep], z=points.z[keep])


def _joined(names: Sequence[str], parts: Sequence[Points], z_unit: str | None) -> PointSet:
    if len(parts) == 1:
        return PointSet(parts[0], {0: _extent(parts[0])})
    statements = [Statement.of(name, part.meaning, part.crs) for name, part in zip(names, parts, strict=True)]
    agreement = Agreement(statements, z_unit)
    crs, meaning = agreement.labels(statements[0])
    operations = _operations(parts, crs)
    converted = {
        number: _converted(part, statement.label, crs, operations, agreement.factor(statement, statements[0]))
        for number, (part, statement) in enumerate(zip(parts, statements, strict=True))
        if part.x.size
    }
    x, y, z = (np.concatenate(axis) for axis in zip(*converted.values(), strict=True))
    extents = {number: _extent(part) for number, part in converted.items()}
    return PointSet(Points.of(x, y, z, crs, meaning), extents)


def _operations(parts: Sequence[Points], crs: CRS | None) -> dict[str, Operation]:
    """One for all the files in each other CRS, by its spelling, so that no step shows between them."""
    foreign: dict[str, list[Points]] = {}
    for part in parts:
        if part.crs is not None and part.x.size and not same_plane(part.crs, crs):
            foreign.setdefault(part.crs.srs, []).append(part)
    operations = {}
    for spelling, group in foreign.items():
        assert crs is not None
        x = np.concatenate([part.x for part in group])
        y = np.concatenate([part.y for part in group])
        operations[spelling] = Operation.for_points(CRS(spelling), crs, x, y)
        operations[spelling].warn_if_ballpark()
    return operations


def _converted(points: Points, name: str, crs: CRS | None, operations: dict[str, Operation], factor: float) -> Points:
    x, y, z = points
    if crs is not None and points.crs is not None and points.crs.srs in operations:
        x, y = operations[points.crs.srs].forward(x, y)
        if np.isnan(x).any():
            raise InputError(f"{name} has points where {crs.name}, the CRS of the first file, is not defined.")
    if factor != 1:
        z = z * factor
    return Points(x, y, z, crs)


def _extent(points: Points) -> Grid:
    return extent_of(box_of(points.x, points.y), points.x.size, points.crs)
