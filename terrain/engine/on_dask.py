"""Runs a plan on dask: one task for each chunk of the result, which needs only the source within its reach."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, pairwise, product
from operator import getitem
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from terrain.errors import OptionError, import_extra
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.reading.array_raster import ArrayRaster
from terrain.io.reading.decoding import Decoding, SentinelWatch
from terrain.io.reading.raster_file import FileRaster
from terrain.model.raster import Raster

if TYPE_CHECKING:
    from terrain.engine.plan import Plan

Chunks = tuple[tuple[int, ...], tuple[int, ...]]

_SMALLEST_SIDE, _LARGEST_SIDE = 16, 2048
_LARGEST_REACH = 2**25
"""Source pixels that one task may hold, unless the user's own chunks are larger."""
_FILE = "-file"


def is_lazy(raster: object) -> bool:
    return isinstance(raster, ArrayRaster) and hasattr(raster.array, "dask")


def read_lazily(raster: FileRaster, chunks: Any) -> Any:
    """A file as a dask array. `chunks` is as in dask or xarray, and True or "auto" leaves the choice to us."""
    da = import_extra("dask.array", "dask")
    from dask.base import tokenize

    wanted = (chunks.get("y", "auto"), chunks.get("x", "auto")) if isinstance(chunks, dict) else chunks
    try:
        if isinstance(chunks, dict) and set(chunks) - {"y", "x", "band"}:
            raise ValueError("the dimensions are y and x")
        sides = wanted if isinstance(wanted, tuple | list) else (wanted, wanted)
        sides = tuple(_LARGEST_SIDE if side is True or side == "auto" else side for side in sides)
        if any(isinstance(side, str) for side in sides):
            sides = wanted
        sizes = da.core.normalize_chunks(sides, raster.grid.shape, dtype=raster.dtype)
        if min(map(min, sizes)) < 1:
            raise ValueError("a chunk is empty")
    except (ValueError, TypeError, ZeroDivisionError, AssertionError) as error:
        raise OptionError(f"chunks={chunks!r} does not fit; give a size in pixels, such as 2048, or 'auto'.") from error
    name = f"read-{tokenize(raster.identity, sizes)}"
    graph: dict[Any, Any] = {name + _FILE: raster}
    graph |= {(name, *index): (partial(_read, window), name + _FILE) for index, window in chunk_windows(sizes).items()}
    return da.Array(graph, name, sizes, meta=np.empty((0, 0), raster.dtype))


def _read(window: Window, raster: Raster) -> NDArray[Any]:
    return raster.read(window)


def files_behind(array: Any) -> list[FileRaster]:
    """The files that a dask array will read through `read_lazily` or `compute_lazily`."""
    layers = getattr(array.dask, "layers", {})
    return [layer[name + _FILE] for name, layer in layers.items() if _holds_file(name, layer)]


def _holds_file(name: Any, layer: Any) -> bool:
    return isinstance(name, str) and layer.is_materialized() and name + _FILE in layer


def chunk_windows(chunks: Chunks) -> dict[tuple[int, int], Window]:
    rows, columns = (list(enumerate(pairwise(accumulate(sizes, initial=0)))) for sizes in chunks)
    return {(i, j): Window(*down, *across) for (i, down), (j, across) in product(rows, columns)}


@dataclass(frozen=True)
class _SomeChunks:
    """A `Raster` that holds only the chunks which one task was given."""

    grid: Grid
    dtype: np.dtype[Any]
    z_unit: str | None
    decoding: Decoding
    sentinels: SentinelWatch
    chunks: dict[Window, NDArray[Any]] = field(default_factory=dict)

    def read(self, window: Window) -> NDArray[Any]:
        heights, missing = np.empty(window.shape, self.dtype), window.size
        for place, chunk in self.chunks.items():
            if (part := place.clipped(window)).size:
                heights[part.within(window)] = self.decoding.heights(chunk[part.within(place)], self.dtype)
                missing -= part.size
        if missing:
            raise AssertionError(f"{window} was read, but is outside the plan's reach")
        self.sentinels.check(heights, self.decoding)
        return heights


