"""Values along a line as piecewise polynomials, with the plane vectors and the chain rule that blend them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.polynomial import chebyshev
from scipy.interpolate import PchipInterpolator, make_interp_spline

from terrain.grid.grid import Floats
from terrain.kernels.compiler.jets import Jet
from terrain.kernels.compiler.lanes import Number

Differentiable = Callable[[Floats, int], Floats]
"""`f(s, n)` is the nth derivative at s, as with scipy's splines."""

Interpolation = Literal["cubic", "monotone", "linear"]
Interpolator = Callable[[Floats, Floats], Differentiable]

_DEGREE = 24
_PROBES = 4096  # A feature narrower than the line's length over this can be missed.
_MOST_HALVINGS = 40
_MOST_PIECES = 4096
_ROUGH_BEYOND = 256


def compose(function: Differentiable, s: Number) -> Number:
    """A function of one variable, applied to an array or to a jet."""
    if not isinstance(s, Jet):
        return function(s, 0)
    at, s_u, s_v, *second = s.terms
    slope = function(at, 1)
    terms = [function(at, 0), slope * s_u, slope * s_v]
    if second:
        bend = function(at, 2)
        terms += [slope * a + bend * b for a, b in zip(second, (s_u * s_u, s_u * s_v, s_v * s_v), strict=True)]
    return Jet(*terms)


def along(terms: Sequence[Number] | Floats, a: Number, b: Number) -> Floats:
    """(z, z_x, z_y, z_xx, z_xy, z_yy), or its first one or three, as derivatives along the vectors a and b."""
    result = [terms[0]]
    if len(terms) > 1:
        result += [terms[1] * d[0] + terms[2] * d[1] for d in (a, b)]
    if len(terms) > 3:
        xx, xy, yy = terms[3:]
        pairs = (a, a), (a, b), (b, b)
        result += [xx * (d[0] * e[0]) + xy * (d[0] * e[1] + d[1] * e[0]) + yy * (d[1] * e[1]) for d, e in pairs]
    return np.array(np.broadcast_arrays(*result))


def cross(a: Number, b: Number) -> Number:
    """The cross product of two plane vectors, each given as (x, y)."""
    return a[0] * b[1] - a[1] * b[0]


def left_of(direction: Floats) -> Floats:
    """A vector turned a quarter turn anticlockwise."""
    return np.array([-direction[1], direction[0]])


def spline(stations: Floats, values: Floats, degree: int) -> Differentiable:
    """The not-a-knot spline of this degree, or the one polynomial through too few samples for it."""
    return make_interp_spline(stations, values, k=min(degree, stations.size - 1))


INTERPOLATORS: dict[str, Interpolator] = {
    "cubic": partial(spline, degree=3),
    "monotone": PchipInterpolator,
    "linear": partial(spline, degree=1),
}


@dataclass(frozen=True)
class Curve:
    """A function of the distance along a line. The datum is kept apart, so that high ground costs no precision."""

    datum: float
    pieces: Differentiable
    first: float
    last: float

    @classmethod
    def through(cls, stations: Floats, values: Floats, interpolator: Interpolator) -> Curve:
        """The curve through samples at rising stations."""
        return cls(values[0], interpolator(stations, values - values[0]), stations[0], stations[-1])

    @classmethod
    def following(cls, function: Callable[[Floats], Floats], length: float, grain: float) -> Curve:
        """A copy of a function on [0, length] to within its own rounding, which can be differentiated and pickled.

        `grain` is the rounding of a position on the line.
        """
        datum, noise = _datum_and_noise(function, length, grain)
        pieces = _approximate(lambda s: function(s).astype(np.float64) - datum, length, noise)
        return cls(datum, pieces, 0.0, length)

    @property
    def is_rough(self) -> bool:
        """Whether it took such short pieces to follow a function that their higher derivatives mean nothing."""
        return isinstance(self.pieces, _ChebyshevPieces) and self.pieces.widths.min() < self.last / _ROUGH_BEYOND

    def rise(self, s: Floats, order: int = 0) -> Floats:
        """The value above the datum, or a derivative. Past either end the curve goes straight on."""
        inside = np.clip(s, self.first, self.last)
        result = self.pieces(inside, order)
        if order == 0 and np.any(s != inside):
            result = result + self.pieces(inside, 1) * (s - inside)
        return result


@dataclass(frozen=True)
class _ChebyshevPieces:
    starts: Floats
    widths: Floats
    series: Floats
    """One column of coefficients for each piece."""

    def __call__(self, s: Floats, order: int) -> Floats:
        piece = np.searchsorted(self.starts[1:], s, side="right")
        scale = 2 / self.widths[piece]
        series = chebyshev.chebder(self.series, order)[:, piece]
        return chebyshev.chebval((s - self.starts[piece]) * scale - 1, series, tensor=False) * scale**order


def _datum_and_noise(function: Callable[[Floats], Floats], length: float, grain: float) -> tuple[float, float]:
    """The first value, and the size of the rounding errors, which are all that a quintic misses over a tiny stretch."""
    values = function(np.linspace(0, length, _PROBES))
    of_values = np.spacing(np.abs(values).max())
    of_stations = grain * np.abs(np.diff(values)).max() * _PROBES / length
    t = chebyshev.chebpts1(12)
    stretches = function(length * (np.linspace(0.001, 0.999, 64) + 3e-5 * t[:, None])).astype(np.float64)
    stretches -= stretches[0]
    misses = stretches - chebyshev.chebval(t, chebyshev.chebfit(t, stretches, 5)).T
    measured = np.quantile(np.abs(misses).max(axis=0), 0.8)
    return float(values[0]), float(max(of_values, of_stations, measured))


def _approximate(function: Callable[[Floats], Floats], length: float, noise: float) -> _ChebyshevPieces:
    """Interpolate at Chebyshev points, and halve each piece that misses the function between them."""
    nodes = chebyshev.chebpts2(_DEGREE + 1)
    starts = np.zeros(1)
    width = length
    kept = []

    def sample(t: Floats) -> Floats:
        return function(np.minimum(starts + width * (t[:, None] + 1) / 2, length))

    for halvings in range(_MOST_HALVINGS + 1):
        series = np.linalg.solve(chebyshev.chebvander(nodes, _DEGREE), sample(nodes))
        # A tail of mere noise would swamp the higher derivatives.
        largest_from_here_on = np.maximum.accumulate(np.abs(series[::-1]))[::-1]
        series *= largest_from_here_on > noise
        probes = np.linspace(-1, 1, max(_PROBES >> halvings, 32))
        misses = chebyshev.chebvander(probes, _DEGREE) @ series - sample(probes)
        done = np.abs(misses).max(axis=0) <= 16 * noise
        done |= halvings == _MOST_HALVINGS or starts.size > _MOST_PIECES
        kept.append((starts[done], np.full(done.sum(), width), series[:, done]))
        width /= 2
        starts = np.concatenate([starts[~done], starts[~done] + width])
        if not starts.size:
            break
    starts, widths, series = (np.concatenate(part, axis=-1) for part in zip(*kept, strict=True))
    order = np.argsort(starts)
    degree = np.flatnonzero(series.any(axis=1)).max(initial=0)
    return _ChebyshevPieces(starts[order], widths[order], series[: degree + 1, order].astype(np.float64))
