"""Reads a window of a local TIFF from its tiles or strips. Whatever is unusual is left to GDAL."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.grid.window import Window
from terrain.io.tiff.codecs import Bytes, Compression, inflate
from terrain.io.tiff.directory import DamageError, Entry, Tag, first_directory, read_into

NO_PREDICTOR = 1
DIFFERENCES = 2
FLOATING_POINT = 3

_KINDS = {1: "u", 2: "i", 3: "f"}
_TYPES = {"u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8"}
_AS_STORED = (0, 1, 2, 3)
"""Of the photometric interpretations. GDAL turns the others into red, green and blue."""
_BY_BAND = 2
_LARGEST_BLOCK = 2**26
_SLACK = 4096
"""No codec makes a block more than twice as large, and this much."""


class BlockSource(NamedTuple):
    """One image of a file. It holds no handle, so any thread or process can read it."""

    path: str
    stamp: tuple[int, int] | None
    """The file's size and time, unless it is still being written."""
    shape: tuple[int, int]
    block: tuple[int, int]
    dtype: np.dtype
    """In the file's byte order."""
    samples: int
    """How many bands each block holds."""
    compression: Compression
    predictor: int
    offsets: Entry | NDArray[np.int64]
    sizes: Entry | NDArray[np.int64]

    @property
    def row_bytes(self) -> int:
        return self.block[1] * self.samples * self.dtype.itemsize

    def inflated(self, window: Window, band: int) -> Bytes | None:
        """By column of blocks and by row: the bytes of all blocks under a window. Bands count from 0.

        None if the file has changed, or if GDAL must say what a block stands for.
        """
        try:
            file = open(self.path, "rb")  # noqa: SIM115
        except OSError:
            return None
        with file:
            if self.stamp not in (None, _stamp_of(file)):
                return None
            down, across = self._blocks_under(window)
            size = self.block[0] * self.row_bytes
            # With a byte to spare, a block that runs over shows.
            flat = np.empty(len(across) * len(down) * size + 1, np.uint8)
            for index, (offset, stored, needed) in enumerate(self._places(file, down, across, band // self.samples)):
                if not offset or stored < (needed if self.compression == Compression.NONE else 1):
                    return None
                self._inflate(file, offset, stored, needed, flat[index * size : (index + 1) * size + 1])
        return flat[:-1].reshape(len(across), -1, self.row_bytes)

    def numbers(self, inflated: Bytes, window: Window, band: int) -> NDArray:
        """A band's values in the window. It uses up the inflated bytes, unless they hold several bands."""
        down, across = self._blocks_under(window)
        first_row = window.top - down.start * self.block[0]
        rows = slice(first_row, first_row + window.shape[0])
        first_column = across.start * self.block[1]
        out = np.empty((window.shape[0], window.right - first_column), self.dtype.newbyteorder("="))
        for column, left in zip(inflated, range(0, out.shape[1], self.block[1]), strict=True):
            self._restore(column[rows], band % self.samples, out[:, left : left + self.block[1]])
        return np.ascontiguousarray(out[:, window.left - first_column :])

    def _blocks_under(self, window: Window) -> tuple[range, range]:
        rows, columns = self.block
        down = range(window.top // rows, math.ceil(window.bottom / rows))
        return down, range(window.left // columns, math.ceil(window.right / columns))

    def _places(self, file: BinaryIO, down: range, across: range, plane: int) -> Iterator[tuple[int, int, int]]:
        """Each block's offset and size, and the bytes of its rows that lie in the image."""
        rows, columns = (math.ceil(length / side) for length, side in zip(self.shape, self.block, strict=True))
        first = (plane * rows + down[0]) * columns + across[0]
        stop = (plane * rows + down[-1]) * columns + across[-1] + 1
        offsets, sizes = (
            table.numbers(file, first, stop) if isinstance(table, Entry) else table.ravel()[first:stop].tolist()
            for table in (self.offsets, self.sizes)
        )
        for column, row in product(across, down):
            index = (row - down[0]) * columns + column - across[0]
            own_rows = min(self.block[0], self.shape[0] - row * self.block[0])
            yield offsets[index], sizes[index], own_rows * self.row_bytes

    def _inflate(self, file: BinaryIO, offset: int, stored: int, needed: int, room: Bytes) -> None:
        if self.compression == Compression.NONE:
            read_into(file, offset, room[: min(stored, room.size - 1)])
            return
        packed = np.empty(min(stored, 2 * room.size + _SLACK), np.uint8)
        read_into(file, offset, packed)
        filled = inflate(self.compression, packed, room)
        if not needed <= filled < room.size:
            raise DamageError(f"the block at byte {offset:,} holds too {'few' if filled < needed else 'many'} pixels")

    def _restore(self, rows: Bytes, sample: int, out: NDArray) -> None:
        from terrain.kernels.predictors import undo_differences, undo_floating_point

        if self.predictor == FLOATING_POINT:
            undo_floating_point(np.ascontiguousarray(rows[:, sample :: self.samples]), out)
            return
        values = rows.view(self.dtype)[:, sample :: self.samples][:, : out.shape[1]]
        out[:] = values
        if self.predictor == DIFFERENCES:
            undo_differences(out)


def block_source(path: str) -> BlockSource | None:
    """The first image of a file, if it is a TIFF that is stored in one of the usual ways."""
    with suppress(OSError, DamageError, KeyError, ValueError), open(path, "rb") as file:
        return _described(path, file)
    return None


def _described(path: str, file: BinaryIO) -> BlockSource | None:
    order, _, entries = first_directory(file)

    def number(tag: Tag, default: int | None = None) -> int:
        if default is not None and tag not in entries:
            return default
        return entries[tag].numbers(file, 0, 1)[0]

    shape = number(Tag.HEIGHT), number(Tag.WIDTH)
    if Tag.TILE_WIDTH in entries:
        block = number(Tag.TILE_HEIGHT), number(Tag.TILE_WIDTH)
        tables = entries[Tag.TILE_OFFSETS], entries[Tag.TILE_SIZES]
    else:
        block = min(number(Tag.ROWS_PER_STRIP, shape[0]), shape[0]), shape[1]
        tables = entries[Tag.STRIP_OFFSETS], entries[Tag.STRIP_SIZES]
    bands = number(Tag.SAMPLES, 1)
    samples = 1 if number(Tag.PLANAR, 1) == _BY_BAND else bands
    code = f"{_KINDS[number(Tag.SAMPLE_FORMAT, 1)]}{number(Tag.BITS, 1) / 8:g}"
    compression = Compression(number(Tag.COMPRESSION, 1))
    predictor = NO_PREDICTOR if compression == Compression.NONE else number(Tag.PREDICTOR, NO_PREDICTOR)
    is_plain = number(Tag.PHOTOMETRIC, 1) in _AS_STORED and number(Tag.FILL_ORDER, 1) == number(Tag.DEPTH, 1) == 1
    has_known_predictor = predictor in (NO_PREDICTOR, DIFFERENCES) or (predictor, code[0]) == (FLOATING_POINT, "f")
    if not (is_plain and has_known_predictor and code in _TYPES and min(*shape, *block, bands) > 0):
        return None
    source = BlockSource(
        path, _stamp_of(file), shape, block, np.dtype(order + code), samples, compression, predictor, *tables
    )
    count = math.ceil(shape[0] / block[0]) * math.ceil(shape[1] / block[1]) * bands // samples
    is_listed = all(table.length == count for table in tables)
    return source if is_listed and block[0] * source.row_bytes <= _LARGEST_BLOCK else None


def _stamp_of(file: BinaryIO) -> tuple[int, int]:
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns
