"""What is to be read from a surface, on a grid or at points: the attributes, their units, and the distances."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike

from terrain.engine.input_warnings import warn_if_bearings, warn_of_odd_units, warn_of_unshifted_heights
from terrain.errors import OptionError
from terrain.grid.grid import Grid
from terrain.grid.metric import GroundScale, Metric
from terrain.grid.projection import globe_of
from terrain.grid.units import map_unit
from terrain.kernels.blend import Blend
from terrain.kernels.maps.on_ground import draw_maps
from terrain.kernels.nodes.fused import NodePlanes
from terrain.kernels.planes import Plane, Planes
from terrain.model.attribute import Attribute, Measures
from terrain.model.band import Band
from terrain.model.request import Request
from terrain.model.surface import FittedSurface


class Destinations(NamedTuple):
    """The output planes, sorted by what they are made from."""

    heights: Plane | None
    of_derivatives: list[Plane]
    of_neighbours: list[tuple[Attribute, Plane]]


class Outputs:
    """Turns a surface's heights and derivatives into the attributes of a request. `grid` is the one asked for."""

    def __init__(self, request: Request, surface: FittedSurface, grid: Grid) -> None:
        crs = grid.crs
        self._attributes = request.attributes
        self._ground = ground = request.ground
        self._recipes = [attribute.recipe for attribute in self._attributes if attribute.order]
        self.order = max(attribute.order for attribute in self._attributes)
        self.has_heights = any(not (attribute.order or attribute.is_of_neighbours) for attribute in self._attributes)
        if ground.has_true_north and globe_of(surface.crs) is None:
            raise OptionError("True north needs a CRS that places the DEM on the globe; state it with --src-crs.")

        meaning = surface.meaning.in_unit(ground.z_unit)
        self.quantity = quantity = meaning.under(surface.crs)
        self.crs = quantity.true_crs(crs, surface.crs)
        self._z_factor = quantity.sign * self._factor_to_lengths(converts=meaning.is_unit_chosen)
        self.scale = GroundScale(grid, self.metric(grid), abs(self._z_factor))
        self._attributes = tuple(attribute.on(self.scale) for attribute in self._attributes)
        self.halo = max(attribute.halo for attribute in self._attributes)
        warn_of_odd_units(surface, meaning, self.order > 0, ground.is_true_to_scale)
        if self.has_heights:
            warn_of_unshifted_heights(surface.crs, crs)

        length = "m" if ground.is_true_to_scale else map_unit(crs).name
        measures = Measures(surface.dtype, quantity, length)
        self.bands = _distinct([attribute.band(measures) for attribute in self._attributes])
        self.tags = {}
        if quantity.is_ground and (quantity.is_unit_known or self.order):
            self.tags["z_unit"] = quantity.unit.name
        if self.order:
            self.tags |= {"distances": ground.distances, "north": ground.north}
        for attribute in self._attributes:
            self.tags |= attribute.tags

    def metric(self, frame: Grid) -> Metric:
        """For derivatives along the axes of this grid."""
        return Metric(frame, self.crs, self._ground.is_true_to_scale, self._ground.has_true_north)

    def sort(self, out: Planes) -> Destinations:
        heights = None
        of_derivatives = []
        of_neighbours = []
        for attribute, plane in zip(self._attributes, out, strict=True):
            if attribute.order:
                of_derivatives.append(plane)
            elif attribute.is_of_neighbours:
                of_neighbours.append((attribute, plane))
            else:
                heights = plane
        return Destinations(heights, of_derivatives, of_neighbours)

    def draw(self, derivatives: NodePlanes, metric: Blend, out: Planes) -> None:
        """Fill the maps that are made from derivatives."""
        draw_maps(self._recipes, derivatives, metric, self._z_factor, out)

    def _factor_to_lengths(self, converts: bool) -> float:
        """What turns heights into the unit that distances are measured in."""
        metres = self.quantity.unit.metres or 1.0
        if self._ground.is_true_to_scale:
            return metres
        map_metres = map_unit(self.crs).metres
        if converts and map_metres:
            return metres / map_metres
        return 1.0


def _distinct(bands: list[Band]) -> tuple[Band, ...]:
    """A source that is itself a map of slope keeps that name, and so would share it with its own slope."""
    if len({band.name for band in bands}) < len(bands):
        raise OptionError("The source is a map of one of these attributes, and holds no heights; give the DEM instead.")
    return tuple(bands)


def at_points(surface: FittedSurface, x: ArrayLike, y: ArrayLike, request: Request) -> list[tuple[Band, Plane]]:
    """Each attribute at points in the surface's CRS. The request's target plays no part."""
    outputs = Outputs(request, surface, surface.grid)
    xs, ys = (np.array(axis, np.float64) for axis in np.broadcast_arrays(x, y))
    out = [np.empty((1, xs.size), band.dtype) for band in outputs.bands]
    heights, of_derivatives, of_neighbours = outputs.sort(out)
    for attribute, _ in of_neighbours:
        raise OptionError(f"{attribute.name} is measured on pixels, not at points; make its map, and sample that.")
    terms = np.ascontiguousarray(surface.evaluate_for_maps(xs.ravel(), ys.ravel(), outputs.order), surface.dtype)
    if heights is not None:
        warn_if_bearings(outputs.quantity)
        heights[:] = terms[0]
    if of_derivatives and xs.size:
        # A surface gives its derivatives along x and y, however its grid is turned.
        own = surface.grid
        frame = replace(own, transform=Affine.scale(*own.resolution))
        metric = outputs.metric(frame).at(xs.reshape(1, -1), ys.reshape(1, -1))
        blend = Blend.of_planes(np.ascontiguousarray(metric, surface.dtype))
        outputs.draw(list(terms[1:, None]), blend, of_derivatives)
    return [(band, plane.reshape(xs.shape)) for band, plane in zip(outputs.bands, out, strict=True)]
