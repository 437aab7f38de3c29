"""What is to be read from a surface: the attributes, their units, and how distances are measured."""

from __future__ import annotations

import math
from typing import NamedTuple

from pyproj import CRS

from terrain.errors import OptionError, warn
from terrain.grid.grid import Grid
from terrain.grid.metric import Metric
from terrain.grid.projection import globe_of
from terrain.grid.units import Unit, height_unit, map_unit
from terrain.kernels.blend import Blend
from terrain.kernels.on_ground import draw_maps
from terrain.kernels.planes import Plane, Planes
from terrain.model.attribute import Attribute, Measures
from terrain.model.request import Request
from terrain.model.surface import Surface


class Destinations(NamedTuple):
    """The output planes, sorted by what they are made from."""

    heights: Plane | None
    of_derivatives: list[Plane]
    of_neighbours: list[tuple[Attribute, Plane]]


class Outputs:
    """Turns a surface's heights and derivatives into the attributes of a request. `crs` is the result's."""

    def __init__(self, request: Request, surface: Surface, crs: CRS | None) -> None:
        self._attributes = request.attributes
        self._ground = ground = request.ground
        self._crs = crs
        self._recipes = [attribute.recipe for attribute in self._attributes if attribute.order]
        self.order = max(attribute.order for attribute in self._attributes)
        self.halo = max(attribute.halo for attribute in self._attributes)
        self.has_heights = any(not (attribute.order or attribute.halo) for attribute in self._attributes)
        if ground.has_true_north and globe_of(surface.crs) is None:
            raise OptionError("True north needs a CRS that places the DEM on the globe; state it with --src-crs.")

        height = height_unit(ground.z_unit, surface.crs, surface._meaning.unit)
        self._z_factor = self._factor_to_lengths(height)
        if self.order and ground.is_true_to_scale:
            _warn_if_no_length(height)
            _warn_if_degrees(surface._grid, surface._relief)

        length = "m" if ground.is_true_to_scale else map_unit(crs).name
        measures = Measures(surface._dtype, height.name, length)
        self.bands = tuple(attribute.band(measures) for attribute in self._attributes)
        self.tags = {"z_unit": height.name}
        if self.order:
            self.tags |= {"distances": ground.distances, "north": ground.north}
        for attribute in self._attributes:
            self.tags |= attribute.tags

    def metric(self, frame: Grid) -> Metric:
        """For derivatives along the axes of this grid."""
        return Metric(frame, self._crs, self._ground.is_true_to_scale, self._ground.has_true_north)

    def sort(self, out: Planes) -> Destinations:
        heights = None
        of_derivatives = []
        of_neighbours = []
        for attribute, plane in zip(self._attributes, out, strict=True):
            if attribute.order:
                of_derivatives.append(plane)
            elif attribute.halo:
                of_neighbours.append((attribute, plane))
            else:
                heights = plane
        return Destinations(heights, of_derivatives, of_neighbours)

    def draw(self, derivatives: Planes, metric: Blend, out: Planes) -> None:
        """Fill the maps that are made from derivatives."""
        draw_maps(self._recipes, derivatives, metric, self._z_factor, out)

    def _factor_to_lengths(self, height: Unit) -> float:
        """What turns heights into the unit that distances are measured in."""
        metres = height.metres or 1.0
        if self._ground.is_true_to_scale:
            return metres
        map_metres = map_unit(self._crs).metres
        if self._ground.z_unit and map_metres:
            return metres / map_metres
        return 1.0


def _warn_if_no_length(height: Unit) -> None:
    if height.metres is None:
        warn(
            f"The heights are in {height.name!r}, which is no known length, so they count as metres; "
            "state their unit with --z-unit (z_unit=)."
        )


def _warn_if_degrees(grid: Grid, relief: float) -> None:
    if grid.crs is not None:
        return
    west, south, east, north = grid.bounds
    cell = max(grid.resolution)
    if max(-south, north) > 90 + cell or west < -181 or east > 361:
        return
    minutes = round(cell * 60)
    is_global = abs(east - west - 360) <= 1.01 * cell and abs(north - south - 180) <= 1.01 * cell
    is_arc_minutes = cell < 0.2 and math.isclose(cell * 60, minutes, rel_tol=1e-4) and minutes % 3 != 0
    is_local_plan = max(abs(west), abs(south)) < 1
    is_impossibly_steep = relief > 10 * max(east - west, north - south) and not is_local_plan
    if cell < 0.009 or is_global or is_arc_minutes or is_impossibly_steep:
        warn(
            "The coordinates look like degrees, but there is no CRS, so they count as metres; if they are degrees, "
            "give --src-crs EPSG:4326 (in Python, src_crs= of read, crs= of fit_points, or attrs['crs'])."
        )
