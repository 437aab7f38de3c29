"""The grid that a result lies on."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

from affine import Affine
from pyproj import CRS

from terrain.errors import OptionError, TooLargeError, format_bytes
from terrain.grid.axes import axes_of
from terrain.grid.cropping import cropped, on_multiples, round_size, window_covering
from terrain.grid.crs import full_turn, is_angular, parse_crs, same_plane
from terrain.grid.cutline import Cutline, Outline
from terrain.grid.extent import overlap, seen_in, utm_zone
from terrain.grid.grid import Bounds, Grid
from terrain.grid.projection import wrap_longitude
from terrain.options.keywords import TargetGrid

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
    align: bool = False
    bounds_crs: CRS | None = None
    mask: Outline | None = None

    def __post_init__(self) -> None:
        self._refuse_more_than_one("resolution", "scale", "shape", "like")
        self._refuse_more_than_one("like", "bounds")
        self._refuse_more_than_one("like", "crs")
        self._refuse_more_than_one("align", "shape", "like")
        if self.bounds_crs is not None and self.bounds is None and self.mask is None:
            raise OptionError("bounds_crs is the CRS of bounds, and none are given; for the result's CRS, give crs.")

    @classmethod
    def of(cls, wanted: TargetGrid, like: Grid | None = None, mask: Outline | None = None) -> Target:
        """`like` and `mask` are those options, once they have been opened."""
        is_utm = isinstance(wanted.crs, str) and wanted.crs.lower() == "utm"
        crs = "utm" if is_utm else parse_crs(wanted.crs)
        resolved = {"like": like, "mask": mask, "crs": crs, "bounds_crs": parse_crs(wanted.bounds_crs)}
        return cls(**wanted.given | resolved)  # type: ignore[arg-type]

    def grid_for(self, source: Grid) -> Grid:
        """A grid that covers the source, the bounds or the mask. Unless aligned, it starts at the upper left corner."""
        if self.like is not None:
            return self.like if self.like.crs is not None else replace(self.like, crs=source.crs)
        wanted = self._wanted_part(source) if isinstance(self.crs, str) else source
        crs = self._crs_for(wanted)
        keeps_plane = crs is None or same_plane(crs, source.crs)
        if crs is None or keeps_plane:
            whole = source if crs is source.crs else replace(source, crs=crs)
            pixel = source.resolution
        else:
            extent, side = seen_in(wanted, crs)
            whole = _box(extent, crs)
            if self.align:  # Neighbours have slightly unlike pixels in a new CRS.
                side = round_size(side, full_turn(crs))
            pixel = (side, side)
        area = self._area_in(whole, source)
        has_new_size = bool(self.resolution or self.scale or self.shape)
        if self.align and (has_new_size or not keeps_plane):
            return self._aligned(area, pixel)
        is_cut_to_mask = self.mask is not None and self.bounds is None
        if keeps_plane and self.resolution is None and area is not whole and (self.align or is_cut_to_mask):
            area = cropped(whole, window_covering(whole, area.bounds))
            _refuse_if_huge(*area.shape)
            if not has_new_size:
                return area
        if keeps_plane and area is whole and not has_new_size:
            return whole
        return _covering(area, self._pixel_for(area, pixel))

    def cutline_for(self, source: Grid, grid: Grid) -> Cutline | None:
        """The mask on the grid of the result."""
        if self.mask is None:
            return None
        return Cutline.on(grid, self.mask.rings(source, grid.crs))

    def _area_in(self, whole: Grid, source: Grid) -> Grid:
        """What the result must cover: a box, or else the whole itself."""
        if self.bounds is not None:
            return _part(whole, self._bounds_in(whole.crs, self.bounds), source)
        if self.mask is not None:
            x, y, _ = self.mask.rings(source, whole.crs)
            return _box(_shared_with(whole, (x.min(), y.min(), x.max(), y.max())), whole.crs, whole)
        return whole

    def _bounds_in(self, crs: CRS | None, bounds: Bounds) -> Bounds:
        if self.bounds_crs is None:
            return bounds
        if crs is None:
            raise OptionError(
                f"The bounds are in {self.bounds_crs.name}, but the DEM has no CRS; state it with --src-crs (src_crs=)."
            )
        if same_plane(self.bounds_crs, crs):
            return bounds
        try:
            return seen_in(_box(bounds, self.bounds_crs), crs)[0]
        except OptionError as error:
            raise OptionError(
                f"The bounds {_show(bounds)} in {self.bounds_crs.name} cover no ground in {crs.name}; "
                "give west, south, east and north, and check their CRS."
            ) from error

    def _wanted_part(self, source: Grid) -> Grid:
        """The pixels of the source in the area of interest, if that is known before the result's CRS is."""
        is_known = self.mask is not None if self.bounds is None else self.bounds_crs is not None
        if source.crs is None or not is_known:
            return source
        limits = _shared_with(source, self._area_in(source, source).bounds)
        return cropped(source, window_covering(source, limits))

    def _aligned(self, area: Grid, natural: Pair) -> Grid:
        if self.scale is None:
            pixel = self._pixel_for(area, natural)
        else:
            pixel = (natural[0] / self.scale[0], natural[1] / self.scale[1])
        limits = on_multiples(area.bounds, pixel)
        return _covering(_box(limits, area.crs, area), pixel)

    def _refuse_more_than_one(self, *names: str) -> None:
        given = [name for name in names if getattr(self, name)]
        if len(given) > 1:
            raise OptionError(f"The options {' and '.join(given)} conflict; give only one of them.")

    def _crs_for(self, source: Grid) -> CRS | None:
        if self.crs is None:
            return source.crs
        if source.crs is None:
            raise OptionError("The source has no CRS, so it cannot be reprojected; state it with --src-crs (src_crs=).")
        crs = utm_zone(source) if isinstance(self.crs, str) else self.crs
        if not (is_angular(crs) or crs.is_projected or crs.is_engineering):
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


