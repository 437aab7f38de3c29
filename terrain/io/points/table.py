"""Reads the rows of a text file of points."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
from pyproj import CRS

from terrain.errors import InputError, choose, warn
from terrain.grid.grid import Floats
from terrain.grid.units import Unit, local_crs, stated_unit
from terrain.io.points import names
from terrain.io.points.columns import (
    Columns,
    ColumnsOption,
    choose_columns,
    height_meaning,
    is_geographic,
    parse_columns,
)
from terrain.io.points.decimals import Notation, is_number
from terrain.io.points.layout import Layout, find_layout
from terrain.io.points.points import Points
from terrain.io.points.text import SPACES, Text, is_comment, split, split_record, trim
from terrain.records import record

_LINES_PER_BLOCK = 1000


@record
class Table:
    """A text file whose layout, columns and notation are settled."""

    text: Text
    layout: Layout
    columns: Columns
    notation: Notation
    crs: CRS | None

    @classmethod
    def open(cls, text: Text, columns: ColumnsOption, crs: CRS | None, decimal: str | None, *, heights: bool) -> Table:
        given = parse_columns(columns)
        unsigned = [entry.removeprefix("-") for entry in given]
        wanted_names = [entry for entry in unsigned if not entry.isdecimal()]
        try:
            layout = find_layout(text, wanted_names)
        except csv.Error as error:
            raise InputError(f"{text.name} is not a table of points ({error}); save it as CSV.") from error
        chosen = choose_columns(text.name, layout, given, crs, 3 if heights else 2)
        if decimal is None:
            examples = chain.from_iterable(map(layout.column, chosen.indices))
            notation = Notation.shown_by(examples, layout.separator)
        else:
            notation = choose("decimal mark", decimal, {mark: Notation.with_decimal(mark) for mark in ".,"})
        if crs is None and chosen.header and is_geographic(chosen.header, chosen.indices):
            crs = CRS.from_epsg(4326)
        return cls(text, layout, chosen, notation, crs)

    def name_of(self, column: int) -> str:
        """A column's name with its unit, or nothing if it has none."""
        rows = (self.columns.header or [], self.layout.units or [])
        return " ".join(row[column] for row in rows if column < len(row))

    def points(self) -> Points:
        """One point for each of `rows()`. z is NaN where a row has no height, and everywhere if none was asked for."""
        blocks = []
        lines = self._lines()
        number = self.layout.first_line
        while block := list(islice(lines, _LINES_PER_BLOCK)):
            values = self._parse_clean(block)
            used = len(block)
            if values is None:
                values, used = self._parse_any(block, lines, number)
            blocks.append(values)
            number += used
        if not sum(block.shape[1] for block in blocks):
            raise InputError(f"{self.text.name} holds no points below its header.")
        x, y, *heights = np.concatenate(blocks, axis=1)
        if not heights:
            return Points(x, y, np.full_like(x, np.nan), self.crs)
        z = heights[0]
        if self.columns.negate_z:
            z = -z
        meaning = height_meaning(self.name_of(self.columns.indices[2]), self.columns.negate_z, self.crs)
        return Points.of(x, y, z, self.crs or local_crs(self.map_unit()), meaning)

    def map_unit(self) -> Unit | None:
        """That which the header gives to both x and y."""
        of_x, of_y = (names.height_unit(self.name_of(column)) for column in self.columns.indices[:2])
        return stated_unit(of_x) if of_x == of_y else None

    def rows(self) -> Iterator[list[str]]:
        """The fields of each row of data, as they are written."""
        lines = self._lines()
        for line in lines:
            fields, _ = self._record(line, lines)
            if fields:
                yield fields

    def _lines(self) -> Iterator[str]:
        return islice(self.text.lines(), self.layout.first_line - 1, None)

    def _parse_clean(self, block: list[str]) -> Floats | None:
        """The quick way, for a block in which each line is empty or a full row with plain numbers. Otherwise None."""
        layout = self.layout
        indices = self.columns.indices
        joined = "".join(block)
        if "." in joined and not self.notation.is_decimal("."):
            return None
        has_open_quote = joined.count('"') % 2 == 1
        if not trim(joined) or has_open_quote:
            return None
        if 0 not in indices and any(map(is_comment, block)):  # It would pass for a label.
            return None
        if layout.separator != "," and self.notation.is_decimal(","):
            joined = joined.replace(",", ".")
        if layout.separator != SPACES:
            for end in (layout.separator, "\n"):
                joined = joined.replace(layout.separator + end, f"{layout.separator}nan{end}")
        lines = list(filter(None, joined.split("\n")))
        # Every column is read, if only its first letter, so that a row with a field too many is noticed.
        row = np.dtype([(str(column), "f8" if column in indices else "U1") for column in range(layout.width)])
        delimiter = None if layout.separator == SPACES else layout.separator
        try:
            rows = np.loadtxt(lines, row, comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
            values = np.array([rows[str(column)] for column in indices])
        except ValueError:
            return None
        is_clean = len(rows) == len(lines) and np.isfinite(values[:2]).all() and not np.isinf(values).any()
        return values if is_clean else None

    def _parse_any(self, block: list[str], following: Iterator[str], first_line: int) -> tuple[Floats, int]:
        """The values in a block, and the count of lines read: its last record may run on into `following`."""
        lines = chain(block, following)
        rows = []
        used = 0
        while used < len(block):
            line = next(lines)
            try:
                fields, length = self._record(line, lines)
                if fields:
                    rows.append(self._values(fields))
            except (ValueError, csv.Error) as problem:
                raise self.text.bad_line(first_line + used, problem) from None
            if not fields and self._hides_a_point(line):
                label = self._comment_mark(line)
                warn(f"{self.text.name}: rows that start with {label!r} are skipped; relabel any that is a point.")
            used += length
        return np.array(rows, np.float64).reshape(-1, len(self.columns.indices)).T, used

    def _record(self, line: str, following: Iterator[str]) -> tuple[list[str], int]:
        """A row's fields, or none for a comment, an empty row or a repeated header; and the count of its lines."""
        if is_comment(line):
            return [], 1
        fields, length = split_record(line, following, self.layout.separator)
        if self._is_header(fields) or not any(map(trim, fields)):
            return [], length
        return self._fitted(fields), length

    def _is_header(self, fields: list[str]) -> bool:
        header = self.layout.header
        if not header or not fields or trim(fields[0]) != header[0]:
            return False
        return list(map(trim, fields)) == header

    def _fitted(self, fields: list[str]) -> list[str]:
        """A row padded to the table's width. One whose numbers may have slipped into other columns is refused."""
        width = self.layout.width
        while len(fields) > width and not trim(fields[-1]):
            fields.pop()
        if len(fields) > width:
            return self._with_remark_joined(fields)
        numeric = self.layout.numeric
        has_position = max(self.columns.indices[:2]) < len(fields)
        only_lacks_height = has_position and numeric[2:] == [len(fields)]
        lacks_a_number = len(fields) <= numeric[-1]
        if self.layout.separator == SPACES and lacks_a_number and not only_lacks_height:
            raise self._slipped(fields)
        return fields + [""] * (width - len(fields))

    def _with_remark_joined(self, fields: list[str]) -> list[str]:
        """A row that is too long because its last field is text with separators in it."""
        width = self.layout.width
        ends_in_number = width - 1 in (*self.layout.numeric, *self.columns.indices)
        remark = width if ends_in_number else width - 1
        if is_number(fields[remark]) or (ends_in_number and self.layout.header is not None):
            raise self._slipped(fields)
        return [*fields[:remark], self.layout.separator.join(fields[remark:])]

    def _slipped(self, fields: list[str]) -> ValueError:
        row = self.layout.separator.join(fields)
        noun = "fields" if len(fields) > 1 else "field"
        return ValueError(
            f"{row[:60]!r} has {len(fields)} {noun}, not {self.layout.width}; "
            "correct it, or start the line with # to skip it."
        )

    def _values(self, fields: list[str]) -> list[float]:
        values = [self.notation.parse(fields[c]) if c < len(fields) else math.nan for c in self.columns.indices]
        lacks_position = math.isnan(values[0] + values[1])
        lacks_height = len(values) == 3 and math.isnan(values[2])
        if lacks_position and not lacks_height:
            raise ValueError("x or y is missing; fill it in, or start the line with # to skip it.")
        return values

    def _comment_mark(self, line: str) -> str:
        """The sign or the word that made a comment of this line."""
        first = trim(line)[0]
        if first.isalpha():
            return trim(split(line, self.layout.separator)[0])
        return first

    def _hides_a_point(self, line: str) -> bool:
        """Whether a comment could as well be a row whose label is #12 or Total."""
        fields = split(line, self.layout.separator)
        if 0 in self.layout.numeric or len(fields) != self.layout.width:
            return False
        return all(c < len(fields) and is_number(fields[c]) for c in self.columns.indices)
