"""Where lines meet, and whether they agree there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from terrain.errors import OptionError, warn
from terrain.grid.grid import Floats
from terrain.kernels.compiler.lanes import Number
from terrain.transfinite.curves import compose, cross
from terrain.transfinite.tracks import Track

Indices = NDArray[np.intp]

REACH = 0.01
"""A line that stops short of another by this share of its length still meets it."""


def intersect(tracks: Sequence[Track], reach: float = REACH) -> tuple[Floats, NDArray[np.bool_]]:
    """At [i, j]: the station on line i at which line j would cross it, NaN if parallel; and whether both get there."""
    starts = np.transpose([track.start for track in tracks])
    directions = np.transpose([track.direction for track in tracks])
    sines = cross(directions[:, :, None], directions[:, None])
    stations = cross(starts[:, None] - starts[:, :, None], directions[:, None])
    stations /= np.where(np.abs(sines) > 1e-9, sines, np.nan)
    first = np.array([[track.heights.first] for track in tracks])
    last = np.array([[track.heights.last] for track in tracks])
    reaches = np.maximum(first - stations, stations - last) <= reach * (last - first)
    return stations, reaches & reaches.T


class Profiles:
    """Lines cut into segments. Line k is cut at `stations[k]`, where it is at `places[:, k]` with `heights[k]`."""

    def __init__(self, tracks: Sequence[Track], stations: Floats) -> None:
        self.tracks = tracks
        self.stations = stations
        cuts = list(zip(tracks, stations, strict=True))
        self.places = np.stack([track.start[:, None] + track.direction[:, None] * s for track, s in cuts], axis=1)
        self._rises = np.array([track.heights.rise(s) for track, s in cuts])
        self.heights = self._rises + [[track.heights.datum] for track in tracks]

    def arch(self, line: Indices | int, segment: Indices | int, t: Number) -> Number:
        """The height above a segment's own chord, at the share t of its length."""
        first = line, segment
        last = line, segment + 1
        s = self.stations[first] + (self.stations[last] - self.stations[first]) * t
        chord = self._rises[first] + (self._rises[last] - self._rises[first]) * t
        return compose(partial(self._rise, line), s) - chord

    def _rise(self, line: Indices | int, s: Floats, order: int) -> Floats:
        result = np.empty(s.shape)
        for k in np.flatnonzero(np.bincount(np.ravel(line))).tolist():
            on_it = np.broadcast_to(line == k, s.shape)
            result[on_it] = self.tracks[k].heights.rise(s[on_it], order)
        return result


@dataclass(frozen=True)
class Crossings:
    """Rows of x and y, of the two lines' names, and of their two heights, with a column for each crossing."""

    places: Floats
    names: NDArray[np.str_]
    heights: Floats

    @property
    def misclosures(self) -> Floats:
        return self.heights[0] - self.heights[1]

    def describe(self, k: int) -> str:
        first, second = self.names[:, k].tolist()
        place = self.places[:, k]
        rounding = 1e-12 * np.abs(self.places).max()
        x, y = np.where(np.abs(place) < rounding, 0.0, place)
        return f"lines {first!r} and {second!r} at ({x:.10g}, {y:.10g})"

    def report(self, tolerance: float) -> None:
        """Warn if any two lines differ by more than the tolerance."""
        if not isinstance(tolerance, Real) or not tolerance >= 0:
            raise OptionError(f"tolerance must be a height of 0 or more, not {tolerance!r}.")
        sizes = np.abs(self.misclosures)
        # Rounding is no disagreement, even at a tolerance of 0.
        rounding = 1e-12 * np.abs(self.heights).max()
        count = np.sum(sizes > max(tolerance, rounding))
        if count:
            worst = int(sizes.argmax())
            warn(
                f"Heights disagree at {count} of {sizes.size} crossings, most of all by {sizes[worst]:.4g} between "
                f"{self.describe(worst)}; the mean is used. See surface.nodes.misclosure, or raise tolerance."
            )
