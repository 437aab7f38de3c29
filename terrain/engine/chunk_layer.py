"""A layer of a dask graph whose tasks are made only when they are wanted. Importing it imports dask."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import product
from math import prod

from dask.highlevelgraph import Layer, MaterializedLayer
from dask.typing import Key

from terrain.engine.chunking import ChunkIndex
from terrain.model.raster import Chunks


class ChunkLayer(Layer):
    """One task for each chunk, and some that they share. A window of a global result then costs only its own chunks."""

    has_legacy_tasks = True

    def __init__(
        self, name: str, chunks: Chunks, task_for: Callable[[ChunkIndex], tuple], shared: Mapping[Key, object]
    ) -> None:
        super().__init__()
        self._shared = shared
        self._name = name
        self._counts = [len(sizes) for sizes in chunks]
        self._task_for = task_for

    def __contains__(self, key: object) -> bool:
        return self._index_in(key) is not None or key in self._shared

    def __getitem__(self, key: Key) -> object:
        index = self._index_in(key)
        return self._shared[key] if index is None else self._task_for(index)

    def __iter__(self) -> Iterator[Key]:
        yield from self._shared
        yield from product([self._name], *map(range, self._counts))

    def __len__(self) -> int:
        return len(self._shared) + prod(self._counts)

    def is_materialized(self) -> bool:
        return False

    def get_output_keys(self) -> set[Key]:
        return set(self)

    def cull(self, keys: set[Key], all_hlg_keys: Collection[Key]) -> tuple[Layer, Mapping[Key, set[Key]]]:
        """dask's own way would make each task twice."""
        wanted = {key: self[key] for key in keys if key in self}
        return MaterializedLayer({**self._shared, **wanted}, self.annotations).cull(set(wanted), all_hlg_keys)

    def _index_in(self, key: object) -> ChunkIndex | None:
        if not isinstance(key, tuple) or len(key) != 3 or key[0] != self._name:
            return None
        _, row, column = key
        is_inside = row in range(self._counts[0]) and column in range(self._counts[1])
        return (row, column) if is_inside else None
