"""The commands that print what they find: `terrain info` and `terrain profile`."""

from __future__ import annotations

import sys
from collections.abc import Sequence

import click

from terrain.cli import options
from terrain.cli.parsing import FILE_NAME, example, together
from terrain.cli.working import working


@click.command(epilog=example("terrain info dem.tif", "terrain info tiles/ --json"))
@click.argument("source", type=FILE_NAME, metavar="IN...", nargs=-1, required=True)
@click.option("--json", "wants_json", is_flag=True, help="Print JSON, for a program to read.")
@together(options.raster_input, options.point_input, options.z_unit, options.threads, options.quiet)
def info(source: Sequence[str], wants_json: bool, quiet: bool, **keywords: object) -> None:
    """Say how a DEM or a file of points is understood, and which options suit it.

    It reads every pixel. Several inputs are one mosaic.
    """
    with working(source[0], quiet) as progress:
        from terrain.cli.report_jobs import describe_input

        report = describe_input(source, wants_json, keywords, progress)
    click.echo(report)


@click.command(
    epilog=example(
        "terrain profile dem.tif route.gpkg --spacing 10 > profile.csv",
        'terrain profile dem.tif "LINESTRING(-84.38 36.5, -84.25 36.6)" -a elevation',
    )
)
@together(
    options.source,
    click.argument("line", type=FILE_NAME, metavar="LINE"),
    options.attributes(default=["elevation", "slope"]),
)
@click.option("--spacing", type=float, metavar="METRES", help="Between samples. Default: about half a pixel.")
@click.option("--crs", metavar="CRS", help="The line's CRS. Default: its file's, EPSG:4326 for lon and lat, or IN's.")
@together(options.attribute_at_points, options.raster_surface, options.ground, options.raster_input, options.quiet)
def profile(source: Sequence[str], line: str, attributes: Sequence[str], quiet: bool, **keywords: object) -> None:
    """Read a DEM along a line, and print the samples as CSV.

    LINE is a vector file, a file of its points in order, or the points themselves: "LINESTRING(X Y, X Y)".
    """
    with working(line, quiet or sys.stdout.isatty()):
        from terrain.api.keywords import call_with
        from terrain.cli.report_jobs import profile_raster

        call_with(profile_raster, keywords, source, line, attributes, keywords, sys.stdout)
        sys.stdout.flush()  # Here click still ends quietly if the reader has closed the pipe.
