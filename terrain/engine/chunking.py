"""How sources and results are cut into the chunks of dask arrays."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise, product
from typing import TypeAlias

from terrain.engine.plan import Plan
from terrain.errors import OptionError, import_extra
from terrain.grid.window import Window
from terrain.model.raster import Chunks, Raster

ChunkSizes: TypeAlias = int | str | Sequence[int | str | Sequence[int]] | Mapping[str, int | str]
"""As in dask or xarray."""
ChunkIndex = tuple[int, int]

_SMALLEST_SIDE = 16
_LARGEST_SIDE = 2048
_LARGEST_REACH = 2**25
"""Source pixels that one task may hold, unless the user's own chunks are larger."""


def source_chunks(raster: Raster, chunks: ChunkSizes) -> Chunks:
    """From the user's wish. True or "auto" leaves the choice to us."""
    da = import_extra("dask.array", "dask")
    try:
        sizes = da.core.normalize_chunks(_for_dask(chunks), raster.grid.shape, dtype=raster.dtype)
        if min(map(min, sizes)) < 1:
            raise ValueError("a chunk is empty")
    except (ValueError, TypeError, ZeroDivisionError, AssertionError) as error:
        raise OptionError(f"chunks={chunks!r} does not fit; give a size in pixels, such as 2048, or 'auto'.") from error
    return sizes


def _for_dask(chunks: ChunkSizes) -> object:
    if isinstance(chunks, Mapping):
        if set(chunks) - {"y", "x", "band"}:
            raise ValueError("the dimensions are y and x")
        chunks = (chunks.get("y", "auto"), chunks.get("x", "auto"))
    wanted = chunks if isinstance(chunks, tuple | list) else (chunks, chunks)
    sides = tuple(_LARGEST_SIDE if side is True or side == "auto" else side for side in wanted)
    is_in_bytes = any(isinstance(side, str) for side in sides)
    return chunks if is_in_bytes else sides


def chunk_windows(chunks: Chunks) -> dict[ChunkIndex, Window]:
    rows, columns = (list(enumerate(pairwise(accumulate(sizes, initial=0)))) for sizes in chunks)
    return {(i, j): Window(*down, *across) for (i, down), (j, across) in product(rows, columns)}


class ChunkFinder:
    def __init__(self, chunks: Chunks) -> None:
        self._rows, self._columns = (list(accumulate(sizes, initial=0)) for sizes in chunks)

    def meeting(self, windows: Sequence[Window]) -> dict[ChunkIndex, Window]:
        """The chunks that meet any of these windows."""
        rows = self._rows
        columns = self._columns
        indices: set[ChunkIndex] = set()
        for window in windows:
            part = window.clipped(Window(0, rows[-1], 0, columns[-1]))
            if part.size:
                down = range(bisect_right(rows, part.top) - 1, bisect_left(rows, part.bottom))
                across = range(bisect_right(columns, part.left) - 1, bisect_left(columns, part.right))
                indices.update(product(down, across))
        return {(i, j): Window(rows[i], rows[i + 1], columns[j], columns[j + 1]) for i, j in sorted(indices)}


def result_chunks(plan: Plan) -> Chunks:
    """Chunks that cover about one source chunk each, within limits on their own size and on what they read."""
    shape = plan.grid.shape
    source = plan.source
    if source is None or source.chunks is None:
        return _cut(shape, (_LARGEST_SIDE, _LARGEST_SIDE))
    if plan.grid == source.grid and min(map(min, source.chunks)) > 0:
        return source.chunks
    reach = plan.reach(plan.grid.window)
    if not reach:
        return _cut(shape, (_LARGEST_SIDE, _LARGEST_SIDE))
    reached_rows = max(window.shape[0] for window in reach)
    reached_columns = sum(window.shape[1] for window in reach)
    chunk_rows, chunk_columns = (max(sizes) for sizes in source.chunks)
    sides = (_side(chunk_rows, shape[0], reached_rows), _side(chunk_columns, shape[1], reached_columns))
    limit = max(_LARGEST_REACH, 4 * chunk_rows * chunk_columns)
    if plan.is_local and reached_rows * reached_columns > limit:
        while max(sides) > 1 and _reads_too_much(plan, sides, limit):
            sides = ((sides[0] + 1) // 2, (sides[1] + 1) // 2)
    return _cut(shape, sides)


def _side(source_side: int, length: int, reached: int) -> int:
    """Of a result's chunk, on an axis whose `length` pixels reach so many of the source."""
    covering = round(source_side * length / reached)
    return min(max(covering, _SMALLEST_SIDE), max(_LARGEST_SIDE, source_side))


def _reads_too_much(plan: Plan, sides: tuple[int, int], limit: int) -> bool:
    return any(sum(part.size for part in plan.reach(tile)) > limit for tile in plan.grid.window.tiles(sides))


def _cut(shape: tuple[int, int], sides: tuple[int, int]) -> Chunks:
    return _cut_axis(shape[0], sides[0]), _cut_axis(shape[1], sides[1])


def _cut_axis(length: int, side: int) -> tuple[int, ...]:
    return tuple(min(side, length - start) for start in range(0, length, side))
