"""The polygons of a mask, placed on a DEM."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from terrain.errors import InputError, OptionError
from terrain.grid.crs import full_turn, same_plane
from terrain.grid.cutline import Outline, Rings
from terrain.grid.extent import seen_in
from terrain.grid.grid import Bounds, Grid
from terrain.grid.projection import project, wrap_longitude
from terrain.io.vectors.features import POLYGONS, features_of, single_parts
from terrain.io.vectors.vector_files import import_shapely
from terrain.records import unique_record

Shapes = NDArray[np.object_]

_MARGIN = 0.01
"""The share of a DEM's size that is kept around it, since its extent in another CRS comes from samples."""
_PIECES = 2048
"""A side that is straight in one CRS bends in another, so it is cut into pieces: this many across the whole mask."""


def outline_of(mask: object, stated_crs: CRS | None) -> Outline:
    """`stated_crs` serves polygons that have none of their own."""
    shapely = import_shapely()
    features = features_of(mask, POLYGONS)
    polygons, _ = features.parts(POLYGONS)
    features.warn_of_blanks()
    polygons = shapely.force_2d(polygons)
    if not np.isfinite(shapely.get_coordinates(polygons)).all():
        raise InputError(f"{features.label} has coordinates that are not finite numbers; repair its polygons.")
    is_tangled = ~shapely.is_valid(polygons)
    polygons[is_tangled] = shapely.make_valid(polygons[is_tangled])
    polygons = _areas_in(polygons)
    if not polygons.size:
        raise InputError(f"{features.label} encloses no area; give polygons that do.")
    return _Polygons(polygons, features.crs or stated_crs, features.label, features.is_bare)


@unique_record
class _Polygons(Outline):
    shapes: Shapes
    crs: CRS | None
    label: str
    is_bare: bool

    def rings(self, source: Grid, crs: CRS | None) -> Rings:
        shapely = import_shapely()
        own_crs = self._crs_on(source)
        shapes = self._around(source, own_crs)
        if same_plane(own_crs, crs):
            return _rings_of(shapes)
        west, south, east, north = shapely.total_bounds(shapes)
        rings = _rings_of(shapely.segmentize(shapes, max(east - west, north - south) / _PIECES))
        x, y = project(own_crs, crs, rings.x, rings.y)
        if np.isnan(x).any():
            raise OptionError(f"{self.label} reaches beyond the part of the world that the result's CRS can show.")
        if (turn := full_turn(crs)) is not None:
            return _closed_over_poles(Rings(np.unwrap(x, period=turn), y, rings.ring), turn)
        return Rings(x, y, rings.ring)

    def _crs_on(self, source: Grid) -> CRS | None:
        if self.crs is not None and source.crs is None:
            raise InputError(
                f"{self.label} is in {self.crs.name}, but the DEM has no CRS; state it with --src-crs (src_crs=)."
            )
        if self.crs is None and source.crs is not None and not self.is_bare:
            raise InputError(f"{self.label} has no CRS; state it with --bounds-crs (bounds_crs=).")
        return self.crs or source.crs

    def _around(self, source: Grid, crs: CRS | None) -> Shapes:
        """The parts near the source. Those on the far side of the world may have no place in its CRS."""
        shapely = import_shapely()
        extent = source.bounds if crs is None or same_plane(crs, source.crs) else self._extent_in(source, crs)
        shapes = self.shapes
        if (turn := full_turn(crs)) is not None:
            shapes = _in_every_turn(shapes, extent, turn)
        box = shapely.box(*extent)
        if not (shapely.intersects(box, shapes) & ~shapely.touches(box, shapes)).any():
            place = "the DEM's CRS" if crs is None else crs.name
            raise InputError(
                f"{self.label} misses the DEM: in {place} it covers {_show(shapely.total_bounds(self.shapes))}, "
                f"and the DEM {_show(extent)}; check its place and its CRS."
            )
        west, south, east, north = extent
        wider = box.buffer(_MARGIN * max(east - west, north - south), join_style="mitre")
        shapes = shapes[shapely.intersects(wider, shapes)]
        sticks_out = ~shapely.contains(wider, shapes)
        shapes[sticks_out] = shapely.intersection(shapes[sticks_out], wider)
        return _areas_in(shapes)

    def _extent_in(self, source: Grid, crs: CRS) -> Bounds:
        """A CRS shows a large source only as far as it is meant to be used, but a mask may go further."""
        west, south, east, north = seen_in(source, crs)[0]
        x, y = import_shapely().get_coordinates(self.shapes).T
        beyond = (x < west) | (x > east) | (y < south) | (y > north)
        if full_turn(crs) is not None or not beyond.any():
            return west, south, east, north
        x, y = x[beyond], y[beyond]
        own_x, own_y = project(crs, source.crs, x, y)
        columns, rows = source.to_pixels(wrap_longitude(own_x, source), own_y)
        is_on_it = (columns >= 0) & (columns <= source.shape[1]) & (rows >= 0) & (rows <= source.shape[0])
        x, y = x[is_on_it], y[is_on_it]
        return x.min(initial=west), y.min(initial=south), x.max(initial=east), y.max(initial=north)


def _in_every_turn(shapes: Shapes, extent: Bounds, turn: float) -> Shapes:
    """Moved by whole turns, to wherever they meet the extent's longitudes."""
    shapely = import_shapely()
    wests, _, easts, _ = shapely.bounds(shapes).T
    west, _, east, _ = extent
    moved = []
    for shift in (0, -turn, turn):
        meets = (wests + shift < east) & (easts + shift > west)
        moved.append(shapely.transform(shapes[meets], np.array([shift, 0.0]).__add__))
    return np.concatenate(moved)


def _closed_over_poles(rings: Rings, turn: float) -> Rings:
    """A ring around a pole ends a whole turn from where it starts. It goes back by way of that pole."""
    x, y, ring = rings
    firsts = np.flatnonzero(np.diff(ring, prepend=-1))
    lasts = np.append(firsts[1:], ring.size) - 1
    is_open = np.abs(x[lasts] - x[firsts]) > turn / 2
    for first, last in zip(firsts[is_open][::-1], lasts[is_open][::-1], strict=True):
        pole = np.copysign(turn / 4, y[first:last].mean())
        x = np.insert(x, last + 1, [x[last], x[first], x[first]])
        y = np.insert(y, last + 1, [pole, pole, y[first]])
        ring = np.insert(ring, last + 1, [ring[last]] * 3)
    return Rings(x, y, ring)


def _areas_in(shapes: Shapes) -> Shapes:
    parts, _ = single_parts(shapes)
    return parts[import_shapely().area(parts) > 0]


def _rings_of(polygons: Shapes) -> Rings:
    shapely = import_shapely()
    # The normal form has outer rings clockwise, and holes the other way round.
    vertices, ring = shapely.get_coordinates(shapely.get_rings(shapely.normalize(polygons)), return_index=True)
    return Rings(vertices[:, 0], vertices[:, 1], ring)


def _show(bounds: Bounds) -> str:
    return " ".join(f"{limit:.8g}" for limit in bounds)
