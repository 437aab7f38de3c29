"""Numbers with a decimal point or a decimal comma, and with or without thousands marks."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from terrain.io.points.text import trim
from terrain.records import record

PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")

_NO_VALUE = {"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "null", "none", "nodata", "no data", "-", "--", "?", "*"}
_TYPOGRAPHY = str.maketrans("−–’Dd", "--'ee", "°")
_SPELLINGS = {
    ".": re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[, ']\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,\d+)?|,\d+)(?:[eE][-+]?\d+)?"),
}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def _readings(field: str) -> dict[str, float]:
    """The field's value under each decimal mark that it allows. 1,234 has two values, and 1,5 has one."""
    without_remark = trim(field.partition(" #")[0])
    field = unicodedata.normalize("NFKC", without_remark).translate(_TYPOGRAPHY)
    return {mark: float(field.translate(_TO_PLAIN[mark])) for mark in ".," if _SPELLINGS[mark].fullmatch(field)}


def is_number(field: str) -> bool:
    return bool(PLAIN_NUMBER.fullmatch(field) or _readings(field))


def is_whole(field: str) -> bool:
    return trim(field).lstrip("+-").isdecimal()


def is_no_value(field: str) -> bool:
    return trim(field).replace("–", "-").replace("—", "-").casefold() in _NO_VALUE


@record
class Notation:
    """How one file spells its numbers."""

    decimal_for: dict[str, str]
    """The decimal mark under which to read 1.234 (key '.') and 1,234 (key ','), where the file settles that."""

    @classmethod
    def with_decimal(cls, mark: str) -> Notation:
        return cls({".": mark, ",": mark})

    @classmethod
    def shown_by(cls, fields: Iterable[str], separator: str) -> Notation:
        """The notation that the fields with only one reading prove."""
        numbers = [(field, readings) for field in fields if (readings := _readings(field))]
        proofs = [(field, *readings) for field, readings in numbers if len(readings) == 1]
        seen = {mark: {decimal for field, decimal in proofs if mark in field} for mark in ".,"}
        if not proofs and separator == ";" and all("," in field for field, _ in numbers):
            seen[","] = {","}  # Spreadsheets save with semicolons just where the comma is the decimal mark.
        if not seen["."] and "," not in seen[","]:
            seen["."] = {"."}
        return cls({mark: decimals.pop() for mark, decimals in seen.items() if len(decimals) == 1})

    def is_decimal(self, mark: str) -> bool:
        return self.decimal_for.get(mark) == mark

    def parse(self, field: str) -> float:
        """A finite number, or NaN for an empty field and its like. Anything else raises a ValueError that says why."""
        if self.is_decimal(".") and PLAIN_NUMBER.fullmatch(field):
            value = float(field)
        elif is_no_value(field):
            return math.nan
        else:
            value = self._choose(field, _readings(field))
        if not math.isfinite(value):
            raise ValueError(f"{trim(field)[:40]!r} is not a number; correct it, or start the line with # to skip it.")
        return value

    def _choose(self, field: str, readings: dict[str, float]) -> float:
        values = set(readings.values())
        if not values:
            return math.nan
        if len(values) == 1:
            return values.pop()
        mark = "," if "," in field else "."
        if decimal := self.decimal_for.get(mark):
            return readings[decimal]
        raise ValueError(
            f"{trim(field)!r} could be {min(values, key=abs):g} or {max(values, key=abs):g}; "
            "give the decimal mark with --decimal . or --decimal , (decimal= in Python)."
        )
