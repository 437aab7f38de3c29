"""Contours to draw: traced on the pixels of a picture, with every fifth one heavier and labelled."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import contourpy
import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.transforms import Transform

from terrain.colour.scales import Layer
from terrain.engine.contours.levels import Levels
from terrain.kernels.planes import Floats
from terrain.options import keywords
from terrain.records import record

_INK = "#3d2b1f"
_MOST_LEVELS = 120
"""More would only blacken a picture."""
_RIPPLE = 1e-3
"""As a share of the relief. A line at the very height of a sea or a lake is traced this much above its ripples."""
_HEAVY_EVERY = 5
_FEW_LEVELS = 8
_MOST_LABELS = 14
# In hundredths of the picture's longer side.
_LABEL_LENGTH = 5
_LABELS_APART = 13


@record
class Contours:
    lines: dict[float, list[Floats]]
    """Arrays of (x, y), by their level."""
    heavy: set[float]
    interval: float | None

    @classmethod
    def of_lines(cls, lines: dict[float, list[Floats]], interval: float | None = None) -> Contours:
        levels = sorted(lines)
        if len(levels) <= _FEW_LEVELS:
            return cls(lines, set(levels), interval)
        step = interval or float(np.diff(levels).min())
        fifths = np.divide(levels, step * _HEAVY_EVERY)
        heavy = {level for level, fifth in zip(levels, fifths, strict=True) if abs(fifth - round(fifth)) < 1e-6}
        return cls(lines, heavy or set(levels[::_HEAVY_EVERY]), interval)

    def artists(self, to_pixels: Transform, size: Floats) -> list[Artist]:
        """`to_pixels` leads from the map to a picture of this width and height, whose corner is at 0."""
        heavy = [(level, line) for level in sorted(self.heavy) for line in self.lines[level]]
        light = [line for level, lines in self.lines.items() if level not in self.heavy for line in lines]
        return [_stroke(light, 0.45), _stroke([line for _, line in heavy], 0.9), *_labels(heavy, to_pixels, size)]


def levels_chosen(choice: object) -> Levels | None:
    if choice is None or isinstance(choice, bool | np.bool_):
        return Levels() if choice else None
    if isinstance(choice, Sequence | np.ndarray):
        return Levels.of(keywords.Contours.of({"levels": choice}))
    return Levels.of(keywords.Contours.of({"interval": choice}))


def levels_within(levels: Levels, low: float, high: float) -> Levels:
    """With an interval that suits these heights, unless the user's own can be told apart on them."""
    if levels.listed or (levels.interval is not None and high - low <= _MOST_LEVELS * levels.interval):
        return levels
    return levels.for_range(low, high)


def range_of(layers: Sequence[Layer]) -> tuple[float, float]:
    lows = [np.fmin.reduce(layer.values, axis=None) for layer in layers]
    highs = [np.fmax.reduce(layer.values, axis=None) for layer in layers]
    return float(np.nan_to_num(np.fmin.reduce(lows))), float(np.nan_to_num(np.fmax.reduce(highs)))


def traced(layer: Layer, levels: Levels, step: int = 1) -> Contours:
    """Through every `step`th row and column."""
    rows, columns = (np.unique([*range(0, length, step), length - 1]) for length in layer.grid.shape)
    if min(rows.size, columns.size) < 2:
        return Contours({}, set(), levels.interval)
    x, y = layer.grid.to_map(*np.meshgrid(columns + 0.5, rows + 0.5))
    values = np.ma.masked_invalid(layer.values[np.ix_(rows, columns)])
    tracer = contourpy.contour_generator(x, y, values, line_type="Separate")
    low, high = range_of([layer])
    ripple = _RIPPLE * (high - low)
    lines = {}
    for level in levels.around(low, high).tolist():
        if low < level < high:
            is_level_ground = np.count_nonzero(np.abs(values.data - level) < ripple / 100) > values.size / 500
            lines[level] = tracer.lines(level + ripple * is_level_ground)
    return Contours.of_lines(lines, levels.interval)  # type: ignore[arg-type]


def _stroke(lines: list[Floats], width: float) -> Line2D:
    """All as one line with gaps, which draws several times quicker than a collection."""
    gap = np.full((1, 2), np.nan)
    x, y = np.concatenate([gap, *(part for line in lines for part in (line, gap))]).T
    return Line2D(x, y, color=_INK, alpha=0.8, linewidth=width, solid_capstyle="butt", solid_joinstyle="bevel")


def _labels(lines: list[tuple[float, Floats]], to_pixels: Transform, size: Floats) -> Iterator[Text]:
    """On the longest lines first, where they run straight, clear of each other and of the edge."""
    unit = size.max() / 100
    taken: list[Floats] = []
    for level, line in sorted(lines, key=lambda pair: -len(pair[1]))[: 3 * _MOST_LABELS]:
        for place, angle in _straight_places(to_pixels.transform(line), _LABEL_LENGTH * unit):
            is_inside = min(*place, *(size - place)) > _LABEL_LENGTH * unit / 2
            if is_inside and all(math.dist(place, other) > _LABELS_APART * unit for other in taken):
                taken.append(place)
                x, y = to_pixels.inverted().transform(place)
                label = Text(x, y, f"{level:.10g}", color=_INK, ha="center", va="center", rotation=angle, fontsize=7.5)
                label.set(rotation_mode="anchor", path_effects=[withStroke(linewidth=2, foreground="#ffffffd0")])
                yield label
                break
        if len(taken) == _MOST_LABELS:
            return


def _straight_places(line: Floats, length: float) -> Iterator[tuple[Floats, float]]:
    """The middles of the straightest stretches of that length, with angles at which text is upright."""
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])
    if along[-1] < 2 * length:
        return
    stations = np.arange(0, along[-1], length / 2)
    points = np.column_stack([np.interp(stations, along, axis) for axis in line.T])
    chords = points[2:] - points[:-2]
    for index in np.argsort(-np.hypot(*chords.T))[:8]:
        across, up = chords[index]
        yield points[index + 1], (math.degrees(math.atan2(up, across)) + 90) % 180 - 90
