"""Counts the voids that stay void. One that runs through many blocks counts once."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from terrain.grid.window import Window
from terrain.gridded.filling.void_filling import lies_within, meets, number_voids
from terrain.kernels.filling.holes import Integers


class Remains(NamedTuple):
    """The pieces of void that are left in a block."""

    boxes: Integers
    """The top, bottom, left and right of each in the raster."""
    first_row: Integers
    """The piece that each pixel along this edge is in, or -1."""
    last_row: Integers
    first_column: Integers
    last_column: Integers

    @classmethod
    def of(cls, is_void: NDArray[np.bool_], block: Window) -> Remains:
        labels, boxes = number_voids(is_void)
        corner = np.array([block.top, block.top, block.left, block.left], np.int32)
        return cls(boxes[1:, :4] + corner, labels[0] - 1, labels[-1] - 1, labels[:, 0] - 1, labels[:, -1] - 1)


def count_voids(blocks: Mapping[Window, Remains], seen: Window, inland: Window) -> tuple[int, int]:
    """How many voids meet the window `seen`, and how many of those reach beyond `inland`."""
    if not blocks:
        return 0, 0
    counts = [len(remains.boxes) for remains in blocks.values()]
    firsts = dict(zip(blocks, np.cumsum([0, *counts]), strict=False))
    by_corner = {(block.top, block.left): block for block in blocks}
    joins = [np.empty((2, 0), np.int64)]

    def join(block: Window, edge: Integers, other: Window, other_edge: Integers) -> None:
        is_shared = (edge >= 0) & (other_edge >= 0)
        pairs = np.array([firsts[block] + edge[is_shared], firsts[other] + other_edge[is_shared]])
        joins.append(np.unique(pairs, axis=1))

    for block, remains in blocks.items():
        below = by_corner.get((block.bottom, block.left))
        if below is not None:
            join(block, remains.last_row, below, blocks[below].first_row)
        beside = by_corner.get((block.top, block.right))
        if beside is not None:
            join(block, remains.last_column, beside, blocks[beside].first_column)

    starts, ends = np.concatenate(joins, axis=1)
    graph = coo_array((np.ones(starts.size), (starts, ends)), shape=(sum(counts), sum(counts)))
    _, void_of_piece = connected_components(graph, directed=False)
    boxes = np.concatenate([remains.boxes for remains in blocks.values()])
    voids = np.unique(void_of_piece[meets(boxes, seen)])
    open_voids = np.intersect1d(voids, void_of_piece[~lies_within(boxes, inland)])
    return voids.size, open_voids.size
