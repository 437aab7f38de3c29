"""A TIFF's directory of tags, as far as it says where the blocks lie and how they are stored."""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Tag(IntEnum):
    SUBFILE_TYPE = 254
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    FILL_ORDER = 266
    STRIP_OFFSETS = 273
    SAMPLES = 277
    ROWS_PER_STRIP = 278
    STRIP_SIZES = 279
    PLANAR = 284
    PREDICTOR = 317
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_SIZES = 325
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    DEPTH = 32997
    NODATA = 42113


SHORT = 3
LONG = 4
LONG8 = 16
LONGEST_HEADER = 16
_WHOLE_NUMBERS = {1: "u1", SHORT: "u2", LONG: "u4", LONG8: "u8"}
_TYPE_SIZES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4), 1)) | {16: 8, 17: 8, 18: 8}
_BYTE_ORDERS = {b"II": "<", b"MM": ">"}
_CLASSIC = 42
_BIG = 43
_MOST_TAGS = 4096


class DamageError(Exception):
    """A file is not as its own numbers say."""


class Entry(NamedTuple):
    """Where a tag's values lie in a file."""

    order: str
    kind: int
    length: int
    position: int

    def numbers(self, file: BinaryIO, start: int, stop: int) -> list[int]:
        if self.kind not in _WHOLE_NUMBERS or stop > self.length:
            raise DamageError("a tag lacks its numbers")
        dtype = np.dtype(self.order + _WHOLE_NUMBERS[self.kind])
        content = _exactly(file, self.position + start * dtype.itemsize, (stop - start) * dtype.itemsize)
        return np.frombuffer(content, dtype).tolist()

    def field(self, file: BinaryIO) -> Field:
        return Field(self.kind, self.length, _exactly(file, self.position, self.length * _TYPE_SIZES[self.kind]))


class Field(NamedTuple):
    """A tag's values, as a little-endian file stores them."""

    kind: int
    length: int
    content: bytes

    @classmethod
    def of(cls, kind: int, numbers: ArrayLike) -> Field:
        values: NDArray = np.asarray(numbers, "<" + _WHOLE_NUMBERS[kind])
        return cls(kind, values.size, values.tobytes())


class Directory(NamedTuple):
    order: str
    is_big: bool
    entries: dict[int, Entry]


def first_directory(file: BinaryIO) -> Directory:
    header = _exactly(file, 0, LONGEST_HEADER)
    order = _BYTE_ORDERS.get(header[:2])
    version = order and struct.unpack_from(f"{order}H", header, 2)[0]
    if order is None or version not in (_CLASSIC, _BIG):
        raise DamageError("it is no TIFF")
    is_big = version == _BIG
    pointer, counter, entry = _forms(order, is_big)
    (start,) = pointer.unpack_from(header, pointer.size)
    (count,) = counter.unpack(_exactly(file, start, counter.size))
    if count > _MOST_TAGS:
        raise DamageError("it has too many tags")
    first = start + counter.size
    entries: dict[int, Entry] = {}
    for index, (tag, kind, length, value) in enumerate(entry.iter_unpack(_exactly(file, first, count * entry.size))):
        is_inline = length * _TYPE_SIZES.get(kind, 0) <= pointer.size
        position = first + (index + 1) * entry.size - pointer.size if is_inline else value
        entries.setdefault(tag, Entry(order, kind, length, position))
    return Directory(order, is_big, entries)


def file_header(is_big: bool, first: int) -> bytes:
    """Of a little-endian file whose first directory lies here."""
    if is_big:
        return struct.pack("<2sHHHQ", b"II", _BIG, 8, 0, first)
    return struct.pack("<2sHI", b"II", _CLASSIC, first)


def serialised(directories: Sequence[Mapping[int, Field]], is_big: bool, start: int) -> bytes:
    """Directories that lie one after another from an even position on.

    The long lists of blocks come after them all, so that a reader over a network finds the rest in one request.
    """
    pointer, counter, entry = _forms("<", is_big)
    lists = (Tag.TILE_OFFSETS, Tag.TILE_SIZES)
    content = bytearray()
    late: list[tuple[int, bytes]] = []

    def append(values: bytes, pointed_from: int) -> None:
        pointer.pack_into(content, pointed_from, start + len(content))
        content.extend(values + bytes(len(values) % 2))

    link = None
    for fields in directories:
        if link is not None:
            append(b"", link)
        content += counter.pack(len(fields))
        own: list[tuple[int, bytes]] = []
        for tag, (kind, length, values) in sorted(fields.items()):
            is_inline = len(values) <= pointer.size
            content += entry.pack(tag, kind, length, int.from_bytes(values, "little") if is_inline else 0)
            if not is_inline:
                (late if tag in lists else own).append((len(content) - pointer.size, values))
        link = len(content)
        content += pointer.pack(0)
        for pointed_from, values in own:
            append(values, pointed_from)
    for pointed_from, values in late:
        append(values, pointed_from)
    return bytes(content)


def _forms(order: str, is_big: bool) -> list[struct.Struct]:
    """Of a position in the file, of a directory's number of entries, and of one of those."""
    return [struct.Struct(order + form) for form in (("Q", "Q", "HHQQ") if is_big else ("I", "H", "HHII"))]


def read_into(file: BinaryIO, position: int, room: NDArray[np.uint8] | bytearray) -> None:
    try:
        file.seek(position)
    except (OSError, OverflowError, ValueError):
        raise DamageError("a part lies beyond the end of any file") from None
    if file.readinto(room) != len(room):  # type: ignore[attr-defined]
        raise DamageError(f"the file ends before byte {position + len(room):,}")


def _exactly(file: BinaryIO, position: int, size: int) -> bytes:
    content = bytearray(size)
    read_into(file, position, content)
    return bytes(content)