def compute_lazily(plan: Plan) -> list[Any]:
    """One dask array for each band. Bands that are computed together share one pass."""
    da = import_extra("dask.array", "dask")
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    source: Any = plan.source
    array = source.array if is_lazy(source) else None
    chunks = _result_chunks(plan, array.chunks if array is not None else None)
    windows = chunk_windows(chunks)
    file = _untouched_file(source) if array is not None else source if isinstance(source, FileRaster) else None
    if file is not None:
        # Reading just the window in reach costs less than holding each chunk until its neighbours are done.
        array, source = None, file
    if source is not None and (array is not None or file is not None):
        plan = plan.with_source(
            _SomeChunks(source.grid, source.dtype, source.z_unit, source.decoding, source.sentinels)
        )
    name = f"terrain-{tokenize(plan, chunks, file and file.identity, None if array is None else array.name)}"
    key = f"{name}-plan"
    graph: dict[Any, Any] = {}
    if file is not None:
        graph |= {name + _FILE: file, key: (partial(_on_file, plan), name + _FILE)}
    elif array is not None and not plan.is_local:
        places, keys = _chunks_in(array, [source.grid.window])
        graph[key] = (partial(_on_all_chunks, plan, places), keys)
    else:
        graph[key] = (partial(_on_file, plan, None),)
    for index, window in windows.items():
        places, keys = _chunks_in(array, plan.reach(window)) if array is not None and plan.is_local else ([], [])
        graph[name, *index] = (partial(_compute, window, places), key, keys)
    tiles = HighLevelGraph.from_collections(name, graph, dependencies=[] if array is None else [array])
    results = []
    for number, band in enumerate(plan.bands):
        band_name = f"{band.name}-{name}"
        layer: dict[Any, Any] = {(band_name, *index): (getitem, (name, *index), number) for index in windows}
        whole = HighLevelGraph({**tiles.layers, band_name: layer}, {**tiles.dependencies, band_name: {name}})
        results.append(da.Array(whole, band_name, chunks, meta=np.empty((0, 0), band.dtype)))
    return results


def _untouched_file(source: ArrayRaster) -> FileRaster | None:
    """The file, if the array is just as `read_lazily` made it."""
    name = source.array.name
    layer = getattr(source.array.dask, "layers", {}).get(name)
    if layer is None or not _holds_file(name, layer) or source.decoding != Decoding():
        return None
    return replace(layer[name + _FILE], grid=source.grid, z_unit=source.z_unit)


def _on_file(plan: Plan, file: FileRaster | None) -> Plan:
    plan = plan if file is None else plan.with_source(file)
    return plan if plan.is_local else plan.prepared()


def _on_all_chunks(plan: Plan, places: Sequence[Window], chunks: Sequence[NDArray[Any]]) -> Plan:
    return _holding(plan, places, chunks).prepared()


def _holding(plan: Plan, places: Sequence[Window], chunks: Sequence[NDArray[Any]]) -> Plan:
    empty: Any = plan.source
    return plan.with_source(replace(empty, chunks=dict(zip(places, chunks, strict=True))))


def _compute(window: Window, places: Sequence[Window], plan: Plan, chunks: Sequence[NDArray[Any]]) -> list[Any]:
    out = [np.empty(window.shape, band.dtype) for band in plan.bands]
    (_holding(plan, places, chunks) if places else plan).compute(window, out)
    return out


def _chunks_in(array: Any, windows: Sequence[Window]) -> tuple[list[Window], list[Any]]:
    """The places and the keys of the chunks that meet any of these windows."""
    rows, columns = (list(accumulate(sizes, initial=0)) for sizes in array.chunks)
    whole = Window.of(array.shape)
    indices = sorted(
        {
            (i, j)
            for part in (window.clipped(whole) for window in windows)
            if part.size
            for i in range(bisect_right(rows, part.top) - 1, bisect_left(rows, part.bottom))
            for j in range(bisect_right(columns, part.left) - 1, bisect_left(columns, part.right))
        }
    )
    places = [Window(rows[i], rows[i + 1], columns[j], columns[j + 1]) for i, j in indices]
    return places, [(array.name, *index) for index in indices]


def _result_chunks(plan: Plan, source_chunks: Chunks | None) -> Chunks:
    """Chunks that cover about one source chunk each, within limits on their own size and on what they read."""
    shape = plan.grid.shape
    if plan.source is None or source_chunks is None:
        return _cut(shape, (_LARGEST_SIDE, _LARGEST_SIDE))
    if plan.grid == plan.source.grid and min(map(min, source_chunks)) > 0:
        return source_chunks
    typical = [max(sizes) for sizes in source_chunks]
    reach = [window for window in plan.reach(plan.grid.window) if window.size]
    if not reach:
        return _cut(shape, (_LARGEST_SIDE, _LARGEST_SIDE))
    extent = max(window.shape[0] for window in reach), sum(window.shape[1] for window in reach)
    sides = [
        min(max(round(side * length / covered), _SMALLEST_SIDE), max(_LARGEST_SIDE, side))
        for side, length, covered in zip(typical, shape, extent, strict=True)
    ]
    limit = max(_LARGEST_REACH, 4 * typical[0] * typical[1])
    while plan.is_local and max(sides) > 1 and extent[0] * extent[1] > limit:
        tiles = plan.grid.window.tiles((sides[0], sides[1]))
        if all(sum(window.size for window in plan.reach(tile)) <= limit for tile in tiles):
            break
        sides = [(side + 1) // 2 for side in sides]
    return _cut(shape, sides)


def _cut(shape: tuple[int, int], sides: Sequence[int]) -> Chunks:
    rows, columns = (
        tuple(min(side, length - start) for start in range(0, length, side))
        for length, side in zip(shape, sides, strict=True)
    )
    return rows, columns
