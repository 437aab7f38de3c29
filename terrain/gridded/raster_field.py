"""The surface on a raster, seen from one target grid: which probes read it, and in tiles of which shape."""

from __future__ import annotations

import copy
import math

from terrain.grid.grid import Grid
from terrain.grid.mapping import SAME_POSITION, LineMapping, PointMapping, map_between
from terrain.grid.targets import widened
from terrain.grid.window import Window
from terrain.gridded.area_support import Apertures
from terrain.gridded.centres import Probe, at_centres
from terrain.gridded.fitter import Fitter
from terrain.gridded.footprints import BARELY_COARSER, averaged_share, is_barely_coarser
from terrain.gridded.method import Method
from terrain.gridded.sampler import Sampler
from terrain.kernels.nodes.fused import NodePlanes
from terrain.kernels.planes import Plane, Planes
from terrain.model.field import PLANE_COUNTS, Field, Reading
from terrain.model.raster import Raster
from terrain.records import record

# A tile's source pixels: enough that its halo, and the Python between its kernels, cost little.
_SOURCE_ROWS = 256
_SOURCE_PIXELS = 2**20
_FUSED_ROWS = 512
_FUSED_COLUMNS = 8192
_MOST_PIXELS = 2**23
_MOST_TEMPORARY_VALUES = 6 * 2**20
_MARGIN_OF_MEANS = 8
# With pixels up to this share of the source's, one of them always lies on the steep middle of a wall.
_FINE_ENOUGH_FOR_WALLS = 0.7


class RasterField(Field):
    def __init__(self, fitter: Fitter, method: Method, target: Grid, order: int) -> None:
        mapping = map_between(target, fitter.grid)
        if method.keeps_means:
            fitter = Fitter(fitter.rasters, method.element, method.steps(fitter.grid, _apertures(mapping)))
        # What a copy prepares is freed with the result, and is not kept by the surface.
        self._fitter = copy.copy(fitter)
        self.frame = fitter.grid
        self.ratios = mapping.ratios
        self._heights = self._derivatives = at_centres(mapping)
        averages = _averages(mapping)
        as_boxes = False
        if averages:
            from terrain.gridded.box_means import BoxMeans
            from terrain.gridded.means import as_means

            self._heights = as_means(mapping, method, fitter, at_centre=False)
            as_boxes = isinstance(self._heights, BoxMeans)
        self._map_fitter = self._fitter
        if order and not is_barely_coarser(mapping):
            from terrain.gridded.means import as_means

            margin = _MARGIN_OF_MEANS if target.is_even else 0
            self.frame = widened(target, margin)
            means = as_means(map_between(self.frame, fitter.grid), method, fitter, at_centre=True)
            self._derivatives = OfMeans(means, self.frame, margin)
        elif order and _coarsest_ratio(mapping) > _FINE_ENOUGH_FOR_WALLS:
            self._map_fitter = self._fitter.for_maps()
        # At the nodes themselves, the two fits have the same heights.
        has_same_heights = self._map_fitter is self._fitter or target == fitter.grid
        self._reads_in_one_pass = has_same_heights and self._derivatives is self._heights
        self._fused_shift = mapping.whole_shift() if order and self._map_fitter.stencils else None
        """Set if the derivatives are those of the nodes, and fused: the source's row and column of the first pixel."""
        is_fused = isinstance(mapping, LineMapping) and fitter.stencils is not None
        is_fused &= as_boxes or not averages
        self.tile_shape = self._largest_tile = _tile_shape(mapping, fitter.halo(1), order, averages, as_boxes)
        if self._fused_shift or (is_fused and order == 0 and mapping.whole_shift() is None):
            self.tile_shape = _fused_tile_shape(mapping, _FUSED_ROWS, _MOST_PIXELS)
            self._largest_tile = _fused_tile_shape(mapping, 2 * _FUSED_ROWS, 4 * _MOST_PIXELS)

    @property
    def largest_tile(self) -> tuple[int, int]:
        return self._largest_tile

    def read(self, window: Window, order: int, heights: Plane | None = None) -> Reading:
        sampler = Sampler(self._fitter)
        map_sampler = Sampler(self._map_fitter)
        given = [] if heights is None else [heights]
        if given and not (order and self._reads_in_one_pass and not self._fused_shift):
            self._heights.read(sampler, window, 0, given)
            given = []
        derivatives: NodePlanes = []
        if order and self._fused_shift:
            derivatives = map_sampler.derivatives_at_nodes(window.shifted(*self._fused_shift), order)
        elif order:
            derivatives = self._derivatives.read(map_sampler, window, order, given)[1:]
        return Reading(derivatives, sampler.saw_data or map_sampler.saw_data)

    @property
    def raster(self) -> Raster:
        return self._fitter.rasters[0]

    def reach(self, window: Window, order: int) -> list[Window]:
        if order:
            return self._derivatives.reach(Sampler(self._map_fitter), window, order)
        return self._heights.reach(Sampler(self._fitter), window, order)

    @property
    def is_local(self) -> bool:
        return self._fitter.is_local

    def prepare(self) -> None:
        self._fitter.prepare()
        self._map_fitter.prepare()

    def on(self, raster: Raster) -> RasterField:
        other = copy.copy(self)
        other._fitter = self._fitter.on(raster)
        other._map_fitter = self._map_fitter.on(raster)
        return other


