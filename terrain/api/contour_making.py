"""What the function and the command for contours do with their keywords."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from terrain.engine.computed import ComputedRaster
from terrain.engine.contours.ceiling import Ceiling
from terrain.engine.contours.levels import Levels
from terrain.engine.contours.mesh import Mesh
from terrain.engine.contours.tracing import Tracer
from terrain.engine.plan import Plan, make_plan
from terrain.engine.survey import glimpse, survey
from terrain.errors import InputError
from terrain.grid.grid import Grid
from terrain.grid.mapping import PointMapping, map_between
from terrain.gridded.footprints import is_barely_coarser
from terrain.gridded.grid_surface import GridSurface
from terrain.gridded.method import Method
from terrain.model.contour import LineLayer
from terrain.model.field import Field
from terrain.model.request import Request
from terrain.model.surface import Surface

_DIVISIONS = ((2**16, 8), (2**22, 4), (math.inf, 2))
"""Up to this many of the source's pixels, each is cut into so many cells a side."""
_FEWEST_CELLS_ACROSS_POINTS = 1024
_EVEN_POINTS = 2
"""Points are uneven, so pixels smooth them only when they are this many times their usual spacing."""


def tracer_for(surface: Surface, request: Request, levels: Levels, threads: int) -> Tracer:
    """The request is for the heights."""
    plan = make_plan(surface, request)
    if plan.outputs.quantity.is_bearing:
        raise InputError("The source is a map of aspect, which jumps at north, so it has no contours; give the DEM.")
    if levels.is_chosen:
        found = glimpse(plan)
        levels.check(found.low, found.high)
    else:
        found = survey(plan, threads)
        levels = levels.for_range(found.low, found.high)
    traced = _as_seen(surface, plan)
    field_for = _at_points(traced)

    def plan_for(nodes: Grid) -> Plan:
        cutline = request.target.cutline_for(surface._grid, nodes)
        return replace(plan, grid=nodes, field=field_for(nodes, 0), cutline=cutline)

    mesh = Mesh.on(plan.grid, _division(traced, plan.grid), plan_for)
    ceiling = None
    if isinstance(traced, GridSurface):
        ceiling = Ceiling(field_for(traced._grid, 0), PointMapping(plan.grid, traced._grid), plan.dtype)
    return Tracer(mesh, levels, _layer(plan, levels), plan.source, ceiling)


def _layer(plan: Plan, levels: Levels) -> LineLayer:
    band = plan.bands[0]
    tags = {**plan.tags, **band.attrs}
    if levels.interval is not None:
        tags["interval"] = f"{levels.interval:g}"
    return LineLayer(band.name, plan.grid.crs, tags)


def _as_seen(surface: Surface, plan: Plan) -> Surface:
    """On a coarser grid, the surface through the averaged heights. So a coarser resolution generalises the lines."""
    mapping = map_between(plan.grid, surface._grid)
    if isinstance(surface, GridSurface):
        is_coarser = not is_barely_coarser(mapping)
        method = Method(surface._chosen.element, surface._chosen.estimator, surface._chosen.adjuster)
    else:
        is_coarser = max(mapping.ratios) > _EVEN_POINTS
        method = Method.choose()
    if not is_coarser:
        return surface
    return GridSurface(ComputedRaster(replace(plan, cutline=None), surface._meaning), method)


def _at_points(surface: Surface) -> Callable[[Grid, int], Field]:
    """Makes fields of the heights at the very centres, where a surface's own might give means."""
    if not isinstance(surface, GridSurface):
        return partial(Surface._field, surface)
    # The fit still keeps the means of the source's pixels.
    sampled = copy.copy(surface)
    sampled._chosen = replace(surface._chosen, keeps_means=False)
    return sampled._field


def _division(surface: Surface, grid: Grid) -> int:
    """Finer where that costs little. A grid that is finer than its source needs less cutting."""
    across, down = map_between(grid, surface._grid).ratios
    source_pixels = grid.window.size * across * down
    wanted = next(division for most, division in _DIVISIONS if source_pixels <= most)
    division = max(round(wanted * max(across, down)), 1)
    if isinstance(surface, GridSurface):
        return division
    return max(division, math.ceil(_FEWEST_CELLS_ACROSS_POINTS / max(grid.shape)))
