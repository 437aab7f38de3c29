"""Appends finished tiles to a file, and then makes a GeoTIFF or a COG of it with the tags that GDAL has written."""

from __future__ import annotations

import math
import os
import struct
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from terrain.errors import OutputError
from terrain.grid.window import Window
from terrain.io.tiff.block_source import BlockSource
from terrain.io.tiff.codecs import Bytes
from terrain.io.tiff.directory import (
    LONG,
    LONG8,
    LONGEST_HEADER,
    Field,
    Tag,
    file_header,
    first_directory,
    read_into,
    serialised,
)
from terrain.io.tiff.packing import Packing, Tile
from terrain.kernels.means.halving import halve, rows_under
from terrain.threads import in_order, is_called_off

Advance = Callable[[int], None]

# By these words GDAL knows a COG, and what it may rely on in one.
_COG_RULES = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_COG_NOTE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s" % (len(_COG_RULES), _COG_RULES)
_FRAME = 4
"""In a COG, so many bytes before each tile give its size, and as many after it repeat its end."""
_OF_OVERVIEWS = (
    *(Tag.BITS, Tag.COMPRESSION, Tag.PHOTOMETRIC, Tag.SAMPLES, Tag.PLANAR, Tag.PREDICTOR),
    *(Tag.TILE_WIDTH, Tag.TILE_HEIGHT, Tag.EXTRA_SAMPLES, Tag.SAMPLE_FORMAT, Tag.NODATA),
)
_CLASSIC_LIMIT = 2**32 - 1
_PANEL_BYTES = 4 * 2**20
_BYTES_IN_FLIGHT = 96 * 2**20
_BYTES_FREED_AT_ONCE = 2**25


class Pixels(NamedTuple):
    """What an image holds."""

    shape: tuple[int, int]
    bands: int
    dtype: np.dtype
    nodata: float
    has_alpha: bool


class _Level(NamedTuple):
    """The image, or one of its overviews. The tables are by plane, row and column of tiles."""

    shape: tuple[int, int]
    offsets: NDArray[np.int64]
    sizes: NDArray[np.int64]


