"""The `rounded_to` option: smooths each place as widely as what is removed still looks like rounding."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from terrain.gridded.smoothing import mend_blur, void_rim
from terrain.kernels.compiler.pointwise import pointwise
from terrain.kernels.nodes.terraces import (
    beyond_half_step,
    drawn_back,
    moved_on,
    nine_point_mean,
    removed_square,
    shifted,
)
from terrain.kernels.nodes.water import WATER_REACH, keep_water_level
from terrain.kernels.planes import Plane
from terrain.model.step import Nodes, Step
from terrain.records import record


class _Level(NamedTuple):
    """A blur is the one before it under three taps on each axis, so a wide one costs no more than a narrow one."""

    spacing: int
    side_weight: float
    window: tuple[int, ...]
    """The spacings of the equal taps that make the box in which this level is judged."""
    trusted: float
    """The mean square that it may remove and be trusted in full, over that of rounding. Even terraces remove 1."""


_LEVELS = (
    _Level(1, 0.2, (1, 3), 0.5),
    _Level(1, 0.25, (1, 3), 0.6),
    _Level(2, 0.25, (1, 3), 0.7),
    _Level(4, 0.25, (1, 3, 7), 0.9),
    _Level(8, 0.25, (1, 3, 7), 1.1),
)
# 1 would keep the height of a parabolic hill. Real ground is sharper.
_SHARPENING = 1.25
_EXCESS_SPACINGS = (1, 2)


class _Blur(NamedTuple):
    heights: Plane
    variance: float


@record
class Unrounding(Step):
    """A smoothing is a blur, sharpened by its difference from the next one, which keeps the height of hills."""

    step: float
    name = "rounded_to"
    changes_heights = True

    def halo(self, order: int) -> int:
        widest = sum(level.spacing for level in _LEVELS) + sum(_LEVELS[-1].window) + sum(_EXCESS_SPACINGS)
        return max(widest, WATER_REACH)

    def apply(self, nodes: Nodes, order: int) -> Nodes:
        z = nodes.heights
        trust = np.ones_like(z)
        shift = np.zeros_like(z)
        scratch, spare = np.empty((2, *z.shape), z.dtype)
        for level, (narrow, wide, sharpening) in zip(_LEVELS, _smoothings(nodes), strict=True):
            pointwise(removed_square, [z, narrow, wide], [scratch], [sharpening, self.step])
            mean_squares = _filtered(scratch, level.window, 1 / 3, spare)
            pointwise(
                moved_on, [z, narrow, wide, mean_squares, trust, shift], [trust, shift], [sharpening, level.trusted]
            )
        # Clipping alone would leave a sharp edge along each contour that it meets.
        pointwise(beyond_half_step, [shift], [scratch], [self.step / 2])
        pointwise(drawn_back, [shift, _filtered(scratch, _EXCESS_SPACINGS, 0.25, spare)], [shift])
        keep_water_level(z, self.step, shift)
        pointwise(shifted, [z, shift], [shift], [self.step / 2])
        return nodes.with_planes(shift, spoils=self.halo(order))


def _smoothings(nodes: Nodes) -> Iterator[tuple[Plane, Plane, float]]:
    """Two blurs, and how much of their difference to add. The widest adds none, which leaves the least ripple."""
    for narrow, wide in pairwise(_blurs(nodes)):
        yield narrow.heights, wide.heights, _SHARPENING * narrow.variance / (wide.variance - narrow.variance)
    yield wide.heights, wide.heights, 0.0


def _blurs(nodes: Nodes) -> Iterator[_Blur]:
    heights = nodes.heights
    weights = np.ones(1)
    variance = 0.0
    for spacing, side_weight, *_ in _LEVELS:
        taps = np.zeros(2 * spacing + 1)
        taps[::spacing] = side_weight, 1 - 2 * side_weight, side_weight
        weights = np.convolve(weights, taps)
        variance += 2 * side_weight * spacing**2
        narrower = heights
        heights = np.empty_like(narrower)
        _filter(narrower, spacing, side_weight, heights)
        mend_blur(nodes, weights[weights.size // 2 :], heights)
        yield _Blur(heights, variance)


def _filtered(plane: Plane, spacings: tuple[int, ...], side_weight: float, spare: Plane) -> Plane:
    """Filtered at each spacing in turn. Both planes are overwritten, and one of them is the result."""
    for spacing in spacings:
        _filter(plane, spacing, side_weight, spare)
        plane, spare = spare, plane
    return plane


def _filter(plane: Plane, spacing: int, side_weight: float, out: Plane) -> None:
    """Three taps on each axis. NaN where one of them is void or beyond the rim."""
    rows, columns = (size - 2 * spacing for size in plane.shape)
    starts = 0, spacing, 2 * spacing
    taps = [plane[top : top + rows, left : left + columns] for top in starts for left in starts]
    void_rim(out, spacing)
    pointwise(nine_point_mean, taps, [out[spacing:-spacing, spacing:-spacing]], [side_weight])
