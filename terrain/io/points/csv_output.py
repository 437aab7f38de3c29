"""Writes points and their new attributes as CSV, with the user's own columns in front."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, count
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from terrain.errors import warn
from terrain.io.points.decimals import PLAIN_NUMBER, is_number
from terrain.io.points.points import Points
from terrain.io.points.table import Table
from terrain.io.vectors.vector_points import Fields

_FORMULA_STARTS = ("=", "+", "-", "@")
_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,17}")
_CODE = re.compile(r"0\d|\d{19}")


def write_csv(
    stream: TextIO, points: Points, table: Table | Fields | None, added: Mapping[str, NDArray[np.number]]
) -> None:
    """One row for each point, in order. A void is an empty field."""
    header, rows = _as_text(points, table)
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_inert, [*header, *names_beside(header, added)]))
    for row, *values in zip(rows, *added.values(), strict=True):
        writer.writerow([*map(_inert, row), *map(_field, values)])


def columns_of(points: Points, table: Table | Fields | None) -> tuple[list[str], list[NDArray]]:
    """The user's own columns, as `write_csv` names them. Text that is all numbers becomes numbers."""
    header, rows = _as_text(points, table)
    if isinstance(table, Table):
        return header, [_typed(column) for column in zip(*rows, strict=True)]
    own = [*(table or {}).values(), *points]
    return header, own[: len(header)]


def names_beside(header: Sequence[str], added: Iterable[str]) -> list[str]:
    """Names for new columns that none of the user's own has."""
    names = list(header)
    for name in added:
        names.append(_unused(name, names))
    return names[len(header) :]


def _as_text(points: Points, table: Table | Fields | None) -> tuple[list[str], Iterator[list[str]]]:
    if table is None:
        return ["x", "y", "z"], _bare_rows(points)
    if isinstance(table, Mapping):
        return _of_features(points, table)
    header = _header(table)
    return header, _rows(table, points, len(header))


def _typed(column: Sequence[str]) -> NDArray:
    """A code such as 007 stays text."""
    given = [text.strip() for text in column]
    if all(_WHOLE_NUMBER.fullmatch(text) for text in given):
        return np.array(given).astype(np.int64)
    if any(given) and all(PLAIN_NUMBER.fullmatch(text) and not _CODE.match(text) for text in given if text):
        return np.array([float(text or "nan") for text in given])
    return np.array(column, object)


def write_columns(stream: TextIO, columns: Mapping[str, NDArray]) -> None:
    """Under their names."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows((_inert(_text(value)) for value in row) for row in zip(*columns.values(), strict=True))


def _field(value: float) -> str:
    if math.isnan(value):
        return ""
    return str(value).removesuffix(".0")


def _bare_rows(points: Points) -> Iterator[list[str]]:
    return ([f"{value:.15g}" for value in point] for point in zip(*points, strict=True))


def _of_features(points: Points, fields: Fields) -> tuple[list[str], Iterator[list[str]]]:
    """The header and the rows: the features' own fields, and then their position."""
    header = list(fields)
    axes = [points.x, points.y] if np.isnan(points.z).all() else list(points)
    header += [_unused(name, header, "geometry") for name in "xyz"[: len(axes)]]
    rows = ([_text(value) for value in row] for row in zip(*fields.values(), *axes, strict=True))
    return header, rows


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        return _field(value)  # type: ignore[arg-type]
    return str(value)


def _header(table: Table) -> list[str]:
    given = table.columns.header or []
    width = table.layout.width
    if not table.layout.header:
        width = max(map(len, table.rows()))  # Only some of the rows may have remarks.
    header = given[:width]
    header += [f"column_{column + 1}" for column in range(len(header), width)]
    if not given:
        x_column, y_column = table.columns.indices[:2]
        header[x_column] = "x"
        header[y_column] = "y"
    return header


def _rows(table: Table, points: Points, width: int) -> Iterator[list[str]]:
    text = table.text
    x_column, y_column = table.columns.indices[:2]
    if text.encoding_is_guessed:
        warn(f"{text.name} is not Unicode, so it is read as Windows-1252; if its text looks wrong, give --encoding.")
    for fields, x, y in zip(table.rows(), points.x, points.y, strict=True):
        row = list(fields) + [""] * (width - len(fields))
        for column, value in ((x_column, x), (y_column, y)):
            if not (table.notation.is_decimal(".") and PLAIN_NUMBER.fullmatch(row[column])):
                row[column] = f"{value:.15g}"
        yield row


def _inert(field: str) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    bare = field.strip()
    is_formula = bare.startswith(_FORMULA_STARTS) and bare.strip("+-") and not is_number(bare)
    if is_formula:
        return f"'{field}"
    return field


def _unused(name: str, taken: Iterable[str], origin: str = "dem") -> str:
    folded = {other.casefold() for other in taken}
    numbered = (f"{name}_{origin}{number}" for number in count(2))
    choices = chain([name, f"{name}_{origin}"], numbered)
    return next(choice for choice in choices if choice not in folded)
