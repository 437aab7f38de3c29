"""Checks survey lines, and fits the curves along them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from terrain.errors import InputError, warn
from terrain.grid.grid import Floats
from terrain.transfinite.curves import Curve, Interpolator, cross, left_of
from terrain.transfinite.lines import FunctionOnLine, Line, Lines, read_numbers

# How far points may stray from their line, as a share of its length, before a warning and before a refusal.
_STRAY_WARNED = 0.001
_STRAY_REFUSED = 0.05
_STATIONS_IF_ROUGH = 65


@dataclass(frozen=True)
class Track:
    """A checked line. Its curves are the heights and then any derivatives across it, by distance from `start`."""

    name: str
    start: Floats
    direction: Floats
    curves: tuple[Curve, ...]

    @property
    def heights(self) -> Curve:
        return self.curves[0]

    @property
    def left(self) -> Floats:
        return left_of(self.direction)


def read_tracks(lines: Lines, interpolator: Interpolator, *, across: bool = False) -> list[Track]:
    """Check the lines and fit their curves; with `across`, those of the cross derivatives too."""
    if not isinstance(lines, Iterable) or isinstance(lines, str):
        raise InputError(f"lines must be a list of Line objects or of (n, 3) arrays; got {type(lines).__name__}.")
    named = lines.items() if isinstance(lines, Mapping) else enumerate(lines)
    return [_read_track(str(key), line, interpolator, across) for key, line in named]


def _read_track(name: str, given: Line | ArrayLike, interpolator: Interpolator, across: bool) -> Track:
    line = given if isinstance(given, Line) else _line_through(name, given)
    start = read_numbers(line.start, f"The start of line {name!r}", (2,))
    step = read_numbers(line.end, f"The end of line {name!r}", (2,)) - start
    length = float(np.hypot(*step))
    if length == 0:
        raise InputError(f"Line {name!r} starts and ends at one place; give it two different ends.")
    direction = step / length
    fields = ["heights"]
    if across:
        fields += ["cross_slopes", "cross_bends"]
    curves = []
    for order, field in enumerate(fields):
        values = getattr(line, field)
        what = f"The {field} of line {name!r}"
        if values is None:
            raise InputError(f"Line {name!r} has no {field}; give them as Line(start, end, ..., {field}=...).")
        if callable(values):
            function = FunctionOnLine(values, start, direction, order, what)
            curve = Curve.following(function, length, function.grain(length))
        else:
            stations, samples = _samples(values, line.stations, length, what)
            curve = Curve.through(stations, samples, interpolator)
        if across and curve.is_rough:
            warn(f"{what} are not smooth, so a spline through samples replaces them; or pass a Stencil.")
            stations = np.linspace(0, length, _STATIONS_IF_ROUGH)
            curve = Curve.through(stations, curve.datum + curve.rise(stations), interpolator)
        curves.append(curve)
    return Track(name, start, direction, tuple(curves))


def _line_through(name: str, given: ArrayLike) -> Line:
    """The line between the two outermost of some surveyed points, with the others moved square onto it."""
    points = read_numbers(given, f"Line {name!r}, unless it is a Line,")
    if points.ndim != 2 or points.shape[1] != 3 or len(points) < 2:
        raise InputError(
            f"Line {name!r} has the shape {points.shape}; give a Line, or two or more rows of x, y, z "
            "as np.column_stack([x, y, z]) makes."
        )
    places = read_numbers(points[:, :2], f"The x and y of line {name!r}", (len(points), 2))
    longer_axis = places[:, np.ptp(places, axis=0).argmax()]
    start, end = places[sorted([longer_axis.argmin(), longer_axis.argmax()])]
    length = np.hypot(*(end - start))
    direction = (end - start) / (length or 1)
    stray = np.abs(cross(direction, (places - start).T)).max()
    found = f"The points of line {name!r} lie up to {stray:.3g} off the straight line between its ends"
    if stray > _STRAY_REFUSED * length:
        raise InputError(f"{found}; lines must be straight, so use terrain.fit_points for these.")
    if stray > _STRAY_WARNED * length:
        warn(f"{found}, and were moved onto it; terrain.fit_points would leave them in place.")
    return Line(start, end, points[:, 2], stations=(places - start) @ direction)


def _samples(given: ArrayLike, given_stations: ArrayLike | None, length: float, what: str) -> tuple[Floats, Floats]:
    """Rising stations and their values, without gaps or repeats."""
    values = read_numbers(given, what)
    if values.ndim == 0:
        values = np.full(2, values)
        given_stations = None
    if values.ndim != 1:
        raise InputError(f"{what} have the shape {values.shape}; give one row, with any distances in stations=.")
    stations = np.linspace(0, length, values.size)
    if given_stations is not None:
        stations = read_numbers(given_stations, f"{what} number {values.size}, so its stations", values.shape)
    if np.any(np.abs(stations - length / 2) > length * (0.5 + _STRAY_REFUSED)):
        raise InputError(
            f"{what} have stations from {stations.min():.8g} to {stations.max():.8g}, but the line is "
            f"{length:.8g} long; give distances from its start, in map units."
        )
    known = np.isfinite(values)
    stations = stations[known]
    values = values[known]
    _, first, group = np.unique(np.round(stations / length, 9), return_index=True, return_inverse=True)
    if first.size < 2:
        raise InputError(f"{what} are known at fewer than two stations; give more, or leave the line out.")
    if not known.all():
        warn(f"{what} are missing at {np.sum(~known)} of {known.size} stations, which were left out.")
    excess = values - values[first][group]
    if excess.any():
        place = stations[np.abs(excess).argmax()]
        warn(f"{what} differ at a repeated station, {place:.8g}, and were averaged; set a wall's stations apart.")
    return stations[first], values[first] + np.bincount(group, excess) / np.bincount(group)
