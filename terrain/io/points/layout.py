"""Works out the separator, the header and the first row of data from the start of a text file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, islice

from terrain.errors import InputError
from terrain.io.points import names
from terrain.io.points.decimals import is_no_value, is_number, is_whole
from terrain.io.points.text import SPACES, Text, is_comment, split, trim, uncommented
from terrain.records import record

_LINES_EXAMINED = 500
_SEPARATORS = ("\t", ";", "|", SPACES, ",")
_NAME_WITH_UNIT = re.compile(r'"([^"]*)"|([^\s,;(\[]+(?:\s*[(\[][^)\]]*[)\]])?)')

Lines = Sequence[tuple[int, str]]
"""Lines with their numbers, from 1."""


@record
class Layout:
    separator: str
    examples: list[list[str]]
    """Some rows of data from the start of the file."""
    numeric: list[int]
    """The columns that hold numbers."""
    width: int
    first_line: int = 1
    header: list[str] | None = None
    units: list[str] | None = None
    """A row of units under the header."""
    doubtful_line: int | None = None
    """A line that was taken for a title, though it might be a header or a damaged row."""

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.examples if index < len(row) and not is_no_value(row[index])]


def find_layout(text: Text, wanted_names: Sequence[str]) -> Layout:
    """`wanted_names` are names that the user expects in the header."""
    lines = _first_lines(text)
    body = [line for _, line in lines if not is_comment(line)]
    layouts = [layout for separator in _SEPARATORS if (layout := _split_by(body, separator))]
    if not layouts:
        shown = f" (its last line reads {trim(body[-1])[:50]!r})" if 0 < len(body) < _LINES_EXAMINED else ""
        raise InputError(f"{text.name} holds no points{shown}; each row needs x and y as decimal numbers.")
    return _with_header(max(layouts, key=_merit), lines, wanted_names)


def _first_lines(text: Text) -> Lines:
    """Enough of the lines that are not empty, however many comments come first."""
    filled = ((number, line) for number, line in enumerate(text.lines(), 1) if trim(line))
    lines: list[tuple[int, str]] = []
    while sum(not is_comment(line) for _, line in lines) < _LINES_EXAMINED:
        more = list(islice(filled, _LINES_EXAMINED // 2))
        if not more:
            break
        lines += more
    return lines


def _split_by(lines: Sequence[str], separator: str) -> Layout | None:
    records = (split(line, separator) for line in lines)
    rows = [fields for fields in records if _could_be_point(fields)]
    width_of_longest = max(map(len, rows), default=0)
    numeric = [index for index in range(width_of_longest) if _holds_numbers(rows, index)]
    if len(numeric) < 2:
        return None
    widths = Counter(len(row) for row in reversed(rows))
    usual_width, _ = widths.most_common(1)[0]
    return Layout(separator, rows, numeric, usual_width)


def _could_be_point(fields: Sequence[str]) -> bool:
    return sum(map(is_number, fields)) >= 2


def _holds_numbers(rows: Sequence[Sequence[str]], index: int) -> bool:
    """Whether half of the rows have this column, and half of its values are numbers."""
    fields = [row[index] for row in rows if index < len(row)]
    numbers = sum(map(is_number, fields))
    values = sum(not is_no_value(field) for field in fields)
    return numbers > 0 and 2 * numbers >= values and 2 * len(fields) >= len(rows)


def _merit(layout: Layout) -> tuple[int, int, bool, int]:
    """Spaces and commas also occur inside fields, so any other separator that does as well wins over them."""
    is_weak = layout.separator in (SPACES, ",")
    regular = sum(len(row) == layout.width for row in layout.examples)
    # A few titles may pass for rows under the wrong separator, so near ties are ties.
    return len(layout.examples).bit_length(), regular.bit_length(), not is_weak, len(layout.numeric)


def _with_header(layout: Layout, lines: Lines, wanted_names: Sequence[str]) -> Layout:
    def is_data(line: str) -> bool:
        fields = split(line, layout.separator)
        expected_numbers = [fields[column] for column in layout.numeric if column < len(fields)]
        return not is_comment(line) and _could_be_point(expected_numbers)

    data = [number for number, line in lines if is_data(line)] or [lines[-1][0]]
    # A header may follow notes that hold numbers, but one in the second half of the rows is a repeat.
    middle = data[len(data) // 2]
    first_half = [(number, line) for number, line in lines if number < middle]
    early = _likeliest_first(first_half, data[0])
    # A row of units can pass for a header, as "degrees_east" does, so it is tried last.
    for number, line in sorted(early, key=lambda entry: _holds_units(split(entry[1], layout.separator))):
        if header := _as_header(line, layout, wanted_names):
            return _below_header(layout, lines, number, header)
    return _without_known_names(replace(layout, first_line=data[0]), lines)


def _without_known_names(layout: Layout, lines: Lines) -> Layout:
    """No line names the position. The one above the data may still be a header, or leave a doubt."""
    above = [(number, line) for number, line in lines if number < layout.first_line and not is_comment(line)]
    if above:
        number, line = above[-1]
        fields = split(line, layout.separator)
        filled = [field for field in fields if trim(field)]
        if layout.separator != SPACES and len(filled) >= len(layout.numeric) and not any(map(is_number, fields)):
            return _below_header(layout, lines, number, fields)
        if len(filled) == layout.width or sum(map(names.is_coordinate, fields)) >= 2:
            return replace(layout, doubtful_line=number)
    for number, line in lines:
        if number < layout.first_line and any(y < x for x, y in names.positions(re.findall(r"\w{3,}", line))):
            return replace(layout, doubtful_line=number)  # As in "# lat, lon", which is too short to be the header.
    return layout


def _likeliest_first(lines: Lines, first_data: int) -> Lines:
    """Plain lines above the first numbers, then comments there, both from the bottom up; then a few lines below."""
    plain = [(number, line) for number, line in lines if not is_comment(line)]
    above = [entry for entry in plain if entry[0] < first_data]
    comments = [(number, line) for number, line in lines if is_comment(line) and number < first_data]
    below = plain[len(above) :]
    return [*reversed(above), *reversed(comments), *below[:20]]


def _as_header(line: str, layout: Layout, wanted_names: Sequence[str]) -> list[str] | None:
    """The line's names, if they fit the rows and tell which columns hold the position."""
    bare = uncommented(line)
    words = [quoted or word for quoted, word in _NAME_WITH_UNIT.findall(bare)]
    runs = [list(run) for known, run in groupby(words, names.is_coordinate) if known]
    exact = [split(bare, layout.separator), words, re.split(r"\s{2,}|\t", trim(bare)), *runs]
    candidates = [header for header in exact if len(header) == layout.width]
    if layout.separator == SPACES:
        if layout.numeric[-1] < len(words) < layout.width:
            candidates.append(words)
    elif not is_comment(line) and len(fields := split(line, layout.separator)) > 1:
        candidates.insert(0, fields)
    for header in candidates:
        stems = [names.stem(name) for name in header]
        if wanted_names and all(names.stem(name) in stems for name in wanted_names):
            return header
        if any(x in layout.numeric and y in layout.numeric for x, y in names.positions(header)):
            return header
    return None


def _holds_units(fields: Sequence[str]) -> bool:
    """Whether this is a row of units. Beside those of the position it may have some that we do not know."""
    known = [field for field in fields if names.is_unit(field)]
    has_several = sum(bool(trim(field)) for field in known) >= 2
    return len(known) == len(fields) or (has_several and not any(map(is_number, fields)))


def _below_header(layout: Layout, lines: Lines, number: int, header: list[str]) -> Layout:
    rows = [(n, split(line, layout.separator)) for n, line in lines if n > number and not is_comment(line)]
    units = None
    if rows and _holds_units(rows[0][1]):
        number, units = rows.pop(0)
    if rows and len(rows[0][1]) == 1 and is_whole(rows[0][1][0]):  # The count of points, as CloudCompare writes it.
        number, _ = rows.pop(0)
    examples = [row for _, row in rows if _could_be_point(row)]
    header = [trim(name) for name in header]
    return replace(layout, examples=examples, first_line=number + 1, header=header, units=units, width=len(header))
