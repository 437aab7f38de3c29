"""Carries points from one CRS to another. A point that has no place in either becomes NaN.

Left to itself PROJ chooses a datum shift for each point, and the ground would be torn wherever its choice changes.
So one operation is chosen for all the points of a job.
"""

from __future__ import annotations

import math
from collections import Counter
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pyproj import CRS, Transformer
from pyproj.enums import TransformDirection
from pyproj.exceptions import ProjError

from terrain.errors import warn
from terrain.grid.crs import full_turn, same_plane, with_datum_shift
from terrain.grid.globe import finite, globe_of, is_in_domain, to_globe, transformer
from terrain.grid.grid import Coordinates, Floats, Grid
from terrain.records import record

__all__ = [
    "Operation",
    "globe_of",
    "operation_between",
    "operation_from",
    "project",
    "reproject",
    "to_globe",
    "wrap_longitude",
]

_VOTES_TO_A_SIDE = 5
_EARTH_RADIUS = 6378137.0
_UNNAMED = ("unknown", "unnamed", "undefined", "not specified")


class _Choice(NamedTuple):
    description: str
    pipeline: str | None = None
    """None if PROJ has only one operation, and so needs no telling."""

    @property
    def is_ballpark(self) -> bool:
        return "Ballpark" in self.description


@record
class Operation:
    """One way between two CRSs, the same at every point and in every process."""

    origin: CRS
    destination: CRS
    _choice: _Choice

    @classmethod
    def for_points(cls, origin: CRS, destination: CRS, x: Floats, y: Floats) -> Operation:
        """The one that PROJ would use at most of these points, unless another serves more of them or is no guess."""
        anywhere = transformer(origin, destination)
        if anywhere.name != "unknown":
            return cls(origin, destination, _Choice(anywhere.description))
        x, y = _a_few(x, y)
        votes = _votes(anywhere, x, y)

        def merit(choice: _Choice) -> tuple[int, bool, int]:
            served = np.isfinite(_pipeline(choice.pipeline).transform(x, y)[0]).sum()
            return int(served), not choice.is_ballpark, votes[choice]

        return cls(origin, destination, max(votes, key=merit, default=_Choice("none")))

    def forward(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self._transform(self.origin, x, y, TransformDirection.FORWARD)

    def backward(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self._transform(self.destination, x, y, TransformDirection.INVERSE)

    @property
    def tags(self) -> dict[str, str]:
        """Its name, if it crosses from one datum to another."""
        is_bound = any(with_datum_shift(crs).is_bound for crs in (self.origin, self.destination))
        globes = [globe_of(crs) for crs in (self.origin, self.destination)]
        if not is_bound and len({globe.datum.name for globe in globes if globe and globe.datum}) < 2:
            return {}
        steps = self._choice.description.split(" + ")
        return {"datum_operation": " + ".join(step for step in steps if not step.startswith("axis order change"))}

    def warn_if_ballpark(self) -> None:
        if self._choice.is_ballpark and _may_lie_far_apart(globe_of(self.origin), globe_of(self.destination)):
            warn(
                f"No datum shift from {self.origin.name} to {self.destination.name} is known here, so a ballpark one "
                "is used, which may be hundreds of metres off; if you know the shift, give a CRS with +towgs84."
            )

    def _transform(self, start: CRS, x: Floats, y: Floats, direction: TransformDirection) -> tuple[Floats, Floats]:
        if self._choice.pipeline is None:
            chosen = transformer(self.origin, self.destination)
        else:
            chosen = _pipeline(self._choice.pipeline)
        x = np.where(is_in_domain(start, x, y), x, np.nan)
        return finite(*chosen.transform(x, y, direction=direction))


@lru_cache(maxsize=32)
def operation_from(grid: Grid, crs: CRS) -> Operation:
    """For the whole of a grid that has a CRS."""
    assert grid.crs is not None
    return Operation.for_points(grid.crs, crs, *_net_over(grid))


@lru_cache(maxsize=32)
def operation_between(source: Grid, target: Grid) -> Operation | None:
    """From the source's CRS to the target's, unless they are alike. It is chosen where the two grids meet."""
    if source.crs is None or target.crs is None or same_plane(source.crs, target.crs):
        return None
    for_source = operation_from(source, target.crs)
    if for_source._choice.pipeline is None:
        return for_source
    x, y = for_source.forward(*_net_over(source))
    if _is_within(target, x, y).mean() >= 0.5:
        return for_source
    x, y = for_source.backward(*_net_over(target))
    if _is_within(source, x, y).mean() < 0.5:
        return for_source
    return Operation.for_points(source.crs, target.crs, x, y)


def project(origin: CRS | None, destination: CRS | None, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Transform arrays of points, all by one operation. A missing CRS is taken to be the other one."""
    if origin is None or destination is None or same_plane(origin, destination):
        return x, y
    return Operation.for_points(origin, destination, x, y).forward(x, y)


def reproject(origin: CRS | None, destination: CRS | None, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """`project` for the user's own points, with a warning if their place is only a guess."""
    if origin is None or destination is None or same_plane(origin, destination):
        return x, y
    operation = Operation.for_points(origin, destination, x, y)
    operation.warn_if_ballpark()
    return operation.forward(x, y)


def wrap_longitude(x: Coordinates, grid: Grid) -> Floats:
    """Move longitudes that lie outside a geographic grid by whole turns, to as near to it as they get."""
    x = np.asarray(x)
    turn = full_turn(grid.crs)
    if turn is None:
        return x
    west, _, east, _ = grid.bounds
    middle = (west + east) / 2
    with np.errstate(invalid="ignore"):
        nearest = x - turn * np.round((x - middle) / turn)
        return np.where((x < west) | (x > east), nearest, x)


@lru_cache(maxsize=32)
def _pipeline(definition: str) -> Transformer:
    return Transformer.from_pipeline(definition)


def _net_over(grid: Grid) -> tuple[Floats, Floats]:
    rows, columns = grid.shape
    shares = (np.arange(_VOTES_TO_A_SIDE) + 0.5) / _VOTES_TO_A_SIDE
    return grid.to_map(*np.meshgrid(shares * columns, shares * rows))


def _is_within(grid: Grid, x: Floats, y: Floats) -> Floats:
    west, south, east, north = grid.bounds
    x = wrap_longitude(x, grid)
    return (west <= x) & (x <= east) & (south <= y) & (y <= north)


def _a_few(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    x, y = (axis.ravel() for axis in np.broadcast_arrays(x, y))
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    stride = math.ceil(known.size / _VOTES_TO_A_SIDE**2) or 1
    return x[known[::stride]], y[known[::stride]]


def _votes(anywhere: Transformer, x: Floats, y: Floats) -> Counter[_Choice]:
    """At how many of the points PROJ uses each operation."""
    votes: Counter[_Choice] = Counter()
    for point in zip(x.tolist(), y.tolist(), strict=True):
        with suppress(ProjError):
            anywhere.transform(*point, errcheck=True)
            used = anywhere.get_last_used_operation()
            votes[_Choice(used.description, used.definition)] += 1
    return votes


def _may_lie_far_apart(globe: CRS | None, other: CRS | None) -> bool:
    """Modern datums agree to a metre or two, and a sphere only stands in for one of them."""
    if globe is None or other is None or globe.ellipsoid is None or other.ellipsoid is None:
        return False
    ellipsoids = (globe.ellipsoid, other.ellipsoid)
    is_unnamed = any(str(datum and datum.name).lower().startswith(_UNNAMED) for datum in (globe.datum, other.datum))
    radii = [ellipsoid.semi_major_metre for ellipsoid in ellipsoids]
    if is_unnamed and math.isclose(*radii):
        return False
    is_on_earth = math.isclose(radii[0], _EARTH_RADIUS, rel_tol=0.01)
    flattened = [ellipsoid for ellipsoid in ellipsoids if ellipsoid.inverse_flattening]
    return is_on_earth and any(abs(ellipsoid.semi_major_metre - _EARTH_RADIUS) > 3 for ellipsoid in flattened)
