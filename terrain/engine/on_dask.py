"""Runs a plan on dask: one task for each chunk of the result, which needs only the source within its reach."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from operator import getitem
from typing import TYPE_CHECKING, cast

import numpy as np

from terrain.engine.chunking import ChunkFinder, ChunkIndex, ChunkSizes, dask_arrays, result_chunks, source_chunks
from terrain.engine.plan import Plan
from terrain.grid.window import Window
from terrain.kernels.planes import Plane
from terrain.model.raster import Raster

if TYPE_CHECKING:
    from dask.array import Array as DaskArray

_SOURCE = "-source"
"""Ends the key under which a layer of the graph keeps its raster."""
_PLAN = "-plan"


def read_lazily(raster: Raster, chunks: ChunkSizes) -> DaskArray:
    da = dask_arrays()
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    from terrain.engine.chunk_layer import ChunkLayer

    sizes = source_chunks(raster, chunks)
    name = f"read-{tokenize(raster.identity, sizes)}"
    layer = ChunkLayer(name, sizes, partial(_reading_task, name, ChunkFinder(sizes)), {name + _SOURCE: raster})
    graph = HighLevelGraph({name: layer}, {name: set()})
    return da.Array(graph, name, sizes, meta=np.empty((0, 0), raster.dtype))


def rasters_behind(array: DaskArray) -> dict[str, Raster]:
    """What a dask array will read through `read_lazily` or `compute_lazily`, by the name of the layer that does."""
    dask_arrays()
    from terrain.engine.chunk_layer import ChunkLayer

    layers = getattr(array.dask, "layers", {})
    return {
        name: cast(Raster, layer[name + _SOURCE])
        for name, layer in layers.items()
        if isinstance(layer, ChunkLayer) and name + _SOURCE in layer
    }


def compute_lazily(plan: Plan) -> list[DaskArray]:
    """One dask array for each band. Bands that are computed together share one pass."""
    da = dask_arrays()
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    from terrain.engine.chunk_layer import ChunkLayer

    source = plan.source
    if source is None:
        raise TypeError("Only a plan on a raster can be lazy.")
    chunks = result_chunks(plan)
    bare_plan = plan.on(_Absent(source))
    name = f"terrain-{tokenize(bare_plan, chunks, source.identity)}"
    inputs = _Inputs(source)

    places, keys = inputs.within([] if plan.is_local else [source.grid.window])
    shared: dict = {
        name + _SOURCE: source.holding({}),
        name + _PLAN: (partial(_prepare, bare_plan, places), name + _SOURCE, keys),
    }
    task_for = partial(_computing_task, name, ChunkFinder(chunks), bare_plan, inputs)
    dependencies: list = [] if source.dask_array is None else [source.dask_array]
    tiles = HighLevelGraph.from_collections(name, ChunkLayer(name, chunks, task_for, shared), dependencies)

    results = []
    for number, band in enumerate(plan.bands):
        band_name = f"{band.name}-{name}"
        layer = ChunkLayer(band_name, chunks, partial(_picking_task, name, number), {})
        whole = HighLevelGraph({**tiles.layers, band_name: layer}, {**tiles.dependencies, band_name: {name}})
        results.append(da.Array(whole, band_name, chunks, meta=np.empty((0, 0), band.dtype)))
    return results


def _reading_task(name: str, finder: ChunkFinder, index: ChunkIndex) -> tuple:
    return partial(_read, finder.window_of(index)), name + _SOURCE


def _computing_task(name: str, finder: ChunkFinder, plan: Plan, inputs: _Inputs, index: ChunkIndex) -> tuple:
    window = finder.window_of(index)
    needs_chunks = plan.is_local and inputs.name is not None
    places, keys = inputs.within(plan.reach(window) if needs_chunks else [])
    return partial(_compute, window, places), name + _PLAN, keys


def _picking_task(name: str, band: int, index: ChunkIndex) -> tuple:
    return getitem, (name, *index), band


class _Absent(Raster):
    """Keeps the source's place in a plan, so that naming the plan does not go through the source."""

    def __init__(self, raster: Raster) -> None:
        self.grid = raster.grid
        self.dtype = raster.dtype

    def read(self, window: Window) -> Plane:
        raise AssertionError("The plan has not been given its source.")


class _Inputs:
    """The chunks of the source that tasks must be given. A raster that reads by itself has none."""

    def __init__(self, source: Raster) -> None:
        array = source.dask_array
        self._source = source.holding({})
        self.name = None if array is None else array.name
        self._finder = None if array is None else ChunkFinder(array.chunks)

    def within(self, windows: Sequence[Window]) -> tuple[list[Window], list[tuple[str, int, int]]]:
        """The places and the keys of those that reading these windows needs."""
        if self.name is None or self._finder is None:
            return [], []
        found = self._finder.meeting([part for window in windows for part in self._source.reach(window)])
        return list(found.values()), [(self.name, *index) for index in found]


def _read(window: Window, raster: Raster) -> Plane:
    return raster.read(window)


def _prepare(plan: Plan, places: Sequence[Window], source: Raster, chunks: Sequence[Plane]) -> Plan:
    return _holding(plan.on(source), places, chunks).prepared()


def _compute(window: Window, places: Sequence[Window], plan: Plan, chunks: Sequence[Plane]) -> list[Plane]:
    out = [np.empty(window.shape, band.dtype) for band in plan.bands]
    _holding(plan, places, chunks).compute(window, out)
    return out


def _holding(plan: Plan, places: Sequence[Window], chunks: Sequence[Plane]) -> Plan:
    if plan.source is None or not places:
        return plan
    return plan.on(plan.source.holding(dict(zip(places, chunks, strict=True))))
