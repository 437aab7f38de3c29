"""Contour lines, as a table of geometries."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from terrain.api.contour_making import tracer_for
from terrain.api.docstrings import described
from terrain.api.keywords import call_with
from terrain.api.kinds import Adjustment, Crs, Gradients, Like, Limits, Shapes, Size, Source
from terrain.api.map_making import stack_in
from terrain.api.requests import request_for
from terrain.api.sources import open_surface
from terrain.choices import Distances, ElementName, Support
from terrain.engine.contours.levels import Levels
from terrain.engine.contours.stream import trace_all, tracing
from terrain.engine.contours.tracing import Tracer
from terrain.grid.memory import require_memory
from terrain.io.vectors.libraries import import_geopandas, import_shapely
from terrain.io.xarray.stacks import layers_of, places_of
from terrain.model import defaults
from terrain.threads import thread_count

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_BYTES_BETWEEN_CHECKS = 2**27


@described
def contours(
    source: Source,
    interval: float | None = None,
    *,
    levels: Sequence[float] | float | None = None,
    base: float = 0,
    resolution: Size | None = None,
    scale: Size | None = None,
    shape: tuple[int, int] | None = None,
    like: Like | None = None,
    bounds: Limits | None = None,
    crs: Crs | None = None,
    align: bool = False,
    bounds_crs: Crs | None = None,
    mask: Shapes | None = None,
    element: ElementName | None = None,
    gradients: Gradients | None = None,
    adjuster: Adjustment | None = None,
    support: Support | None = None,
    smooth: float | None = None,
    fill: int | None = None,
    rounded_to: float | None = None,
    z_unit: str | None = None,
    distances: Distances = defaults.DISTANCES,
    band: int | str | None = None,
    src_crs: Crs | None = None,
    src_nodata: float | None = None,
    src_encoding: str | None = None,
    threads: int | None = None,
) -> GeoDataFrame:
    """Lines of equal height that lie on the smooth surface. They never cross, and they stop at voids.

    A coarser grid gives the lines of the averaged heights. This needs the extra `vector`.

    Args:
        source: A path, a DataArray or a fitted surface, which may be one on points.

    Returns:
        A row for each line, from the lowest level up, with `elevation` and a LineString that has the higher values on
        its right. The lines of a stack have a column for each further dimension too.

    Example:
        >>> import terrain
        >>> lines = terrain.contours(terrain.example_dem(), interval=200)
        >>> lines.elevation.unique().tolist()
        [400.0, 600.0, 800.0, 1000.0]
    """
    keywords = dict(locals())
    import_geopandas()  # Its absence is refused before the work.
    chosen = call_with(Levels.parse, keywords)
    request = request_for("elevation", keywords)
    workers = thread_count(threads)
    stack = stack_in(source)
    if stack is None:
        return _table(tracer_for(open_surface(source, keywords), request, chosen, workers), workers)
    tables = []
    for layer, place in zip(layers_of(stack), places_of(stack), strict=True):
        tracer = tracer_for(open_surface(layer, keywords), request, chosen, workers)
        chosen = tracer.levels  # All layers get the interval that suits the first.
        tables.append(_table(tracer, workers).assign(**place))
    return pd.concat(tables, ignore_index=True)


def _table(tracer: Tracer, threads: int) -> GeoDataFrame:
    shapely = import_shapely()
    levels = []
    geometries = []
    unchecked = 0
    with tracing(tracer, threads) as workers:
        for line in trace_all(tracer, tracer.mesh.grid.window, workers):
            levels.append(line.level)
            geometries.append(shapely.linestrings(line.xy))
            unchecked += len(line.vertices)
            if unchecked > _BYTES_BETWEEN_CHECKS:
                require_memory(4 * unchecked, "Holding more lines", "give a larger interval, or use terrain contour")
                unchecked = 0
    layer = tracer.layer
    columns = {layer.column: np.array(levels, float)}
    table = import_geopandas().GeoDataFrame(columns, geometry=geometries, crs=layer.crs)
    table.attrs.update(layer.tags)
    return table.sort_values(layer.column, kind="stable", ignore_index=True)
