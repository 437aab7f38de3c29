"""From bytes to lines, and from lines to fields."""

from __future__ import annotations

import codecs
import csv
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from itertools import chain, islice
from typing import BinaryIO

from terrain.errors import InputError, OptionError
from terrain.limits import require_memory
from terrain.records import record

SPACES = " "
"""The separator that stands for any run of spaces and tabs."""

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SPREADSHEET_ERROR = r"#(?:N/A|NAME\?|[A-Z/0]+!)"
_SUMMARY = r"""(?i:"?(?:grand total|totals?|sum|summe|gesamt|mean|average):?"?\s*[,;|\t\d])"""
_COMMENT = re.compile(rf"(?!{_SPREADSHEET_ERROR})(?:[#%>!]|//|```|{_SUMMARY})")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x19]")
_WORDS = re.compile(r'"((?:[^"]|"")*)"(?!\S)|#(?:\s.*|$)|(\S+)')
_PADDING = " \t\n\xa0\u200b\ufeff\x1a"
_MOST_LINES_IN_A_FIELD = 200
_GZIP = b"\x1f\x8b"
_USUAL_GZIP_RATIO = 4


@record
class Text:
    """A text file that can be read any number of times, even if it came through a pipe."""

    name: str
    data: bytes
    encoding: str
    encoding_is_guessed: bool

    @classmethod
    def read(cls, name: str, stream: BinaryIO, encoding: str | None) -> Text:
        data = _unpacked(name, stream)
        marked = encoding or _unicode_encoding(data)
        text = cls(name, data, marked or "cp1252", encoding_is_guessed=marked is None)
        try:
            start = text.lines().read(4096)
        except (LookupError, UnicodeError) as error:
            raise OptionError(f"{name} cannot be read as {encoding!r}; try an encoding such as cp1250.") from error
        if len(_CONTROL_CHARACTERS.findall(start)) > len(start) / 50:
            raise InputError(f"{name} is neither text nor LAS or LAZ; save the points as CSV, and unpack any archive.")
        return text

    def lines(self) -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(self.data), self.encoding, errors="replace")

    def bad_line(self, number: int, problem: object) -> InputError:
        return InputError(f"{self.name}, line {number}: {problem}")


def _unpacked(name: str, stream: BinaryIO) -> bytes:
    stream.seek(0)
    is_packed = stream.read(len(_GZIP)) == _GZIP
    size = stream.seek(0, os.SEEK_END)
    if is_packed:
        size *= _USUAL_GZIP_RATIO
    require_memory(3 * size, f"Reading {name}", "split the file or thin the points")
    stream.seek(0)
    if not is_packed:
        return stream.read()
    try:
        return gzip.decompress(stream.read())
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{name} is truncated or corrupt ({error}); get a fresh copy.") from error


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    if start.count(0) > len(start) // 4:
        zeros_come_second = start[1::2].count(0) > start[::2].count(0)
        return "utf-16-le" if zeros_come_second else "utf-16-be"
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8-sig"


def trim(text: str) -> str:
    """Text without the spaces and invisible marks around it."""
    return text.strip(_PADDING)


def is_comment(line: str) -> bool:
    """Whether a line is a comment or a spreadsheet's row of totals."""
    return _COMMENT.match(trim(line)) is not None


def uncommented(line: str) -> str:
    if is_comment(line):
        return trim(line).lstrip("#%>!/ ")
    return line


def split(line: str, separator: str) -> list[str]:
    """A line's fields. The last one ends in a newline if its quote is still open."""
    if separator == SPACES:
        if '"' not in line and "#" not in line:
            return line.split()
        return [word[2] or word[1].replace('""', '"') for word in _WORDS.finditer(line) if word.lastindex]
    if '"' not in line:
        return line.rstrip("\n").split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def split_record(line: str, following: Iterator[str], separator: str) -> tuple[list[str], int]:
    """The fields of the record that starts with `line`, and how many lines it takes: quoted text may span several."""
    fields = split(line, separator)
    if not (fields and fields[-1].endswith("\n")):
        return fields, 1
    lines = chain([line], islice(following, _MOST_LINES_IN_A_FIELD))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        raise ValueError("a quote is opened and not closed; close it or remove it.") from None
