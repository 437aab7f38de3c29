"""The lines in one tile of the mesh."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import contourpy
import numpy as np

from terrain.engine.contours.joining import Piece
from terrain.engine.contours.levels import Levels
from terrain.engine.contours.mesh import Mesh
from terrain.engine.plan import Seen
from terrain.grid.window import Window
from terrain.kernels.isolines import SAMPLES_TO_AN_EDGE, Block, Traced, settle
from terrain.kernels.planes import Floats, Plane
from terrain.model.contour import LineLayer
from terrain.model.raster import Raster

# contourpy looks at every node for every level, and a smaller block holds fewer levels.
_BLOCK = (256, 256)
# Shares of a level. Heights this near to it count as below it, so that rounding makes no lines on level ground.
_ROUNDING = {np.dtype(np.float32): 5e-7, np.dtype(np.float64): 1e-10}


class TileLines(NamedTuple):
    pieces: list[Piece]
    low: float
    high: float
    """The range of the tile's heights. NaN if it has none."""
    seen: Seen


@dataclass(frozen=True)
class Tracer:
    mesh: Mesh
    levels: Levels
    layer: LineLayer
    source: Raster | None

    def prepared(self) -> Tracer:
        """This tracer, once any work that needs the whole source is done."""
        self.mesh.along_rows.prepared()
        self.mesh.along_columns.prepared()
        return self

    def trace(self, cells: Window) -> TileLines:
        tile, seen = self.mesh.read(cells)
        low, high = _range_of(_nodes_of(tile))
        self.levels.check(low, high)
        pieces = [piece for part in cells.tiles(_BLOCK) for piece in self._pieces(_part_of(tile, part))]
        return TileLines(pieces, low, high, seen)

    def _pieces(self, block: Block) -> list[Piece]:
        lines = self._straight_lines(_nodes_of(block))
        if lines is None:
            return []
        ends = np.empty((lines.levels.size, 2), np.int64)
        sizes = np.empty(ends.shape)
        settle(block, lines, ends, sizes)
        vertices = lines.vertices[: lines.offsets[-1]]
        self.mesh.move_to_map(vertices)
        offsets = lines.offsets.tolist()
        parts = [vertices[start:stop].tobytes() for start, stop in pairwise(offsets)]
        return list(map(Piece, lines.levels.tolist(), parts, *ends.T.tolist(), *sizes.T.tolist()))

    def _straight_lines(self, nodes: Plane) -> Traced | None:
        """Where the levels meet the edges if those are straight. On the map, the high side is on the right."""
        heights = nodes.astype(np.float64)
        low, high = _range_of(heights)
        if not low < high:
            return None
        levels = self.levels.around(low, high)
        thresholds = levels + _ROUNDING[nodes.dtype] * np.maximum(np.abs(levels), min(self.levels.interval or 1, 1))
        is_met = (low <= thresholds) & (thresholds < high)
        if not is_met.any():
            return None
        # Of contourpy's algorithms, only this one lets other threads run.
        generator = contourpy.contour_generator(
            z=heights, name="threaded", thread_count=1, corner_mask=False, line_type="ChunkCombinedOffset"
        )
        parts = []
        counts = []
        for threshold in thresholds[is_met].tolist():
            (vertices,), (offsets,) = generator.lines(threshold)  # type: ignore[misc]
            counts.append(np.diff([0] if offsets is None else offsets))
            if vertices is not None:
                parts.append(vertices)
        if not parts:
            return None
        own_levels = np.repeat(levels[is_met], [len(count) for count in counts])
        return self._turned(np.concatenate(parts), np.concatenate(counts), own_levels)

    def _turned(self, vertices: Floats, counts: Plane, levels: Floats) -> Traced:
        """contourpy keeps the high side on the left, among columns and rows."""
        if not self.mesh.is_mirrored:
            vertices = vertices[::-1].copy()
            counts = counts[::-1]
            levels = levels[::-1].copy()
        return Traced(vertices, np.concatenate([[0], np.cumsum(counts, dtype=np.int64)]), levels)


def _nodes_of(block: Block) -> Plane:
    return block.along_rows[:, ::SAMPLES_TO_AN_EDGE]


def _range_of(heights: Plane) -> tuple[float, float]:
    return float(np.fmin.reduce(heights, axis=None)), float(np.fmax.reduce(heights, axis=None))


def _part_of(tile: Block, cells: Window) -> Block:
    n = SAMPLES_TO_AN_EDGE
    top, bottom, left, right = cells.shifted(-tile.top, -tile.left)
    along_rows = np.ascontiguousarray(tile.along_rows[top : bottom + 1, n * left : n * right + 1])
    along_columns = np.ascontiguousarray(tile.along_columns[n * top : n * bottom + 1, left : right + 1])
    return Block(along_rows, along_columns, cells.top, cells.left, tile.width)
