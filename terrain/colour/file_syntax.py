"""How a colour file spells its header, numbers and colours. A wrong spelling raises ValueError."""

from __future__ import annotations

import csv
import re
import unicodedata
from typing import NamedTuple

from terrain.colour.palette import CLEAR, Colour

NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)%?")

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
_SEPARATORS = re.compile(r"[\s,:;|/]+")
_COMMENT = re.compile(r"^(?:[#/!]|%\s|```).*|\s(?:#(?![0-9a-f]{6}(?:[0-9a-f]{2})?\b)|//).*")
_SPREADSHEET_ERROR = re.compile(r"#(?:n/a|[a-z/0]+[!?])(?=[,;\t])")
_DECIMAL_COMMA = re.compile(r'^"?([-+]?\d+),(\d+(?:e[-+]?\d+)?%?)(?:"(.*)|([\s;|:][^,]*))$')
_THOUSANDS_COMMA = re.compile(r'"?[-+]?[1-9]\d{0,2},\d{3}\b')
# A plain space parts thousands only where it cannot be gdaldem's separator.
_GROUPED = re.compile(r"""^"?[-+]?\d{1,3}(?:['\xa0\u202f]\d{3})+\b|^"?[-+]?\d{1,3}(?: \d{3})+(?=[\d.,]*[";])""")

_NAMES = (
    ("value", "elevation", "height", "quantity", "z"),
    ("red", "r"),
    ("green", "g"),
    ("blue", "b"),
    ("alpha", "a"),
)
_UNIT = re.compile(r"\s*[(\[].*?[)\]]")


def words_of(line: str) -> list[str]:
    """Without the comment, and with a point for a decimal comma."""
    if error := _SPREADSHEET_ERROR.match(line):
        raise ValueError(f"{error[0].upper()} stands in place of a value")
    line = _GROUPED.sub(lambda number: re.sub(r"['\s]", "", number[0]), line)
    line = unicodedata.normalize("NFKC", line).replace("\N{MINUS SIGN}", "-")
    line = re.sub(r"(?<=\d)\s+%", "%", line)
    if has_decimal_comma(line):
        if number := _THOUSANDS_COMMA.match(line):
            spelt = number[0].strip('"')
            raise ValueError(f"the comma in {spelt} may mark thousands or decimals")
        line = line.replace(",", ".", 1)
    return _split(line)


def has_decimal_comma(line: str) -> bool:
    """gdaldem takes any comma for a separator, so this needs a whole colour after the number."""
    found = _DECIMAL_COMMA.match(line)
    return found is not None and is_colour(_split(found[3] or found[4] or ""))


def is_colour(words: list[str]) -> bool:
    try:
        colour_of(words)
    except ValueError:
        return False
    return True


def colour_of(words: list[str]) -> Colour:
    """A label may follow it."""
    if words and not NUMBER.fullmatch(words[0]):
        return _named(words[0])
    levels = []
    for word in words[:4]:
        if not NUMBER.fullmatch(word) or word.endswith("%"):
            break
        levels.append(float(word))
    if len(levels) < 3:
        raise ValueError("a colour needs a name, or numbers for red, green and blue")
    if not all(0 <= level <= 255 for level in levels):
        raise ValueError("red, green, blue and alpha run from 0 to 255")
    red, green, blue, alpha = [*levels, 255][:4]
    return red, green, blue, alpha


def _split(line: str) -> list[str]:
    return [word for word in _SEPARATORS.split(_COMMENT.sub("", line.replace('"', ""))) if word]


def _named(word: str) -> Colour:
    if word in _GDAL_COLOURS:
        return (*_GDAL_COLOURS[word], 255)
    if word in ("none", "transparent"):
        return CLEAR
    from PIL import ImageColor

    try:
        return ImageColor.getcolor(word, "RGBA")  # type: ignore[return-value]
    except ValueError:
        raise ValueError(f"{word!r} is no known colour") from None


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
