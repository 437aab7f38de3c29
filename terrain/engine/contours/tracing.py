"""The lines in one tile of the mesh."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import contourpy
import numpy as np

from terrain.engine.contours.ceiling import Ceiling
from terrain.engine.contours.joining import Piece
from terrain.engine.contours.levels import Levels
from terrain.engine.contours.mesh import Mesh
from terrain.engine.plan import Plan
from terrain.engine.runner import Seen
from terrain.grid.cutline import Cutline
from terrain.grid.grid import Grid
from terrain.grid.mapping import PointMapping, map_between
from terrain.grid.window import Window
from terrain.kernels.maps.isolines import SAMPLES_TO_AN_EDGE, Block, Traced, settle
from terrain.kernels.planes import Floats, Integers, Plane
from terrain.model.contour import LineLayer
from terrain.model.raster import Raster
from terrain.model.surface import FittedSurface
from terrain.records import record

# contourpy looks at every node for every level, and a smaller block holds fewer levels.
_BLOCK = (256, 256)
# Shares of a level. Heights this near to it count as below it, so that rounding makes no lines on level ground.
_ROUNDING = {np.dtype(np.float32): 5e-7, np.dtype(np.float64): 1e-10}
_DIVISIONS = ((2**16, 8), (2**22, 4), (math.inf, 2))
"""Up to this many of the source's pixels, each is cut into so many cells a side."""
_FEWEST_CELLS_ACROSS_POINTS = 1024


class TileLines(NamedTuple):
    pieces: list[Piece]
    low: float
    high: float
    """The range of the tile's heights. NaN if it has none."""
    cells: int


class _Settled(NamedTuple):
    """Lines on the surface, with a row for each. See `settle`."""

    vertices: Floats
    counts: Integers
    levels: Floats
    ends: Integers
    sizes: Floats


@record
class Tracer:
    mesh: Mesh
    levels: Levels
    layer: LineLayer
    sources: list[Raster]
    ceiling: Ceiling | None
    """Set for a surface on a raster."""

    @classmethod
    def of(
        cls, plan: Plan, surface: FittedSurface, cutline_on: Callable[[Grid], Cutline | None], levels: Levels
    ) -> Tracer:
        """The lines of a surface, on the grid and with the labels of a plan for its heights."""

        def plan_for(nodes: Grid) -> Plan:
            return replace(plan, grid=nodes, field=surface.field_at_centres(nodes, 0), cutline=cutline_on(nodes))

        mesh = Mesh.on(plan.grid, _division(surface, plan.grid), plan_for)
        ceiling = None
        if surface.raster is not None:
            nodes = surface.field_at_centres(surface.grid, 0)
            ceiling = Ceiling(nodes, PointMapping(plan.grid, surface.grid), plan.dtype)
        band = plan.bands[0]
        tags = {**plan.tags, **band.attrs}
        if levels.interval is not None:
            tags["interval"] = f"{levels.interval:g}"
        return cls(mesh, levels, LineLayer(band.name, plan.grid.crs, tags), plan.sources, ceiling)

    def prepared(self) -> Tracer:
        """This tracer, once any work that needs the whole source is done."""
        self.mesh.along_rows.prepared()
        self.mesh.along_columns.prepared()
        if self.ceiling is not None:
            self.ceiling.nodes.prepare()
        return self

    def trace(self, cells: Window) -> tuple[TileLines, Seen]:
        tile, seen = self.mesh.read(cells)
        low, high = _range_of(_nodes_of(tile))
        seen = seen._replace(has_data=low <= high)
        self.levels.check(low, high)
        blocks = (self._settled(_part_of(tile, part)) for part in cells.tiles(_BLOCK))
        found = [block for block in blocks if block is not None]
        if not found:
            return TileLines([], low, high, cells.size), seen
        lines = _Settled(*map(np.concatenate, zip(*found, strict=True)))
        return TileLines(self._pieces(lines), low, high, cells.size), seen

    def _settled(self, block: Block) -> _Settled | None:
        lines = self._straight_lines(_nodes_of(block))
        if lines is None:
            return None
        ends = np.empty((lines.levels.size, 2), np.int64)
        sizes = np.empty(ends.shape)
        settle(block, lines, ends, sizes)
        return _Settled(lines.vertices[: lines.offsets[-1]], np.diff(lines.offsets), lines.levels, ends, sizes)

    def _pieces(self, lines: _Settled) -> list[Piece]:
        vertices, counts, levels, ends, sizes = lines
        vertices /= self.mesh.division
        offsets = _offsets(counts)
        headroom = np.full(levels.size, np.inf)
        if self.ceiling is not None:
            rounding = self._rounding(levels)
            headroom = (self.ceiling.over(Traced(vertices, offsets, levels), levels + rounding) - levels) / rounding
        vertices[:, 0], vertices[:, 1] = self.mesh.grid.to_map(vertices[:, 0], vertices[:, 1])
        parts = [vertices[start:stop].tobytes() for start, stop in pairwise(offsets.tolist())]
        return list(map(Piece, levels.tolist(), parts, *ends.T.tolist(), *sizes.T.tolist(), headroom.tolist()))

    def _rounding(self, levels: Floats) -> Floats:
        smallest = min(self.levels.interval or 1, 1)
        return _ROUNDING[self.mesh.along_rows.dtype] * np.maximum(np.abs(levels), smallest)

    def _straight_lines(self, nodes: Plane) -> Traced | None:
        """Where the levels meet the edges if those are straight. On the map, the high side is on the right."""
        heights = nodes.astype(np.float64)
        low, high = _range_of(heights)
        if not low < high:
            return None
        levels = self.levels.around(low, high)
        thresholds = levels + self._rounding(levels)
        is_met = (low <= thresholds) & (thresholds < high)
        if not is_met.any():
            return None
        # Of contourpy's algorithms, only this one lets other threads run.
        generator = contourpy.contour_generator(
            *_positions(heights.shape),
            heights,
            name="threaded",
            thread_count=1,
            corner_mask=False,
            line_type="ChunkCombinedOffset",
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

    def _turned(self, vertices: Floats, counts: Integers, levels: Floats) -> Traced:
        """contourpy keeps the high side on the left, among columns and rows."""
        if not self.mesh.is_mirrored:
            vertices = vertices[::-1].copy()
            counts = counts[::-1]
            levels = levels[::-1].copy()
        return Traced(vertices, _offsets(counts), levels)


@lru_cache(maxsize=4)
def _positions(shape: tuple[int, int]) -> tuple[Floats, Floats]:
    """contourpy would make them again for each block."""
    rows, columns = np.indices(shape, np.float64)
    return columns, rows


def _offsets(counts: Integers) -> Integers:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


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


def _division(surface: FittedSurface, grid: Grid) -> int:
    """Finer where that costs little. A grid that is finer than its source needs less cutting."""
    across, down = map_between(grid, surface.grid).ratios
    source_pixels = grid.window.size * across * down
    wanted = next(division for most, division in _DIVISIONS if source_pixels <= most)
    division = max(round(wanted * max(across, down)), 1)
    if surface.raster is not None:
        return division
    return max(division, math.ceil(_FEWEST_CELLS_ACROSS_POINTS / max(grid.shape)))
