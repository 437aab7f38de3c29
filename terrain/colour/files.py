"""The colour files of gdaldem, and those of QGIS, ArcGIS, GRASS and GMT, which differ little from them."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from io import BytesIO
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from terrain.colour.file_syntax import NUMBER, Header, colour_of, has_decimal_comma, is_colour, words_of
from terrain.colour.palette import CLEAR, Colour, Palette
from terrain.errors import InputError
from terrain.io.points.text import Text, trim
from terrain.options.keywords import ColourMatch

_LARGEST_VALUE = 1e300

SUFFIXES = {"", ".txt", ".clr", ".cpt", ".csv", ".tsv", ".col", ".color", ".colors", ".ramp", ".rules", ".cfg", ".dat"}

_VOID_WORDS = {"nv", "nan", "nodata", "n"}
_OUT_OF_RANGE_WORDS = {"b", "f", "default"}
_GMT_MODEL = re.compile(r"#\s*color_model\s*=\s*\+?(\w+)")
_QGIS_MODE = re.compile(r"interpolation\W+(\w+)")
_QGIS_ENTRY = re.compile(r"[^,]+(?:,\s*\d+){4}(?=,)")
"""All after it is the label."""
_GMT_SETTING = re.compile(r"#\s*(range|hinge|hard_hinge|cyclic)\s*(?:=\s*|$)(.*)")
_LARGEST_FILE = 2**24
_THOUSANDS_POINT = re.compile(r'"?[-+]?[1-9]\d{0,2}\.\d{3}\b')
_EXAMPLE = "as in '500 220 180 120'"


class Entry(NamedTuple):
    value: float
    is_percentage: bool
    colour: Colour

    def resolved(self, low: float, high: float) -> Entry:
        if not self.is_percentage:
            return self
        return self._replace(value=low + (high - low) * self.value / 100)

    def is_among(self, codes: Sequence[float]) -> bool:
        """Loosely, since the lowest float32 is written with any number of digits."""
        return not self.is_percentage and any(math.isclose(self.value, code, rel_tol=1e-5) for code in codes)


@dataclass
class ColourTable:
    entries: list[Entry] = field(default_factory=list)
    void: Colour | None = None
    mode: str = "interpolated"
    """As QGIS names it: interpolated, discrete or exact."""

    @property
    def needs_range(self) -> bool:
        return any(entry.is_percentage for entry in self.entries)

    def palette(self, low: float, high: float, void_codes: Sequence[float], match: ColourMatch) -> Palette:
        """`low` and `high` are 0% and 100%.

        As in gdaldem, an entry for a stored no-data value is the colour of voids, and no colour blends towards it.
        """
        entries = sorted((entry.resolved(low, high) for entry in self.entries), key=attrgetter("value"))
        codes = [entry for entry in entries if entry.is_among(void_codes)]
        if len(codes) == len(entries):
            codes = []
        void = self.void or (codes[0].colour if codes else CLEAR)
        entries = [entry for entry in entries if entry not in codes]
        stops = np.clip([entry.value for entry in entries], -_LARGEST_VALUE, _LARGEST_VALUE)
        colours = np.array([entry.colour for entry in entries], float)
        blended = Palette(stops, colours, void)
        if match == "nearest":
            return blended.nearest()
        if match == "exact" or self.mode == "exact":
            return blended.exact()
        if self.mode == "discrete":
            return Palette.of_classes(stops, np.vstack([colours, CLEAR]), void)
        for code in codes:
            blended = blended.with_step_at(code.value)
        return blended


def read_colour_file(path: str | os.PathLike[str]) -> ColourTable:
    text = _text_of(path)
    lines = [line.lower() for line in text.lines()]
    reader = _Reader(has_decimal_commas=any(has_decimal_comma(trim(line)) for line in lines))
    for number, line in enumerate(lines, 1):
        try:
            reader.read(line)
        except ValueError as error:
            raise text.bad_line(number, f"{error}; write a value and its colour, {_EXAMPLE}.") from None
    if not reader.table.entries:
        raise InputError(f"{text.name} holds no colours; give a line for each value, {_EXAMPLE}.")
    if "cyclic" in reader.gmt:
        raise InputError(f"{text.name} is a CYCLIC palette of GMT, and those are not repeated; delete that line.")
    return _in_whole_levels(_stretched(reader.table, reader.gmt))


def _stretched(table: ColourTable, gmt: Mapping[str, str]) -> ColourTable:
    """GMT's palettes run from 0 or -1 to 1, and state their range apart. Each side of a hinge is stretched alone."""
    limits = gmt.get("range", "").replace(" ", "").split("/")
    values = [entry.value for entry in table.entries]
    if len(limits) != 2 or not all(map(NUMBER.fullmatch, limits)) or table.needs_range or min(values) == max(values):
        return table
    own = [min(values), max(values)]
    wanted = [float(limit.removesuffix("%")) for limit in limits]
    hinge = gmt.get("hinge", "0" if "hard_hinge" in gmt else "")
    if NUMBER.fullmatch(hinge) and own == [-1, 1]:
        middle = float(hinge.removesuffix("%"))
        own.insert(1, 0)
        wanted = [min(wanted[0], middle), middle, max(wanted[1], middle)]
    entries = [entry._replace(value=float(np.interp(entry.value, own, wanted))) for entry in table.entries]
    return ColourTable(entries, table.void, table.mode)


