"""Chooses the loop for a tile's boxes, and runs it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.blend import Blend
from terrain.kernels.boxes import long, short
from terrain.kernels.planes import Plane, Planes


class Boxes(NamedTuple):
    """The pixels of a target, in the source's columns and rows."""

    middles: Blend
    lengths: Blend
    placement: tuple[float, float, float, float]
    """A factor and a shift for each axis, which turn the middles into fractional indices of nodes."""
    span: tuple[int, int]
    """How many nodes, across and down, serve any one box."""


class Unfinished(NamedTuple):
    """The boxes that need a void node."""

    places: NDArray[np.int32]
    """For each: its row and column in the output, and the flat index of its first node."""
    ends: Plane
    """Its left, right, bottom and top, from that node."""


def box_means(nodes: Planes, margin: int, cell: tuple[float, float], boxes: Boxes, out: Plane) -> Unfinished:
    """Fill `out`, with NaN where a box needs a void node, or one in the margin.

    The planes are contiguous. Vectors are loaded whole, and may run on into the next rows, so the margin is not 0.
    """
    across, down = boxes.span
    rows, columns = nodes[0].shape
    limits = (margin, columns - margin - across, rows - margin - down, columns)
    places = (tuple(boxes.middles), tuple(boxes.lengths), np.array(boxes.placement), *limits)
    flat_nodes = tuple(plane.reshape(-1) for plane in nodes)
    unfinished = Unfinished(np.empty((out.size, 3), np.int32), np.empty((out.size, 4), out.dtype))
    count = np.zeros(1, np.int64)
    arguments = flat_nodes, cell, places, out, (*unfinished, count)
    if max(boxes.span) <= short.LONGEST_SPAN:
        short.short_box_means(out.dtype, *arguments, span=boxes.span)
    else:
        long.run(out.dtype, arguments, boxes.span)
    return Unfinished(unfinished.places[: count[0]], unfinished.ends[: count[0]])
