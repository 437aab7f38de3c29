"""Points from features: their positions, and heights from their geometry or from a field."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from terrain.errors import InputError, OptionError, warn
from terrain.grid.vertical import has_vertical
from terrain.io.points import names
from terrain.io.points.columns import ColumnsOption, height_meaning
from terrain.io.points.decimals import is_no_value
from terrain.io.points.points import Points
from terrain.io.vectors.features import LINES, POINTS, Features, features_of
from terrain.io.vectors.vector_files import import_shapely
from terrain.kernels.planes import Floats
from terrain.model.meaning import Meaning

Fields = Mapping[str, NDArray]

_OPTION = "--columns (columns= in Python)"
_GEOMETRY = "geometry"
_HEIGHT_OF_A_LINE = "contour"


def read_vector_points(
    source: object, columns: ColumnsOption, crs: CRS | None, *, heights: bool
) -> tuple[Points, Fields, str]:
    """The points, each one's fields, and what messages call them. With `heights`, contour lines give their vertices."""
    shapely = import_shapely()
    features = features_of(source, POINTS, with_fields=True)
    dimensions = shapely.get_dimensions(features.geometries)
    takes_lines = heights and LINES in dimensions
    parts, owners = features.parts(LINES if takes_lines else POINTS)
    if takes_lines and POINTS in dimensions:
        spot_heights, their_owners = features.parts(POINTS)
        parts = np.concatenate([parts, spot_heights])
        owners = np.concatenate([owners, their_owners])
    if skipped := features.geometries.size - np.unique(owners).size:
        warn(f"{features.label}: skipped {skipped:,} of {features.geometries.size:,} features, which are no points.")
    is_ring = shapely.is_closed(parts) & (shapely.get_dimensions(parts) == LINES)
    vertices, part = shapely.get_coordinates(parts, include_z=True, return_index=True)
    is_last = np.diff(part, append=-1) != 0
    is_new = ~(is_last & is_ring[part])
    x, y, z = np.ascontiguousarray(vertices[is_new].T)
    fields = {name: values[owners[part[is_new]]] for name, values in features.fields.items()}
    meaning = Meaning()
    if heights:
        z, meaning = _heights(features, z, fields, _chosen(columns), crs or features.crs)
    if not has_vertical(crs):
        meaning = meaning.yielding_to(crs, features.crs)
    return Points.of(x, y, z, crs or features.crs, meaning), fields, features.label


def _chosen(columns: ColumnsOption) -> str | None:
    """The geometry gives the position, so only the height is chosen."""
    if columns is None:
        return None
    entries = columns.split(",") if isinstance(columns, str) else columns
    if not isinstance(entries, Sequence) or len(entries) not in (1, 3):
        raise OptionError(f"For vector features, {_OPTION} names just the field of heights; got {columns!r}.")
    return str(entries[-1]).strip()


def _heights(
    features: Features, own: Floats, fields: Fields, chosen: str | None, crs: CRS | None
) -> tuple[Floats, Meaning]:
    """`own` is the third coordinate. Many programs fill it with zeros, so that alone is no height."""
    if chosen is None and np.nan_to_num(own).any():
        _warn_of_lost_heights(features, own, fields)
        return own, Meaning()
    chosen = chosen or _named_as_height(features, fields)
    is_negated = chosen.startswith("-")
    name = chosen.removeprefix("-")
    if name == _GEOMETRY and name not in fields:
        z = own
    else:
        name = _look_up(features, name)
        z = _as_numbers(features, name, fields[name])
    return -z if is_negated else z, height_meaning(name, is_negated, crs)


def _warn_of_lost_heights(features: Features, own: Floats, fields: Fields) -> None:
    """Editing a feature often resets its third coordinate, and leaves its field."""
    listed = list(fields)
    for name in (listed[index] for index in names.find(listed, f"{names.HEIGHT} {_HEIGHT_OF_A_LINE}")):
        if fields[name].dtype.kind in "iuf" and (lost := np.count_nonzero((own == 0) & (np.abs(fields[name]) >= 1))):
            warn(
                f"{features.label}: {lost:,} of {own.size:,} points have a z of 0, but another height in the field "
                f"{name!r}; to take that, name it with {_OPTION}."
            )
            return


def _named_as_height(features: Features, fields: Fields) -> str:
    listed = list(fields)
    found = names.find(listed, f"{names.HEIGHT} {_HEIGHT_OF_A_LINE}") or names.find(listed, names.VAGUE_HEIGHT)
    if len(found) == 1:
        return listed[found[0]]
    if found:
        raise InputError(
            f"{features.label} has several fields that could be the height; "
            f"choose from {_listed([listed[index] for index in found])} with {_OPTION}."
        )
    way_out = f"choose from {_listed(listed)} with {_OPTION}" if listed else "give points that have them"
    raise InputError(f"{features.label} has no heights, in its geometries or in a field named as one; {way_out}.")


def _look_up(features: Features, wanted: str) -> str:
    for spelling in (str, str.casefold, names.stem):
        matches = [name for name in features.fields if spelling(name) == spelling(wanted)]
        if len(matches) == 1:
            return matches[0]
    raise OptionError(
        f"{features.label} has no field {wanted!r}; choose from {_listed([*features.fields, _GEOMETRY])}."
    )


def _as_numbers(features: Features, name: str, values: NDArray) -> Floats:
    if values.dtype.kind in "iuf":
        return values.astype(np.float64)
    numbers = np.full(values.size, np.nan)
    for index, value in enumerate(values):
        text = str(value).strip()
        if text == "<NA>" or is_no_value(text):
            continue
        with suppress(ValueError):
            numbers[index] = float(text)
            continue
        raise InputError(f"The field {name!r} of {features.label} holds {text[:30]!r}, which is no number; correct it.")
    return numbers


def _listed(fields: Sequence[str]) -> str:
    return ", ".join(repr(name[:30]) for name in fields[:20])