class BlockSink:
    """`path` is where GDAL has its file of tags and no tiles. The tiles gather beside it, and then take its place."""

    def __init__(self, path: Path, packing: Packing, pixels: Pixels, may_be_big: bool) -> None:
        self.packing = packing
        self._path = path
        self._pixels = pixels
        self._may_be_big = may_be_big
        self._levels = [self._level(pixels.shape)]
        while packing.overviews and max(self._levels[-1].shape) > packing.block[0]:
            rows, columns = self._levels[-1].shape
            self._levels.append(self._level((max(rows // 2, 1), max(columns // 2, 1))))
        self._spool_path = path.with_name(f"{path.name[:50]}.tiles")
        self._spool = open(self._spool_path, "w+b")  # noqa: SIM115
        self._end = self._spool.write(bytes(LONGEST_HEADER))
        self._lock = threading.Lock()

    @property
    def closing_work(self) -> int:
        """What `finish` will report as done, in pixels."""
        return sum(math.prod(level.shape) for level in self._levels[1:])

    def append(self, tiles: Iterable[Tile], level: int = 0) -> None:
        _, offsets, sizes = self._levels[level]
        with self._lock:
            for place, content in tiles:
                if self.packing.overviews:
                    self._end += self._spool.write(struct.pack("<I", len(content)))
                offsets[place] = self._end
                sizes[place] = len(content)
                self._end += self._spool.write(content)
                if self.packing.overviews:
                    self._end += self._spool.write(content[-_FRAME:])

    def finish(self, threads: int, advance: Advance) -> None:
        """Once GDAL has closed its file."""
        with open(self._path, "rb") as file:
            _, is_big, entries = first_directory(file)
            fields = {tag: entry.field(file) for tag, entry in entries.items()}
        tag_bytes = self._path.stat().st_size
        self._path.unlink()  # To replace a file would make ext4 write the new one out at once.
        for level in range(1, len(self._levels)):
            self._add_overview(level, threads, advance)
        tables = sum(16 * level.sizes.size for level in self._levels)
        if self._end + tables + 2 * tag_bytes > _CLASSIC_LIMIT and not is_big:
            if not self._may_be_big:
                raise OutputError("The file would pass 4 GiB, which needs BigTIFF; leave out BIGTIFF=NO.")
            is_big = True
        if self.packing.overviews:
            self._put_in_order(fields, is_big)
            self.close()
            self._spool_path.unlink()
            return
        start = self._end + self._spool.write(bytes(self._end % 2))
        self._spool.write(serialised(self._directories(fields, is_big, self._levels), is_big, start))
        self._spool.seek(0)
        self._spool.write(file_header(is_big, start))
        self.close()
        os.replace(self._spool_path, self._path)

    def close(self) -> None:
        self._spool.close()

    def _level(self, shape: tuple[int, int]) -> _Level:
        planes = 1 if self.packing.is_by_pixel else self._pixels.bands
        counts = (math.ceil(length / side) for length, side in zip(shape, self.packing.block, strict=True))
        return _Level(shape, *np.zeros((2, planes, *counts), np.int64))

    @staticmethod
    def _directories(fields: dict[int, Field], is_big: bool, levels: list[_Level]) -> list[dict[int, Field]]:
        of_overviews: dict[int, Field] = {tag: fields[tag] for tag in _OF_OVERVIEWS if tag in fields}
        of_overviews[Tag.SUBFILE_TYPE] = Field.of(LONG, 1)
        directories = []
        for level in levels:
            own = dict(fields if level is levels[0] else of_overviews)
            own[Tag.HEIGHT], own[Tag.WIDTH] = (Field.of(LONG, length) for length in level.shape)
            own[Tag.TILE_OFFSETS] = Field.of(LONG8 if is_big else LONG, level.offsets)
            own[Tag.TILE_SIZES] = Field.of(LONG, level.sizes)
            directories.append(own)
        return directories

    def _add_overview(self, level: int, threads: int, advance: Advance) -> None:
        """From the finished tiles of the level before. To keep those as they pass would take memory by the width."""
        self._spool.flush()
        shape, offsets, sizes = self._levels[level - 1]
        packing = self.packing
        pixels = self._pixels
        storage = (packing.block, pixels.dtype, pixels.bands, packing.compression, packing.predictor)
        finer = BlockSource(str(self._spool_path), None, shape, *storage, offsets, sizes)
        side = packing.block[0]
        tile_bytes = side * finer.row_bytes
        tiles_to_a_side = 2 if 4 * tile_bytes <= _PANEL_BYTES and any(length % 2 for length in shape) else 1
        # A task holds the finer tiles under its own, and a row and a column more, as bytes and as numbers.
        threads = max(min(threads, _BYTES_IN_FLIGHT // (2 * (2 * tiles_to_a_side + 1) ** 2 * tile_bytes)), 1)
        whole = Window.of(self._levels[level].shape)
        panels = whole.tiles((side * tiles_to_a_side,) * 2)
        for panel, tiles in in_order(partial(self._halved, finer, whole.shape), panels, threads, ahead=2 * threads):
            self.append(tiles, level)
            advance(panel.size)

    def _halved(self, finer: BlockSource, shape: tuple[int, int], panel: Window) -> tuple[Window, list[Tile]]:
        if is_called_off():
            raise CancelledError
        pixels = self._pixels
        rows = rows_under(panel.top, panel.bottom, finer.shape[0], shape[0])
        columns = rows_under(panel.left, panel.right, finer.shape[1], shape[1])
        under = Window(*rows.span, *columns.span)
        inflated = cast(Bytes, finer.inflated(under, 0))
        alpha = finer.numbers(inflated, under, pixels.bands - 1) if pixels.has_alpha else None
        stack = np.empty((pixels.bands, *panel.shape), pixels.dtype)
        for band, out in enumerate(stack):
            values = finer.numbers(inflated, under, band)
            if self.packing.overviews == "NEAREST":
                out[:] = values[np.ix_(rows.nearest, columns.nearest)]
            else:
                halve(values, alpha, pixels.nodata, rows, columns, out)
        return panel, self.packing.tiles(stack, panel)

    def _put_in_order(self, fields: dict[int, Field], is_big: bool) -> None:
        """Directories first, and then the tiles from the coarsest overview on."""
        note = _COG_NOTE + bytes(len(_COG_NOTE) % 2)
        start = len(file_header(is_big, 0)) + len(note)
        first_tile = start + len(serialised(self._directories(fields, is_big, self._levels), is_big, start))
        coarsest_first = self._levels[::-1]
        origins = np.concatenate([level.offsets.ravel() for level in coarsest_first]) - _FRAME
        lengths = np.concatenate([level.sizes.ravel() for level in coarsest_first]) + 2 * _FRAME
        places = first_tile + np.cumsum(lengths) - lengths
        by_level = np.split(places + _FRAME, np.cumsum([level.sizes.size for level in coarsest_first])[:-1])
        moved = [level._replace(offsets=own) for level, own in zip(self._levels, by_level[::-1], strict=True)]
        with open(self._path, "wb") as file:
            file.write(file_header(is_big, start) + note)
            file.write(serialised(self._directories(fields, is_big, moved), is_big, start))
            last_first = np.argsort(origins)[::-1]
            self._move(np.column_stack([origins, lengths, places])[last_first], file)

    def _move(self, moves: NDArray[np.int64], file: BinaryIO) -> None:
        """The spool is cut back as it is emptied, so the disk holds the tiles only once."""
        room = np.empty(moves[:, 1].max(), np.uint8)
        for origin, length, place in map(np.ndarray.tolist, moves):
            if is_called_off():
                raise CancelledError
            read_into(self._spool, origin, room[:length])
            file.seek(place)
            file.write(room[:length].data)
            if self._end - origin > _BYTES_FREED_AT_ONCE:
                self._end = self._spool.truncate(origin)
