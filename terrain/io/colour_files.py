"""The colour files of gdaldem, and those of QGIS, GRASS and GMT, which differ little from them."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from io import BytesIO
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from terrain.choices import ColourMatch
from terrain.errors import InputError
from terrain.io.points.text import Text, trim
from terrain.model.palette import CLEAR, Colour, Palette

SUFFIXES = {"", ".txt", ".clr", ".cpt", ".csv", ".tsv", ".col", ".color", ".colors", ".ramp", ".rules", ".cfg", ".dat"}

# Several differ from the web's colours of the same name.
_GDAL_COLOURS = {
    "white": (255, 255, 255),
    "black": (0, 0, 0),
    "red": (255, 0, 0),
    "green": (0, 255, 0),
    "blue": (0, 0, 255),
    "yellow": (255, 255, 0),
    "magenta": (255, 0, 255),
    "fuchsia": (255, 0, 255),
    "cyan": (0, 255, 255),
    "aqua": (0, 191, 191),
    "grey": (191, 191, 191),
    "gray": (191, 191, 191),
    "orange": (255, 127, 0),
    "brown": (191, 127, 63),
    "purple": (127, 0, 255),
    "violet": (127, 0, 255),
    "indigo": (0, 127, 255),
}
_VOID_WORDS = {"nv", "nan", "nodata", "n"}
_OUT_OF_RANGE_WORDS = {"b", "f", "default"}
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)%?")
_COMMENT = re.compile(r"^(?:[#/!]|%\s|```).*|\s(?:#(?![0-9a-f]{6}(?:[0-9a-f]{2})?\b)|//).*")
_DECIMAL_COMMA = re.compile(r"^([-+]?\d+),(\d+(?:e[-+]?\d+)?%?)(?=[\s;|:][^,]*$)")
_SEPARATORS = re.compile(r"[\s,:;|/]+")
_GMT_MODEL = re.compile(r"#\s*color_model\s*=\s*\+?(\w+)")
_QGIS_MODE = re.compile(r"interpolation\W+(\w+)")
_LARGEST_FILE = 2**24
_LARGEST_VALUE = 1e300


class _Entry(NamedTuple):
    value: float
    is_percentage: bool
    colour: Colour

    def resolved(self, low: float, high: float) -> _Entry:
        if not self.is_percentage:
            return self
        return self._replace(value=low + (high - low) * self.value / 100)

    def is_among(self, codes: Sequence[float]) -> bool:
        """Loosely, since the lowest float32 is written with any number of digits."""
        return not self.is_percentage and any(math.isclose(self.value, code, rel_tol=1e-5) for code in codes)


@dataclass
class ColourFile:
    entries: list[_Entry] = field(default_factory=list)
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


def read_colour_file(path: str | os.PathLike[str]) -> ColourFile:
    text = _text_of(path)
    found = ColourFile()
    for number, line in enumerate(text.lines(), 1):
        try:
            _read_line(trim(line).lower(), found)
        except ValueError as error:
            raise text.bad_line(number, f"{error}; write a value and its colour, as in '500 220 180 120'.") from None
    if not found.entries:
        raise InputError(f"{text.name} holds no colours; give a line for each value, as in '500 220 180 120'.")
    return found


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


def _read_line(line: str, found: ColourFile) -> None:
    model = _GMT_MODEL.match(line)
    if model and model[1] != "rgb":
        raise ValueError(f"the colours are {model[1].upper()}, and only RGB is read")
    if mode := _QGIS_MODE.match(line):
        found.mode = mode[1]
        return
    words = _words(line)
    if not words or words == ["end"] or words[0] in _OUT_OF_RANGE_WORDS:
        return
    if words[0] in _VOID_WORDS and len(words) > 1:
        found.void = _colour(words[1:])
    elif _NUMBER.fullmatch(words[0]):
        found.entries.extend(_entries(words))
    elif found.entries or _is_entry(words):
        raise ValueError(f"{words[0]!r} is not a number, a percentage or nv")


def _words(line: str) -> list[str]:
    line = _COMMENT.sub("", line.replace('"', "").replace("\N{MINUS SIGN}", "-"))
    line = re.sub(r"(?<=\d)\s+%", "%", line)
    as_written = _SEPARATORS.split(line.strip(" \t,:;|"))
    with_point = _SEPARATORS.split(_DECIMAL_COMMA.sub(r"\1.\2", line).strip(" \t,:;|"))
    if with_point != as_written and re.match(r"[-+]?[1-9]\d{0,2},\d{3}\b", line):
        raise ValueError(f"the comma in {with_point[0].replace('.', ',')} may mark thousands or decimals")
    return [word for word in with_point if word]


def _is_entry(words: list[str]) -> bool:
    """Whether a line above the first entry is one with a wrong value, and not a title or a header."""
    try:
        _colour(words[1:])
    except ValueError:
        return False
    return words[1:4] != ["red", "green", "blue"]


def _entries(words: list[str]) -> Iterator[_Entry]:
    """GMT and GRASS put both ends of a range on one line."""
    halves = [words]
    if len(words) >= 8 and all(map(_NUMBER.fullmatch, words[:8])):
        halves = [words[:4], words[4:8]]
    elif len(words) >= 4 and not _NUMBER.fullmatch(words[1]) and _NUMBER.fullmatch(words[2]) and _named(words[3]):
        halves = [words[:2], words[2:4]]
    for value, *colour in halves:
        yield _Entry(float(value.removesuffix("%")), value.endswith("%"), _colour(colour))


def _colour(words: list[str]) -> Colour:
    """A label may follow it."""
    if words and not _NUMBER.fullmatch(words[0]):
        named = _named(words[0])
        if named is None:
            raise ValueError(f"{words[0]!r} is no known colour")
        return named
    levels = []
    for word in words[:4]:
        if not _NUMBER.fullmatch(word) or word.endswith("%"):
            break
        levels.append(float(word))
    if len(levels) < 3:
        raise ValueError("a colour needs a name, or numbers for red, green and blue")
    if not all(0 <= level <= 255 and level.is_integer() for level in levels):
        raise ValueError("red, green, blue and alpha are whole numbers from 0 to 255")
    red, green, blue, alpha = [*levels, 255][:4]
    return red, green, blue, alpha


def _named(word: str) -> Colour | None:
    if word in _GDAL_COLOURS:
        return (*_GDAL_COLOURS[word], 255)
    if word in ("none", "transparent"):
        return CLEAR
    from PIL import ImageColor

    try:
        return ImageColor.getcolor(word, "RGBA")  # type: ignore[return-value]
    except ValueError:
        return None
