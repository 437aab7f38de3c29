"""A table's header, which may put the columns in any order, among others."""

from __future__ import annotations

import csv
import re
from typing import NamedTuple

_NAMES = (
    ("value", "elevation", "height", "quantity", "z"),
    ("red", "r"),
    ("green", "g"),
    ("blue", "b"),
    ("alpha", "a"),
)
_UNIT = re.compile(r"\s*[(\[].*?[)\]]")


class Header(NamedTuple):
    separator: str
    columns: list[int]
    """Where the value, red, green, blue and any alpha stand."""

    @classmethod
    def of(cls, line: str) -> Header | None:
        """If the line names red, green and blue. A value with no name that we know is in the first other column."""
        separator = next((mark for mark in ";\t,|" if mark in line), " ")
        cells = _cells(_UNIT.sub("", line), separator)
        value, *colours = ([place for place, cell in enumerate(cells) if cell in names][:1] for names in _NAMES)
        if not all(colours[:3]) or line.startswith(("#", "/")) or re.search(r"\d", cells[0]):
            return None
        columns = [place for found in colours for place in found]
        others = [place for place in range(len(cells)) if place not in columns]
        if not others:
            raise ValueError("no column holds the values")
        if separator == " " and sorted(columns) == columns and max(others) < columns[0]:
            return cls(separator, list(range(len(columns) + 1)))  # The value's name may be several words.
        return cls(separator, [(value or others)[0], *columns])

    def in_order(self, line: str) -> str:
        """A row, as gdaldem would have it."""
        cells = _cells(line, self.separator)
        is_usual = self.columns == list(range(len(self.columns))) and len(cells) <= len(_NAMES)
        if is_usual or len(cells) <= max(self.columns):
            return line
        return ";".join(cells[column] for column in self.columns)


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator))]
    except csv.Error as error:
        raise ValueError(str(error)) from None
