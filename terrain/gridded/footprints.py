"""Where to sample the surface to get its mean over a coarser pixel.

The part of a pixel that is averaged grows smoothly from its centre alone, at a ratio of 1, to all of it at 2. So
nothing jumps where a target passes from finer than its source to coarser.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.grid.axes import axes_of
from terrain.grid.grid import Floats
from terrain.grid.mapping import SAME_POSITION, LineMapping, PointMapping
from terrain.kernels.averaging import Runs

BARELY_COARSER = 1.25
"""Up to this ratio a footprint is under a fifth of a source pixel wide, and its centre can stand for it."""

_GAUSS = np.array([-1, 1]) / (2 * np.sqrt(3))
# Source pixels for each pair of Gauss points, where these cannot follow the source's own pixel edges.
_SPAN_OF_A_PAIR = 1.5


class Samples(NamedTuple):
    """Samples along one axis of a tile. The weights of a whole pixel sum to 1."""

    positions: Floats
    owners: NDArray[np.int64]
    weights: Floats
    offsets: Floats
    """From the owner's centre, as a share of its footprint."""

    def pieces(self, size: int) -> Iterator[tuple[Floats, Runs]]:
        """Of equal sizes, up to this one: the positions, and how they are summed."""
        size = -(-self.owners.size // max(-(-self.owners.size // size), 1))
        for start in range(0, self.owners.size, max(size, 1)):
            part = slice(start, start + size)
            yield self.positions[part], Runs.of(self.owners[part], self.weights[part], self.offsets[part])


def is_barely_coarser(mapping: LineMapping | PointMapping) -> bool:
    """Whether derivatives, and the mask, are still those at the pixels' centres."""
    return max(mapping.ratios) <= BARELY_COARSER


def averaged_share(ratio: Any) -> Any:
    """How much of a pixel's side is averaged, when that side spans this many source pixels."""
    t = np.clip(ratio - 1, 0, 1)
    return t * t * (3 - 2 * t)


def along_source_axis(mapping: LineMapping, axis: int, start: int, stop: int, fades: bool) -> Samples:
    """Positions in the source. Each source pixel under a footprint gets its own two, so the valid area is exact."""
    owners = np.arange(stop - start)
    if mapping.ratios[axis] <= 1 + SAME_POSITION:
        return Samples(mapping.along(axis, start + owners + 0.5), owners, np.ones(owners.size), np.zeros(owners.size))
    edges = mapping.along(axis, np.arange(start, stop + 1.0))
    ratios = np.abs(np.diff(edges))
    half = np.maximum(averaged_share(ratios) if fades else ratios > 1, 1e-3 / np.maximum(ratios, 1)) / 2
    first, centre, last = (mapping.along(axis, start + owners + 0.5 + k * half) for k in (-1, 0, 1))
    low, high, source = np.minimum(first, last), np.maximum(first, last), axes_of(mapping.source)[axis]
    span = np.abs(source.distance(high) - source.distance(low))
    if not source.period:
        low, high = low.clip(0, source.size), high.clip(0, source.size)
    # On an uneven axis the two halves of a pixel differ in length, so each is a piece of its own.
    pieces = 1 if source.uneven is None else 2
    low, high = low * pieces, high * pieces
    counts = np.where(high > low, np.ceil(high) - np.floor(low), 0).astype(np.int64)
    owners = np.repeat(owners, counts)
    pixels = np.floor(low)[owners] + np.arange(owners.size) - np.repeat(np.cumsum(counts) - counts, counts)
    if edges[0] > edges[-1]:
        pixels = (np.floor(low) + np.ceil(high) - 1)[owners] - pixels
    low, high = np.maximum(low[owners], pixels) / pieces, np.minimum(high[owners], pixels + 1) / pieces
    positions = ((low + high)[:, None] / 2 + np.outer(high - low, _GAUSS * np.sign(edges[-1] - edges[0]))).ravel()
    weights = np.repeat(np.abs(source.distance(high) - source.distance(low)) / span[owners] / 2, 2)
    owners = np.repeat(owners, 2)
    return Samples(
        positions, owners, weights, (source.distance(positions) - source.distance(centre)[owners]) / span[owners]
    )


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


def at_whole_pixels(mapping: LineMapping, axis: int, start: int, stop: int) -> Samples:
    """The centre of each source pixel, where `covers_whole_pixels` holds."""
    first, last = mapping.along(axis, np.array([start, stop], float))
    ratio, source = round(mapping.ratios[axis]), axes_of(mapping.source)[axis]
    way = 1 if last > first else -1
    steps = np.arange(ratio * (stop - start))
    if not source.period:
        steps = steps[slice(*sorted(max(round(way * (edge - first)), 0) for edge in (0, source.size)))]
    return Samples(first + way * (steps + 0.5), steps // ratio, np.full(steps.size, 1 / ratio), np.zeros(steps.size))


def pattern(ratios: Floats, typical: float) -> tuple[Floats, NDArray[np.int64]]:
    """For local ratios: the share of a side that is averaged, and the pairs of samples on it; none for the centre."""
    share = np.where(ratios > BARELY_COARSER, np.round(averaged_share(ratios) * 64) / 64, 0)
    # Beside a pole a pixel spans thousands of narrow source columns, which need not all be sampled.
    pairs = np.ceil(share * np.minimum(ratios, max(16, 4 * typical)) / _SPAN_OF_A_PAIR)
    return share, pairs.astype(np.int64)


def along_target_axis(start: int, stop: int, share: float, pairs: int) -> Samples:
    """Positions in the target, the same within each pixel."""
    offsets = ((np.arange(pairs)[:, None] + 0.5 + _GAUSS) / pairs - 0.5).ravel() if pairs else np.zeros(1)
    owners, offsets = np.repeat(np.arange(stop - start), offsets.size), np.tile(offsets, stop - start)
    return Samples(start + owners + 0.5 + share * offsets, owners, np.full(owners.size, 1 / max(2 * pairs, 1)), offsets)