def _text_of(path: str | os.PathLike[str]) -> Text:
    name = os.fspath(path)
    try:
        with open(os.path.expanduser(name), "rb") as stream:
            data = stream.read(_LARGEST_FILE)
    except OSError as error:
        raise InputError(f"The colour file {name} cannot be read: {error.strerror or error}.") from error
    try:
        return Text.read(name, BytesIO(data), None)
    except InputError as error:
        raise InputError(f"{name} is not text, so it is no colour file; give a line for each value.") from error


class _Reader:
    def __init__(self, has_decimal_commas: bool) -> None:
        self.table = ColourTable()
        self._has_decimal_commas = has_decimal_commas
        self._header: Header | None = None
        self._is_of_qgis = False
        self.gmt: dict[str, str] = {}
        """The settings in GMT's comments."""

    def read(self, raw: str) -> None:
        line = trim(raw)
        model = _GMT_MODEL.match(line)
        if model and model[1] != "rgb":
            raise ValueError(f"the colours are {model[1].upper()}, and only RGB is read")
        if mode := _QGIS_MODE.match(line):
            self.table.mode = mode[1]
            self._is_of_qgis = True
            return
        if setting := _GMT_SETTING.match(line):
            self.gmt[setting[1]] = setting[2]
        if self._is_of_qgis and (entry := _QGIS_ENTRY.match(line)):
            line = entry[0]
        if self._header is not None:
            line = self._header.in_order(line)
        elif not self.table.entries and (header := Header.of(line)):
            self._header = header
            return
        if self._has_decimal_commas and _THOUSANDS_POINT.match(line):
            raise ValueError("other lines have decimal commas, so this point may mark thousands or decimals")
        words = words_of(line)
        if re.match(r"[,;]\s*\d", line) or (raw.startswith("\t") and len(words) == 1 and is_colour(words)):
            raise ValueError("the value is missing")
        if words and words != ["end"] and words[0] not in _OUT_OF_RANGE_WORDS:
            self._take(words)

    def _take(self, words: list[str]) -> None:
        if words[0] in _VOID_WORDS and len(words) > 1:
            self.table.void = colour_of(words[1:])
        elif NUMBER.fullmatch(words[0]):
            self.table.entries.extend(_entries(words))
        elif self.table.entries or _ends_in_a_colour(words):  # If not, it is a title.
            raise ValueError(f"{words[0]!r} is not a number, a percentage or nv")


def _ends_in_a_colour(words: list[str]) -> bool:
    """As an entry with a wrong value does."""
    if len(words) == 2 or (len(words) == 3 and NUMBER.fullmatch(words[1])):
        return is_colour(words[-1:])
    return len(words) > 3 and all(map(NUMBER.fullmatch, words[-3:])) and is_colour(words[-3:])


def _entries(words: list[str]) -> Iterator[Entry]:
    """GMT and GRASS put both ends of a range on one line."""
    halves = [words]
    if len(words) >= 8 and all(map(NUMBER.fullmatch, words[:8])):
        halves = [words[:4], words[4:8]]
    elif len(words) >= 4 and is_colour(words[1:2]) and NUMBER.fullmatch(words[2]) and is_colour(words[3:]):
        halves = [words[:2], words[2:]]
    for value, *colour in halves:
        yield Entry(float(value.removesuffix("%")), value.endswith("%"), colour_of(colour))


def _in_whole_levels(table: ColourTable) -> ColourTable:
    """Colours that all lie from 0 to 1 are matplotlib's shares. Other fractions are cut off, as gdaldem does."""
    levels = [level for entry in table.entries for level in entry.colour[:3]]
    are_shares = max(levels) <= 1 and any(level % 1 for level in levels)

    def whole(colour: Colour) -> Colour:
        red, green, blue, alpha = (round(255 * level) if are_shares and level <= 1 else int(level) for level in colour)
        return red, green, blue, alpha

    entries = [entry._replace(colour=whole(entry.colour)) for entry in table.entries]
    return ColourTable(entries, table.void and whole(table.void), table.mode)
