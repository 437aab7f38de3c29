"""What the name of a column says about it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

GEOGRAPHIC = ("lon long lng longitude longitud lange langengrad", "lat latitude latitud breite breitengrad")
PROJECTED = (
    ("x xcoord pointx utmx", "y ycoord pointy utmy"),
    ("easting eastings east rechtswert rechts ost este", "northing northings north hochwert hoch nord norte"),
)
INITIALS = ("e utme", "n utmn")
DEPTH = "depth depths tiefe profondeur profundidad"
HEIGHT = f"z zcoord pointz elevation elevations elev ele height heights altitude alt hohe hoehe cota altura {DEPTH}"
VAGUE_HEIGHT = "h ht el rl level value val dem topo bathymetry rastervalu gridcode"
IDENTIFIER = "id fid objectid no nr num number p pt pnt point name station code index"

_HEIGHT_UNITS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "masl"), "m"),
    **dict.fromkeys(("ft", "feet", "foot"), "ft"),
    **dict.fromkeys(("usft", "ftus"), "us-ft"),
    **{unit: unit for unit in ("km", "cm", "mm")},
}
_UNITS = {*_HEIGHT_UNITS, "deg", "degree", "degrees", "dd"}
_FILLERS = _UNITS | {"coord", "coordinate", "decimal", "gps", "in", "msl", "point", "pos", "position", "utm", "wgs84"}
_CAMEL_CASE_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_WORD = re.compile(r"[^\W_]+")
_BRACKETS = re.compile(r"[(\[{].*[)\]}]")


def _words(name: str) -> list[str]:
    decomposed = unicodedata.normalize("NFKD", name)
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    spaced = _CAMEL_CASE_JOINT.sub(" ", unaccented)
    return _WORD.findall(spaced.casefold())


def stem(name: str) -> str:
    """A name without case, accents, punctuation, units and filler: 'Point_X [m]' gives 'x'."""
    words = _words(_BRACKETS.sub(" ", name))
    return " ".join([word for word in words if word not in _FILLERS] or words)


def find(names: Sequence[str], vocabulary: str) -> list[int]:
    """The columns whose stem is one of the words in `vocabulary`."""
    return [column for column, name in enumerate(names) if stem(name) in vocabulary.split()]


def positions(names: Sequence[str]) -> list[tuple[int, int]]:
    """Every (x, y) pair of columns that the names offer."""

    def pairs(x_names: str, y_names: str) -> list[tuple[int, int]]:
        return [(x, y) for x in find(names, x_names) for y in find(names, y_names)]

    spelled_out = [pair for vocabulary in (*PROJECTED, GEOGRAPHIC) for pair in pairs(*vocabulary)]
    return spelled_out or pairs(*INITIALS)


def is_coordinate(name: str) -> bool:
    return any(find([name], words) for pair in (*PROJECTED, GEOGRAPHIC, INITIALS, (HEIGHT,)) for words in pair)


def is_unit(field: str) -> bool:
    """Whether a field holds a unit and nothing else, as in a row of units under the header."""
    words = _words(_BRACKETS.sub(" ", field))
    return not words or words[0] in _UNITS


def height_unit(name: str) -> str | None:
    """The unit in a name such as 'Elevation (ft)' or 'z_m'."""
    words = _words(name)
    unit = next((_HEIGHT_UNITS[word] for word in words if word in _HEIGHT_UNITS), None)
    if unit == "ft" and {"us", "survey"} & set(words):
        return "us-ft"
    return unit
