"""The grid that a result lies on."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

from affine import Affine
from pyproj import CRS

from terrain.errors import OptionError, TooLargeError, format_bytes
from terrain.grid.crs import full_turn, parse_crs, same_plane
from terrain.grid.extent import overlap, seen_in, utm_zone
from terrain.grid.grid import Bounds, Grid
from terrain.grid.numbers import numbers, positive_pair

Pair = tuple[float, float]
"""Along x, and along y."""

_MOST_PIXELS = 2**42
_LONGEST_SIDE = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class Target:
    """What the user asks of the result's grid. With nothing set, it is the source's own."""

    resolution: Pair | None = None
    scale: Pair | None = None
    shape: tuple[int, int] | None = None
    like: Grid | None = None
    bounds: Bounds | None = None
    crs: CRS | Literal["utm"] | None = None

    def __post_init__(self) -> None:
        self._refuse_more_than_one("resolution", "scale", "shape", "like")
        self._refuse_more_than_one("like", "bounds")
        self._refuse_more_than_one("like", "crs")

    @classmethod
    def parse(
        cls,
        *,
        resolution: object = None,
        scale: object = None,
        shape: object = None,
        like: Grid | None = None,
        bounds: object = None,
        crs: object = None,
    ) -> Target:
        """From the values as users give them."""
        return cls(
            resolution=_parse_pair("resolution", resolution),
            scale=_parse_pair("scale", scale),
            shape=_parse_shape(shape),
            like=like,
            bounds=_parse_bounds(bounds),
            crs="utm" if isinstance(crs, str) and crs.lower() == "utm" else parse_crs(crs),
        )

    def grid_for(self, source: Grid) -> Grid:
        """A grid that covers the source, or the bounds, from the upper left corner."""
        if self.like is not None:
            return self.like if self.like.crs is not None else replace(self.like, crs=source.crs)
        crs = self._crs_for(source)
        if crs is None or same_plane(crs, source.crs):
            area = replace(source, crs=crs)
            pixel = source.resolution
            if not (self.bounds or self.resolution or self.scale or self.shape):
                return area
        else:
            extent, side = seen_in(source, crs)
            area = _box(extent, crs)
            pixel = (side, side)
        if self.bounds is not None:
            area = _part(area, self.bounds, source)
        return _covering(area, self._pixel_for(area, pixel))

    def _refuse_more_than_one(self, *names: str) -> None:
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1:
            raise OptionError(f"The options {' and '.join(given)} conflict; give only one of them.")

    def _crs_for(self, source: Grid) -> CRS | None:
        if self.crs is None:
            return source.crs
        if source.crs is None:
            raise OptionError("The source has no CRS, so it cannot be reprojected; state it with --src-crs (src_crs=).")
        crs = utm_zone(source) if isinstance(self.crs, str) else self.crs
        if not (crs.is_geographic or crs.is_projected or crs.is_engineering):
            raise OptionError(f"{crs.name} is not a CRS for maps; choose a projected or a geographic one.")
        return crs

    def _pixel_for(self, area: Grid, natural: Pair) -> Pair:
        width, height = _lengths(area)
        if self.shape is not None:
            rows, columns = self.shape
            return width / columns, height / rows
        if self.scale is not None:
            columns = _nearest_count(width / natural[0] * self.scale[0])
            rows = _nearest_count(height / natural[1] * self.scale[1])
            return width / columns, height / rows
        if self.resolution is None:
            return natural
        finest = min(self.resolution)
        if full_turn(area.crs) and finest >= 1 and finest > 1.001 * max(width, height):
            raise OptionError(
                f"A resolution of {self.resolution[0]:g} is larger than the whole area, because the unit of its CRS is "
                'degrees; for metres, try --crs utm (crs="utm").'
            )
        return self.resolution


def widened(grid: Grid, margin: int) -> Grid:
    """With this many more pixels on each side. An uneven axis goes on with its outermost spacings."""
    if margin == 0:
        return grid
    if not grid.is_even:
        return Grid.from_centres(*grid.to_map(*grid.window.grown(margin).centres()), grid.crs)
    transform = grid.transform @ Affine.translation(-margin, -margin)
    return replace(grid, shape=grid.window.grown(margin).shape, transform=transform)


def _parse_pair(name: str, value: object) -> Pair | None:
    return None if value is None else positive_pair(name, value)


def _parse_bounds(bounds: object) -> Bounds | None:
    if bounds is None:
        return None
    west, south, east, north = numbers("bounds", bounds, (4,), "four numbers: west, south, east, north")
    return west, south, east, north


def _parse_shape(shape: object) -> tuple[int, int] | None:
    if shape is None:
        return None
    expected = "two whole numbers from 1: rows and columns"
    rows, columns = numbers("shape", shape, (2,), expected)
    if min(rows, columns) < 1 or rows % 1 or columns % 1:
        raise OptionError(f"shape must be {expected}; got {shape!r}.")
    return int(rows), int(columns)


def _part(whole: Grid, bounds: Bounds, source: Grid) -> Grid:
    part = _box(bounds, whole.crs, whole)
    if not overlap(part, source):
        raise OptionError(
            f"The bounds {_show(part.bounds)} lie outside the DEM, which covers {_show(whole.bounds)}; "
            "give west, south, east and north in the CRS of the output."
        )
    return part


def _box(bounds: Bounds, crs: CRS | None, like: Grid | None = None) -> Grid:
    """One pixel that fills the bounds: north-up, or stored in the order of another rectilinear grid."""
    west, south, east, north = bounds
    turn = full_turn(crs)
    if turn is not None and west > 0 > east:
        east += turn
    if west >= east or south >= north:
        raise OptionError(f"The bounds {_show(bounds)} are empty; give them as west, south, east, north.")
    if like is not None and like.is_rectilinear:
        if like.transform.a < 0:
            west, east = east, west
        if like.transform.e > 0:
            south, north = north, south
    return Grid((1, 1), Affine(east - west, 0, west, 0, south - north, north), crs)


def _lengths(area: Grid) -> Pair:
    rows, columns = area.shape
    width, height = area.resolution
    return width * columns, height * rows


def _nearest_count(count: float) -> int:
    return max(math.floor(min(count, 1e300) + 0.5), 1)


def _covering_count(count: float) -> int:
    return max(math.ceil(min(count, 1e150) - 1e-6), 1)


def _covering(area: Grid, pixel: Pair) -> Grid:
    lengths = _lengths(area)
    columns = _covering_count(lengths[0] / pixel[0])
    rows = _covering_count(lengths[1] / pixel[1])
    if rows * columns > _MOST_PIXELS or max(rows, columns) > _LONGEST_SIDE:
        raise TooLargeError(
            f"The output would have {rows:,} × {columns:,} pixels and take {format_bytes(4.0 * rows * columns)}; "
            "choose a coarser resolution or smaller bounds."
        )
    old = area.transform
    width, height = area.resolution
    a, d = (term / width * pixel[0] for term in (old.a, old.d))
    b, e = (term / height * pixel[1] for term in (old.b, old.e))
    west, _, _, north = area.bounds
    # However the source is stored, the pixels that overhang it are on the east and the south.
    x = west - a * columns if area.is_rectilinear and a < 0 else old.c
    y = north - e * rows if area.is_rectilinear and e > 0 else old.f
    return Grid((rows, columns), Affine(a, b, x, d, e, y), area.crs)


def _show(bounds: Bounds) -> str:
    return " ".join(f"{limit:.10g}" for limit in bounds)
