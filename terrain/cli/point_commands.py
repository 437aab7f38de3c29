"""The commands that read point files."""

from __future__ import annotations

import sys
from collections.abc import Sequence

import click

from terrain.cli import options
from terrain.cli.parsing import example, together
from terrain.cli.working import working

_attributes = options.attributes(default=["elevation"])


@click.command(
    epilog=example(
        "terrain grid survey.csv grid.tif --res 2 --src-crs EPSG:32633",
        "terrain grid lidar/*.laz ground.tif --res 1 --classes 2 --max-edge 20",
    )
)
@together(options.point_source, options.target, options.target_grid, options.point_surface)
@together(options.point_input, options.source_crs_and_nodata, _attributes, options.any_attribute, options.ground)
@together(options.raster_output, options.running)
def grid(points: Sequence[str], target: str, attributes: Sequence[str], quiet: bool, **keywords: object) -> None:
    """Make a DEM, or any map, from scattered points.

    POINTS are delimited text, LAS, LAZ or vector files, a folder of them, or - for standard input.
    """
    with working(target, quiet) as progress:
        from terrain.cli.point_jobs import grid_points

        grid_points(points, target, attributes, keywords, progress)


@click.command(epilog=example("terrain sample dem.tif wells.csv -a elevation -a slope > sampled.csv"))
@together(options.source, options.points, _attributes)
@click.option(
    "--crs", metavar="CRS", help="The points' CRS. Default: a LAS file's, EPSG:4326 for lon and lat, or IN's."
)
@together(
    options.point_input, options.attribute_at_points, options.raster_surface, options.ground, options.raster_input
)
@options.quiet
def sample(source: Sequence[str], points: str, attributes: Sequence[str], quiet: bool, **keywords: object) -> None:
    """Read a DEM at points, and print the table as CSV.

    POINTS is delimited text, LAS or LAZ, or - for standard input. It needs no heights.
    """
    with working(points, quiet or sys.stdout.isatty()):
        from terrain.cli.jobs import sample_raster

        sys.stdout.reconfigure(encoding="utf-8", newline="")  # type: ignore[union-attr]
        sample_raster(source, points, attributes, keywords, sys.stdout)
        sys.stdout.flush()  # Here click still ends quietly if the reader has closed the pipe.
