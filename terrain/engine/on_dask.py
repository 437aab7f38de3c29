"""Runs a plan on dask: one task for each chunk of the result, which needs only the source within its reach."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from operator import getitem
from typing import TYPE_CHECKING

import numpy as np

from terrain.engine.chunking import ChunkFinder, ChunkSizes, chunk_windows, result_chunks, source_chunks
from terrain.engine.plan import Plan
from terrain.errors import import_extra
from terrain.grid.window import Window
from terrain.kernels.planes import Plane
from terrain.model.raster import Raster

if TYPE_CHECKING:
    from dask.array import Array as DaskArray

_SOURCE = "-source"
"""Ends the key under which a layer of the graph keeps its raster."""


def read_lazily(raster: Raster, chunks: ChunkSizes) -> DaskArray:
    da = import_extra("dask.array", "dask")
    from dask.base import tokenize

    sizes = source_chunks(raster, chunks)
    name = f"read-{tokenize(raster.identity, sizes)}"
    graph: dict = {name + _SOURCE: raster}
    for index, window in chunk_windows(sizes).items():
        graph[name, *index] = (partial(_read, window), name + _SOURCE)
    return da.Array(graph, name, sizes, meta=np.empty((0, 0), raster.dtype))


def rasters_behind(array: DaskArray) -> dict[str, Raster]:
    """What a dask array will read through `read_lazily` or `compute_lazily`, by the name of the layer that does."""
    layers = getattr(array.dask, "layers", {})
    return {
        name: layer[name + _SOURCE]
        for name, layer in layers.items()
        if isinstance(name, str) and layer.is_materialized() and name + _SOURCE in layer
    }


def compute_lazily(plan: Plan) -> list[DaskArray]:
    """One dask array for each band. Bands that are computed together share one pass."""
    da = import_extra("dask.array", "dask")
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    source = plan.source
    if source is None:
        raise TypeError("Only a plan on a raster can be lazy.")
    chunks = result_chunks(plan)
    windows = chunk_windows(chunks)
    bare_plan = plan.on(_Absent(source))
    name = f"terrain-{tokenize(bare_plan, chunks, source.identity)}"
    inputs = _Inputs(source)

    plan_key = f"{name}-plan"
    graph: dict = {name + _SOURCE: source.holding({})}
    places, keys = inputs.within([] if plan.is_local else [source.grid.window])
    graph[plan_key] = (partial(_prepare, bare_plan, places), name + _SOURCE, keys)
    needs_chunks = plan.is_local and inputs.array is not None
    for index, window in windows.items():
        places, keys = inputs.within(plan.reach(window) if needs_chunks else [])
        graph[name, *index] = (partial(_compute, window, places), plan_key, keys)
    dependencies: list = [] if inputs.array is None else [inputs.array]
    tiles = HighLevelGraph.from_collections(name, graph, dependencies)

    results = []
    for number, band in enumerate(plan.bands):
        band_name = f"{band.name}-{name}"
        layer: dict = {(band_name, *index): (getitem, (name, *index), number) for index in windows}
        whole = HighLevelGraph({**tiles.layers, band_name: layer}, {**tiles.dependencies, band_name: {name}})
        results.append(da.Array(whole, band_name, chunks, meta=np.empty((0, 0), band.dtype)))
    return results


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
        self._source = source
        self.array = source.dask_array
        self._finder = None if self.array is None else ChunkFinder(self.array.chunks)

    def within(self, windows: Sequence[Window]) -> tuple[list[Window], list[tuple[str, int, int]]]:
        """The places and the keys of those that reading these windows needs."""
        if self.array is None or self._finder is None:
            return [], []
        found = self._finder.meeting([part for window in windows for part in self._source.reach(window)])
        return list(found.values()), [(self.array.name, *index) for index in found]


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