def _coarsest_ratio(mapping: LineMapping | PointMapping) -> float:
    if isinstance(mapping, LineMapping):
        return max(mapping.ratios)
    return float(mapping.local_ratios.max())


def _averages(mapping: LineMapping | PointMapping) -> bool:
    if isinstance(mapping, LineMapping):
        return max(mapping.ratios) > 1 + SAME_POSITION
    return bool(mapping.local_ratios.max() > BARELY_COARSER)


def _apertures(mapping: LineMapping | PointMapping) -> Apertures:
    """What a pixel's footprint does not average, its nodes must. Only a warped footprint fades in."""

    def aperture(ratio: float) -> float:
        share = averaged_share(ratio) if isinstance(mapping, PointMapping) else ratio > 1 + SAME_POSITION
        footprint = ratio * share
        return min(round(math.sqrt(ratio * ratio - footprint * footprint), 6), 1)

    return aperture(mapping.ratios[0]), aperture(mapping.ratios[1])


def _tile_shape(
    mapping: LineMapping | PointMapping, halo: int, order: int, averages: bool, as_boxes: bool
) -> tuple[int, int]:
    is_warped = isinstance(mapping, PointMapping)
    # A wide halo, or a rotation, wastes less on a squarer tile.
    squareness = 2 if is_warped or as_boxes else 1
    source_rows = max(_SOURCE_ROWS * squareness, min(12 * halo, 768))
    source_pixels = _SOURCE_PIXELS // 2 if is_warped and not as_boxes else _SOURCE_PIXELS  # Boxes are hardly turned.
    source_columns = max(source_pixels // source_rows, source_rows)

    temporaries = 4 * averages + 4 * is_warped
    if order:
        temporaries += PLANE_COUNTS[order]
    most = _MOST_TEMPORARY_VALUES // temporaries if temporaries else _MOST_PIXELS

    across, down = mapping.ratios
    columns = min(source_columns / max(across, 1e-9), most // 256)
    rows = min(source_rows / max(down, 1e-9), most // min(columns, mapping.target.shape[1]), 4096)
    return _rounded_up(rows), _rounded_up(columns)


def _fused_tile_shape(mapping: LineMapping | PointMapping, source_rows: int, most: int) -> tuple[int, int]:
    """There are no planes between the source and the result, so a tile can be large."""
    across, down = (max(ratio, 1e-9) for ratio in mapping.ratios)
    columns = min(_FUSED_COLUMNS / across, most // 256)
    width = min(columns, mapping.target.shape[1])
    source_rows = min(source_rows, int(_FUSED_ROWS * _FUSED_COLUMNS / (width * across)))
    return _rounded_up(min(source_rows / down, most // width, 4096)), _rounded_up(columns)


def _rounded_up(length: float) -> int:
    if length < 16:
        return math.ceil(length)
    return 16 * math.ceil(length / 16)


@record
class OfMeans:
    """Derivatives on a coarser target: those of a second surface, fitted to the averaged heights.

    The `means` lie on `grid`, which is the target with a margin for the estimator's halo.
    """

    means: Probe
    grid: Grid
    margin: int

    def read(self, sampler: Sampler, window: Window, order: int, given: Planes) -> list[Plane]:
        return Sampler(self._fitter(sampler)).at_nodes(self._on_grid(window), order, given)

    def reach(self, sampler: Sampler, window: Window, order: int) -> list[Window]:
        parts = self._fitter(sampler).reach(self._on_grid(window).grown(1), order)
        return [reached for part in parts for reached in self.means.reach(sampler, part, 0)]

    def _on_grid(self, window: Window) -> Window:
        return window.shifted(self.margin, self.margin)

    def _fitter(self, sampler: Sampler) -> Fitter:
        return sampler.fitter.of_derived(_Averaged(self.means, self.grid, sampler)).for_maps()


class _Averaged(Raster):
    def __init__(self, means: Probe, grid: Grid, sampler: Sampler) -> None:
        self.grid = grid
        self.dtype = sampler.fitter.dtype
        self._means = means
        self._sampler = sampler

    def read(self, window: Window) -> Plane:
        return self._means.read(self._sampler, window, 0, ())[0]
