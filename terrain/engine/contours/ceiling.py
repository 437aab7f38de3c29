"""Tells true lines from the ripples on level ground.

A smooth surface swings a little where level ground ends. If that ground is exactly at a level, each swing would get
a ring of its own, though no height near it is above the level.
"""

from __future__ import annotations

import numpy as np

from terrain.grid.mapping import PointMapping
from terrain.grid.window import Window
from terrain.kernels.maps.isolines import Traced
from terrain.kernels.planes import Floats, Integers
from terrain.model.field import Field
from terrain.records import record

_ASIDE = 0.25
"""In the source's pixels."""


@record
class Ceiling:
    """The highest of the four nodes around any place."""

    nodes: Field
    """The heights on the surface's own grid."""
    mapping: PointMapping
    """From the grid of the lines to that one."""
    dtype: np.dtype

    def over(self, lines: Traced, thresholds: Floats) -> Floats:
        """For each line: the highest node beside it, or else any one that is above its threshold."""
        segments = np.diff(lines.offsets) - 1
        highest = self._beside(lines.vertices, lines.offsets[:-1] + segments // 2)
        is_in_doubt = ~(highest > thresholds)
        if is_in_doubt.any():
            is_start = np.repeat(is_in_doubt, segments + 1)
            is_start[lines.offsets[1:] - 1] = False
            counts = segments[is_in_doubt]
            beside = self._beside(lines.vertices, np.flatnonzero(is_start))
            highest[is_in_doubt] = np.fmax.reduceat(beside, np.cumsum(counts) - counts)
        return np.where(np.isnan(highest), np.inf, highest)

    def _beside(self, vertices: Floats, starts: Integers) -> Floats:
        """On the high side of segments. On level ground they run along the cells' edges, where the side decides."""
        steps = vertices[starts + 1] - vertices[starts]
        directions = steps / np.maximum(np.hypot(*steps.T), 1e-12)[:, None]
        to_the_right = directions[:, ::-1] * [1, -1] * np.sign(self.mapping.target.transform.determinant)
        return self._at(vertices[starts] + steps / 2 + to_the_right * _ASIDE / max(self.mapping.ratios))

    def _at(self, pixels: Floats) -> Floats:
        source = self.mapping.source
        columns, rows = np.nan_to_num(self.mapping.exact(*pixels.T), posinf=0, neginf=0)
        top, bottom = _either_side(rows, source.shape[0])
        left, right = _either_side(columns, source.shape[1])
        window = Window(int(top.min()), int(bottom.max()) + 1, int(left.min()), int(right.max()) + 1)
        heights = np.empty(window.shape, self.dtype)
        self.nodes.read_heights(window, heights)
        corners = [heights[row - window.top, column - window.left] for row in (top, bottom) for column in (left, right)]
        return np.fmax.reduce(corners, dtype=np.float64)


def _either_side(positions: Floats, count: int) -> tuple[Integers, Integers]:
    before = np.floor(positions - 0.5).astype(np.int64)
    return before.clip(0, count - 1), (before + 1).clip(0, count - 1)
