"""The command that writes lines."""

from __future__ import annotations

from collections.abc import Sequence

import click

from terrain.cli import options
from terrain.cli.parsing import example, together
from terrain.cli.working import working


@click.command(
    epilog=example(
        "terrain contour dem.tif lines.gpkg --interval 10",
        "terrain contour dem.tif shore.geojson --levels 0 --crs EPSG:4326",
        "terrain contour survey.csv lines.dxf --interval 0.5 --max-edge 50",
    )
)
@together(options.source, options.target, options.levels, options.target_grid, options.either_surface, options.ground)
@together(options.raster_input, options.point_input, options.line_output, options.running)
def contour(source: Sequence[str], target: str, **keywords: object) -> None:
    """Trace smooth contour lines, from a DEM or from points.

    OUT is a GeoPackage, or any other vector file by its extension. A coarser grid generalises the lines.
    """
    with working(target, bool(keywords["quiet"])) as progress:
        from terrain.cli.contour_jobs import write_contours

        write_contours(source, target, keywords, progress)
