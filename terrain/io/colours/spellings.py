"""How numbers and colours are spelt on a line. A wrong spelling raises ValueError."""

from __future__ import annotations

import re
import unicodedata

from terrain.model.palette import CLEAR, Colour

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
