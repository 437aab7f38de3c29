"""Guards ESRI, GRASS and Surfer text grids, in which GDAL reads any word as 0 and never counts the values."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import IO

import numpy as np
from rasterio.io import MemoryFile

from terrain.errors import InputError
from terrain.io.reading.formats import xyz_grids

_KEY = rb"(?:n?cols|n?rows|[xy]llc\w+|cellsize|d[xy]|nodata\w*|north|south|east|west|null|type)"
_KEYED_HEADER = re.compile(rb"(?:\s*" + _KEY + rb"(?:[ \t]*:[ \t]*|[ \t]+)\S+){5,}", re.IGNORECASE)
_SURFER_HEADER = re.compile(rb"DSAA\s+(\d+)\s+(\d+)(?:\s+\S+){6}")
_SIZE = re.compile(rb"(?:cols|rows)[\s:]+(\d+)", re.IGNORECASE)
_NUMBER = rb"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?,?"
_NOT_A_NUMBER = re.compile(rb"(?<!\S)(?!" + _NUMBER + rb"(?!\S))\S+", re.IGNORECASE)
_VOID = re.compile(rb"\*|[-+]?nan(?:\(ind\))?|null|none|na|n/a|#n/a|[-+]?inf(?:inity)?|-?1\.#\w+", re.IGNORECASE)
_PLACEMENT = re.compile(rb"(?:llc\w+|cellsize|d[xy])[ \t]+(\S+)", re.IGNORECASE)
_VOID_IN_HEADER = re.compile(rb"(?<=[\s:])(?:\*|na|none)(?!\S)", re.IGNORECASE)
_BLANK = b"1.70141e38"  # Surfer's own, and a sure way to make GDAL read floats.
BLANK = float(_BLANK)
_MARKS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_CHUNK = 2**22


def readable_name(name: str) -> str:
    """The name for GDAL to open: that of a plain copy in memory, for a text grid that it would misread."""
    if not os.path.isfile(name) or not os.access(name, os.R_OK):
        return name
    status = os.stat(name)
    if status.st_size == 0:
        return name
    copies = _plain_copies(name, status.st_size, status.st_mtime_ns)
    return copies[0].name if copies else name


def header_of(start: bytes) -> re.Match[bytes] | None:
    """The header, if a file that starts so is a text grid."""
    return _SURFER_HEADER.match(start) or _KEYED_HEADER.match(start)


@lru_cache(maxsize=4)
def _plain_copies(name: str, size: int, changed: int) -> list[MemoryFile]:
    """The copy and its sidecars, or nothing if GDAL reads the file rightly. `size` and `changed` key the cache."""
    start, encoding = _start_of(name)
    header = header_of(start)
    if header is None:
        return [xyz_grids.as_geotiff(name)] if xyz_grids.lists_nodes(name, start) else []
    sizes = header.groups() or _SIZE.findall(header[0])
    if len(sizes) != 2:
        return []
    for value in _PLACEMENT.findall(header[0]):
        if _NOT_A_NUMBER.match(value):
            raise InputError(f"The header of {name} holds {value.decode(errors='replace')!r}; write a plain number.")
    with open(name, encoding=encoding or "latin-1", errors="replace", newline="") as file:
        header_text = file.read(header.end())
        expected = int(sizes[0]) * int(sizes[1])
        has_words = _check_values(file, name, expected, line=header[0].count(b"\n") + 1)
        has_padded_signature = start.startswith((b"DSAA ", b"DSAA\t"))
        if not (encoding or has_words or has_padded_signature):
            return []
        file.seek(0)
        file.read(header.end())
        copy = MemoryFile(filename=os.path.basename(name))
        copy.write(_plain_header(header_text))
        for chunk in _chunks(file):
            copy.write(_NOT_A_NUMBER.sub(_BLANK, chunk))
    return [copy, *_sidecars_beside(copy, name)]


def _start_of(name: str) -> tuple[bytes, str | None]:
    """A file's first characters, and its encoding if a byte order mark gives that."""
    with open(name, "rb") as file:
        start = file.read(2048)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return start.decode(encoding, "ignore").encode(), encoding
    return start, None


def _plain_header(text: str) -> bytes:
    lines = [line.strip() for line in text.encode().strip().splitlines()]
    return _VOID_IN_HEADER.sub(_BLANK, b"\n".join(lines))


def _sidecars_beside(copy: MemoryFile, name: str) -> list[MemoryFile]:
    folder = Path(copy.name).parent.name
    sidecars = [path for path in (Path(name).with_suffix(".prj"), Path(f"{name}.aux.xml")) if path.is_file()]
    return [MemoryFile(path.read_bytes(), dirname=folder, filename=path.name) for path in sidecars]


def _chunks(file: IO[str]) -> Iterator[bytes]:
    """The text in pieces that split no value."""
    while text := file.read(_CHUNK):
        while not text[-1].isspace() and len(text) < _CHUNK + 100 and (more := file.read(1)):
            text += more
        yield text.replace("\x1a", " ").replace("\0", " ").encode("latin-1", "replace")


def _check_values(file: IO[str], name: str, expected: int, line: int) -> bool:
    """Refuse what is no number, and a wrong count. Returns whether voids are spelled as words."""
    count = 0
    has_words = False
    marks = set()
    for chunk in _chunks(file):
        space = np.frombuffer(b" " + chunk, np.uint8) <= 32
        count += int(np.count_nonzero(space[:-1] & ~space[1:]))
        if not _is_plain(chunk):
            for word in _NOT_A_NUMBER.finditer(chunk):
                if not _VOID.fullmatch(word[0]):
                    line += chunk.count(b"\n", 0, word.start())
                    raise InputError(
                        f"Line {line} of {name} holds {word[0][:30].decode(errors='replace')!r}, which is no number; "
                        "write plain numbers with spaces between them."
                    )
                has_words = True
            if re.search(rb",\d", chunk):
                marks.add(",")
        if b"." in chunk:
            marks.add(".")
        line += chunk.count(b"\n")
    if len(marks) == 2:
        raise InputError(f"The numbers in {name} have both commas and points; remove the thousands separators.")
    if count != expected:
        cause = "it is truncated, or the header is wrong" if count < expected else "correct the header"
        raise InputError(f"{name} holds {count:,} values, but its header promises {expected:,}; {cause}.")
    return has_words


def _is_plain(chunk: bytes) -> bool:
    """A quick test that passes ordinary decimals, so that few files need the slow search."""
    shapes = chunk.translate(bytes.maketrans(b"123456789\t\r\n", b"000000000   "))
    bare = shapes.replace(b"0", b"")
    signs_are_leading = shapes.count(b"-") == shapes.count(b" -0") + shapes.startswith(b"-0")
    return not bare.translate(None, b" .-") and b".." not in bare and b" . " not in shapes and signs_are_leading
