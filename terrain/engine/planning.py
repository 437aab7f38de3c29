"""Turns a source and the user's options into a `Plan`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from affine import Affine

from terrain.engine.outputs import Outputs
from terrain.engine.plan import Plan
from terrain.errors import OptionError
from terrain.grid.crs import same_plane
from terrain.grid.grid import Grid
from terrain.grid.mapping import SAME_POSITION, LineMapping, PointMapping, map_between
from terrain.grid.metric import MetricOnGrid
from terrain.grid.targets import target_grid
from terrain.gridded.centres import Anywhere, Centres, Reader
from terrain.gridded.fitter import Fitter
from terrain.gridded.footprints import BARELY_COARSER, averaged_share, is_barely_coarser
from terrain.gridded.grid_surface import GridSurface
from terrain.gridded.means import OfMeans, means_reader
from terrain.gridded.method import METHOD_OPTIONS
from terrain.gridded.sampler import PLANE_COUNTS
from terrain.model.raster import Raster
from terrain.model.surface import Surface

_TARGET_OPTIONS = ("resolution", "scale", "shape", "like", "bounds", "crs")

# A tile's source pixels: enough that its halo, and the Python between its kernels, cost little.
_SOURCE_TILE = (256, 4096)
_MOST_PIXELS, _MOST_TEMPORARY_VALUES = 2**23, 6 * 2**20
_MARGIN_OF_MEANS = 8


def make_plan(source: Raster | Surface, attributes: Sequence[str], **options: Any) -> Plan:
    """Check all options, of which None stands for the default, and decide how each tile is to be computed."""
    options = {name: value for name, value in options.items() if value is not None}
    surface = surface_of(source, options)
    own = own_grid(surface)
    target = target_grid(own, **{name: options.pop(name, None) for name in _TARGET_OPTIONS})
    outputs = Outputs(attributes, surface, own, target.crs, **options)
    heights: Reader
    if isinstance(surface, GridSurface):
        mapping = map_between(target, own)
        fitter, heights, derivatives, frame = _on_raster(surface._fitter, mapping, outputs.order)
        tile_shape = _tile_shape(mapping, fitter, outputs.order, is_direct=isinstance(heights, Centres))
    else:
        fitter, frame, tile_shape = None, own, (256, 512)
        heights = derivatives = Anywhere(
            surface, target, None if same_plane(target.crs, own.crs) else PointMapping(target, own)
        )
    metric = MetricOnGrid(outputs.metric(frame), target) if outputs.order else None
    return Plan(target, surface._method | outputs.tags, tile_shape, outputs, fitter, heights, derivatives, metric)


def surface_of(source: Raster | Surface, options: dict[str, Any]) -> Surface:
    """The surface that a source stands for. Its options are taken out of `options`."""
    method = {name: options.pop(name) for name in METHOD_OPTIONS if name in options}
    if not isinstance(source, Surface):
        return GridSurface(source, **method)
    if method:
        raise OptionError(f"This surface is fitted already, so {' and '.join(method)} cannot change; fit it again.")
    return source


def own_grid(surface: Surface) -> Grid:
    """A raster's grid, or else a north-up one that fills the surface's bounds, with a pixel for each node."""
    if isinstance(surface, GridSurface):
        return surface._fitter.grid
    west, south, east, north = surface.bounds
    columns, rows = (
        max(round(n / step), 1) for n, step in zip((east - west, north - south), surface._spacing, strict=True)
    )
    return Grid(
        (rows, columns), Affine((east - west) / columns, 0, west, 0, (south - north) / rows, north), surface.crs
    )


def _on_raster(fitter: Fitter, mapping: LineMapping | PointMapping, order: int) -> tuple[Fitter, Reader, Reader, Grid]:
    """The fit, the readers of heights and of derivatives, and the grid along whose axes those derivatives come."""
    fitter = fitter.with_heights(fitter.rasters[0])
    if fitter.method.keeps_means:
        # What a pixel's footprint does not average, its nodes must. Only a warped footprint fades in.
        fades = isinstance(mapping, PointMapping)
        footprints = [
            ratio * (averaged_share(ratio) if fades else ratio > 1 + SAME_POSITION) for ratio in mapping.ratios
        ]
        across, down = (
            min(round(math.sqrt(r * r - f * f), 6), 1) for r, f in zip(mapping.ratios, footprints, strict=True)
        )
        fitter = Fitter(fitter.rasters, fitter.method, (across, down))
    centres, means = Centres(mapping), means_reader(mapping, fitter.method, at_centre=False)
    if isinstance(mapping, LineMapping):
        heights: Reader = means if max(mapping.ratios) > 1 + SAME_POSITION else centres
    else:
        heights = means if mapping.local_ratios.max() > BARELY_COARSER else centres
    if order == 0 or is_barely_coarser(mapping):
        return fitter, heights, centres, mapping.source
    target, margin = mapping.target, _MARGIN_OF_MEANS if mapping.target.is_even else 0
    shape = target.shape[0] + 2 * margin, target.shape[1] + 2 * margin
    wider = replace(target, shape=shape, transform=target.transform @ Affine.translation(-margin, -margin))
    derivatives = OfMeans(means_reader(map_between(wider, mapping.source), fitter.method, at_centre=True), margin)
    return fitter, heights, derivatives, wider


def _tile_shape(mapping: LineMapping | PointMapping, fitter: Fitter, order: int, is_direct: bool) -> tuple[int, int]:
    across, down = mapping.ratios
    # A wide halo, or a rotation, wastes less on a squarer tile.
    is_aligned = isinstance(mapping, LineMapping)
    source_rows = max(_SOURCE_TILE[0] * (1 if is_aligned else 2), min(12 * fitter.halo(1), 768))
    source_columns = max(math.prod(_SOURCE_TILE) // source_rows // (1 if is_aligned else 2), source_rows)
    temporaries = (PLANE_COUNTS[order] if order else 0) + (0 if is_direct else 4) + (0 if is_aligned else 4)
    most = _MOST_TEMPORARY_VALUES // temporaries if temporaries else _MOST_PIXELS
    columns = min(source_columns / max(across, 1e-9), most // 256)
    rows = min(source_rows / max(down, 1e-9), most // min(columns, mapping.target.shape[1]), 4096)
    return _rounded_up(rows), _rounded_up(columns)


def _rounded_up(length: float) -> int:
    return math.ceil(length) if length < 16 else 16 * math.ceil(length / 16)
