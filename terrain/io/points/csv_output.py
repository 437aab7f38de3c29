"""Writes points and their new attributes as CSV, with the user's own columns in front."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import Any, TextIO

from numpy.typing import NDArray

from terrain.errors import warn
from terrain.io.points.decimals import PLAIN_NUMBER, is_number
from terrain.io.points.points import Points
from terrain.io.points.table import Table

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(stream: TextIO, points: Points, table: Table | None, added: Mapping[str, NDArray[Any]]) -> None:
    """One row for each point, in order. A void is an empty field."""
    header = _header(table) if table else ["x", "y", "z"]
    rows = _rows(table, points, len(header)) if table else _bare_rows(points)
    for name in added:
        header.append(_unused(name, header))
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(header)
    for row, *values in zip(rows, *added.values(), strict=True):
        writer.writerow(row + ["" if math.isnan(value) else str(value).removesuffix(".0") for value in values])


def _bare_rows(points: Points) -> Iterator[list[str]]:
    return ([f"{value:.15g}" for value in point] for point in zip(*points, strict=True))


def _header(table: Table) -> list[str]:
    given = table.columns.header or []
    # Without a header of its own, a file may have remarks on only some of its rows.
    width = table.layout.width if table.layout.header else max(map(len, table.rows()))
    header = [_inert(given[c]) if c < len(given) else f"column_{c + 1}" for c in range(width)]
    if not given:
        header[table.columns.indices[0]], header[table.columns.indices[1]] = "x", "y"
    return header


def _rows(table: Table, points: Points, width: int) -> Iterator[list[str]]:
    text, (x_column, y_column) = table.text, table.columns.indices[:2]
    if text.encoding_is_guessed:
        warn(f"{text.name} is not Unicode, so it is read as Windows-1252; if its text looks wrong, give --encoding.")
    for fields, x, y in zip(table.rows(), points.x, points.y, strict=True):
        row = [_inert(field) for field in fields] + [""] * (width - len(fields))
        for column, value in ((x_column, x), (y_column, y)):
            if not (table.notation.is_decimal(".") and PLAIN_NUMBER.fullmatch(row[column])):
                row[column] = f"{value:.15g}"
        yield row


def _inert(field: str) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    bare = field.strip()
    return f"'{field}" if bare.startswith(_FORMULA_STARTS) and bare.strip("+-") and not is_number(bare) else field


def _unused(name: str, taken: Iterable[str]) -> str:
    folded = {other.casefold() for other in taken}
    choices = (name if n == 0 else f"{name}_dem" if n == 1 else f"{name}_dem{n}" for n in count())
    return next(choice for choice in choices if choice not in folded)
