"""How sources and results are cut into the chunks of dask arrays."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise, product
from types import ModuleType
from typing import TypeAlias

from terrain.engine.plan import Plan
from terrain.errors import OptionError, TerrainError, import_extra
from terrain.grid.window import Window
from terrain.model.raster import Chunks, Raster

ChunkSizes: TypeAlias = int | str | Sequence[int | str | Sequence[int]] | Mapping[str, int | str]
"""As in dask or xarray."""
ChunkIndex = tuple[int, int]

_SMALLEST_SIDE = 16
_LARGEST_SIDE = 2048
_LARGEST_REACH = 2**25
"""Source pixels that one task may hold, unless the user's own chunks are larger."""


def dask_arrays() -> ModuleType:
    """`dask.array`, unless it is its experimental rewrite, which takes no graphs and cannot store."""
    da = import_extra("dask.array", "dask")
    if not issubclass(da.Array, da.core.Array):
        raise TerrainError(
            "dask's array.query-planning is not supported; turn that setting off before dask.array is imported, "
            "or work without chunks."
        )
    return da


def source_chunks(raster: Raster, chunks: ChunkSizes) -> Chunks:
    """From the user's wish. True or "auto" leaves the choice to us."""
    da = dask_arrays()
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

    def window_of(self, index: ChunkIndex) -> Window:
        row, column = index
        return Window(*self._rows[row : row + 2], *self._columns[column : column + 2])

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
        return {index: self.window_of(index) for index in sorted(indices)}


def result_chunks(plan: Plan) -> Chunks:
    """Chunks that cover about one source chunk each, within limits on their own size and on what they read."""
    shape = plan.grid.shape
    source = plan.source
    if source is None or source.chunks is None:
        return _cut(shape, (_LARGEST_SIDE, _LARGEST_SIDE))
    if plan.grid == source.grid and min(map(min, source.chunks)) > 0:
        return source.chunks
    across, down = plan.field.ratios
    chunk_rows, chunk_columns = (max(sizes) for sizes in source.chunks)
    rows = min(_side(chunk_rows, down), shape[0])
    columns = min(_side(chunk_columns, across), shape[1])
    limit = max(_LARGEST_REACH, 4 * chunk_rows * chunk_columns)
    if plan.is_local and source.grid.window.size > limit:
        while max(rows, columns) > 1 and rows * down * columns * across > limit:
            rows = (rows + 1) // 2
            columns = (columns + 1) // 2
    return _cut(shape, (rows, columns))


def _side(source_side: int, ratio: float) -> int:
    """Of a result's chunk, on an axis where a pixel spans so many of the source's."""
    covering = round(source_side / max(ratio, 1e-9))
    return min(max(covering, _SMALLEST_SIDE), max(_LARGEST_SIDE, source_side))


def _cut(shape: tuple[int, int], sides: tuple[int, int]) -> Chunks:
    return _cut_axis(shape[0], sides[0]), _cut_axis(shape[1], sides[1])


def _cut_axis(length: int, side: int) -> tuple[int, ...]:
    return tuple(min(side, length - start) for start in range(0, length, side))
