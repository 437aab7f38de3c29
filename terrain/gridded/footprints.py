"""Where to sample the surface to get its mean over a coarser pixel.

The part of a pixel that is averaged grows smoothly from its centre alone, at a ratio of 1, to all of it at 2. So
nothing jumps where a target passes from finer than its source to coarser.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.grid.axes import axes_of
from terrain.grid.mapping import SAME_POSITION, LineMapping, PointMapping
from terrain.kernels.means.samples import Runs
from terrain.kernels.planes import Floats

BARELY_COARSER = 1.25
"""Up to this ratio a footprint is under a fifth of a source pixel wide, and its centre can stand for it."""

_GAUSS = np.array([-1, 1]) / (2 * np.sqrt(3))
# Source pixels for each pair of Gauss points, where these cannot follow the source's own pixel edges.
_SPAN_OF_A_PAIR = 1.5
_NARROWEST = 1e-3


class Footprints(NamedTuple):
    """The samples of a tile's pixels along one axis. The weights of a whole pixel sum to 1."""

    positions: Floats
    owners: NDArray[np.int64]
    weights: Floats
    offsets: Floats
    """From the owner's centre, as a share of its footprint."""

    def pieces(self, most: int) -> Iterator[tuple[Floats, Runs]]:
        """Of equal sizes, up to this one: the positions, and how they are summed."""
        total = self.owners.size
        if total == 0:
            return
        size = math.ceil(total / math.ceil(total / most))
        for start in range(0, total, size):
            part = slice(start, start + size)
            yield self.positions[part], Runs.of(self.owners[part], self.weights[part], self.offsets[part])


def is_barely_coarser(mapping: LineMapping | PointMapping) -> bool:
    """Whether derivatives, and the mask, are still those at the pixels' centres."""
    return max(mapping.ratios) <= BARELY_COARSER


def averaged_share(ratio: Floats | float) -> Floats:
    """How much of a pixel's side is averaged, when that side spans this many source pixels."""
    t = np.clip(ratio - 1, 0, 1)
    return t * t * (3 - 2 * t)


def along_source_axis(mapping: LineMapping, axis: int, start: int, stop: int, fades: bool) -> Footprints:
    """Positions in the source. Each source pixel under a footprint gets its own two, so the valid area is exact."""
    owners = np.arange(stop - start)
    centres = start + owners + 0.5
    if mapping.ratios[axis] <= 1 + SAME_POSITION:
        return Footprints(mapping.along(axis, centres), owners, np.ones(owners.size), np.zeros(owners.size))
    source = axes_of(mapping.source)[axis]
    edges = mapping.along(axis, np.arange(start, stop + 1.0))
    ratios = np.abs(np.diff(edges))
    share = averaged_share(ratios) if fades else ratios > 1
    half = np.maximum(share, _NARROWEST / np.maximum(ratios, 1)) / 2
    first = mapping.along(axis, centres - half)
    last = mapping.along(axis, centres + half)
    low = np.minimum(first, last)
    high = np.maximum(first, last)
    span = np.abs(source.distance(high) - source.distance(low))
    if not source.period:
        low = low.clip(0, source.size)
        high = high.clip(0, source.size)
    # On an uneven axis the two halves of a pixel differ in length, so each is a piece of its own.
    pieces_to_a_pixel = 1 if source.uneven is None else 2
    owners, low, high = _cut_at_pixels(low, high, pieces_to_a_pixel, is_falling=edges[0] > edges[-1])

    middles = (low + high)[:, None] / 2
    positions = (middles + np.outer(high - low, _GAUSS * np.sign(edges[-1] - edges[0]))).ravel()
    lengths = np.abs(source.distance(high) - source.distance(low))
    weights = np.repeat(lengths / span[owners] / 2, 2)
    owners = np.repeat(owners, 2)
    from_centre = source.distance(positions) - source.distance(mapping.along(axis, centres))[owners]
    return Footprints(positions, owners, weights, from_centre / span[owners])


def _cut_at_pixels(
    low: Floats, high: Floats, pieces_to_a_pixel: int, is_falling: bool
) -> tuple[NDArray[np.int64], Floats, Floats]:
    """Cut ranges at the edges of pixels: the range that each piece is of, and its own two ends."""
    low = low * pieces_to_a_pixel
    high = high * pieces_to_a_pixel
    counts = np.where(high > low, np.ceil(high) - np.floor(low), 0).astype(np.int64)
    owners = np.repeat(np.arange(low.size), counts)
    place_in_range = np.arange(owners.size) - np.repeat(np.cumsum(counts) - counts, counts)
    if is_falling:
        place_in_range = counts[owners] - 1 - place_in_range
    pieces = np.floor(low)[owners] + place_in_range
    starts = np.maximum(low[owners], pieces) / pieces_to_a_pixel
    ends = np.minimum(high[owners], pieces + 1) / pieces_to_a_pixel
    return owners, starts, ends


def covers_whole_pixels(mapping: LineMapping) -> bool:
    """Whether each target pixel is a block of source pixels, at least two on a side."""
    if not (mapping.source.is_even and mapping.target.is_even):
        return False
    for axis, ratio in enumerate(mapping.ratios):
        count = mapping.target.shape[1 - axis]
        first, last = mapping.along(axis, np.array([0.0, count]))
        if round(ratio) < 2 or first % 1 or abs(last - first) != round(ratio) * count:
            return False
    return True


def at_whole_pixels(mapping: LineMapping, axis: int, start: int, stop: int) -> Footprints:
    """The centre of each source pixel, where `covers_whole_pixels` holds."""
    first, last = mapping.along(axis, np.array([start, stop], float))
    ratio = round(mapping.ratios[axis])
    source = axes_of(mapping.source)[axis]
    way = 1 if last > first else -1
    steps = np.arange(ratio * (stop - start))
    if not source.period:
        steps_to_borders = sorted(max(round(way * (border - first)), 0) for border in (0, source.size))
        steps = steps[slice(*steps_to_borders)]
    positions = first + way * (steps + 0.5)
    return Footprints(positions, steps // ratio, np.full(steps.size, 1 / ratio), np.zeros(steps.size))


def pattern(ratios: Floats, typical: float) -> tuple[Floats, NDArray[np.int64]]:
    """For local ratios: the share of a side that is averaged, and the pairs of samples on it; none for the centre."""
    share = np.where(ratios > BARELY_COARSER, np.round(averaged_share(ratios) * 64) / 64, 0)
    # Beside a pole a pixel spans thousands of narrow source columns, which need not all be sampled.
    pairs = np.ceil(share * np.minimum(ratios, max(16, 4 * typical)) / _SPAN_OF_A_PAIR)
    return share, pairs.astype(np.int64)


def along_target_axis(start: int, stop: int, share: float, pairs: int) -> Footprints:
    """Positions in the target, the same within each pixel."""
    in_a_pixel = np.zeros(1)
    if pairs:
        in_a_pixel = ((np.arange(pairs)[:, None] + 0.5 + _GAUSS) / pairs - 0.5).ravel()
    owners = np.repeat(np.arange(stop - start), in_a_pixel.size)
    offsets = np.tile(in_a_pixel, stop - start)
    weights = np.full(owners.size, 1 / in_a_pixel.size)
    return Footprints(start + owners + 0.5 + share * offsets, owners, weights, offsets)