def grid_of_geobox(box: object) -> Grid | None:
    """That of an odc-geo GeoBox, without importing odc-geo. None for anything else."""
    if not hasattr(type(box), "linear"):
        return None
    transform = getattr(box, "affine", None)
    if not getattr(box, "linear", False) or not isinstance(transform, Affine):
        raise OptionError("like is a GeoBox of control points, not of a grid; give its .approx, or a plain GeoBox.")
    rows, columns = getattr(box, "shape", (0, 0))
    if not rows or not columns:
        raise OptionError("like is a GeoBox with no pixels; check how it was made.")
    return Grid((rows, columns), transform, parse_crs(getattr(box, "crs", None)))


def _part(whole: Grid, bounds: Bounds, source: Grid) -> Grid:
    part = _box(bounds, whole.crs, whole)
    if not overlap(part, source):
        raise OptionError(
            f"The bounds {_show(part.bounds)} lie outside the DEM, which covers {_show(whole.bounds)}; "
            "give west, south, east and north in the CRS of the output, or state theirs with --bounds-crs."
        )
    return part


def _shared_with(whole: Grid, bounds: Bounds) -> Bounds:
    """The part of some bounds that lies on a grid, in the grid's own longitudes."""
    west, south, east, north = bounds
    middle = (west + east) / 2
    shift = float(wrap_longitude(middle, whole)) - middle
    least_x, least_y, most_x, most_y = whole.bounds
    if axes_of(whole)[0].period and east - west < (most_x - least_x) / 2:  # A globe goes on past its seam.
        least_x, most_x = -math.inf, math.inf
    shared = max(west + shift, least_x), max(south, least_y), min(east + shift, most_x), min(north, most_y)
    if shared[0] >= shared[2] or shared[1] >= shared[3]:
        raise OptionError(f"The area {_show(bounds)} misses the DEM, which covers {_show(whole.bounds)}; check it.")
    return float(shared[0]), float(shared[1]), float(shared[2]), float(shared[3])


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


def _refuse_if_huge(rows: int, columns: int) -> None:
    if rows * columns > _MOST_PIXELS or max(rows, columns) > _LONGEST_SIDE:
        raise TooLargeError(
            f"The output would have {rows:,} × {columns:,} pixels and take {format_bytes(4.0 * rows * columns)}; "
            "choose a coarser resolution or smaller bounds."
        )


def _covering(area: Grid, pixel: Pair) -> Grid:
    lengths = _lengths(area)
    columns = _covering_count(lengths[0] / pixel[0])
    rows = _covering_count(lengths[1] / pixel[1])
    _refuse_if_huge(rows, columns)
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
