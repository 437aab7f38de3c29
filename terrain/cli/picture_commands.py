"""`terrain plot`: a picture of a raster of any size."""

from __future__ import annotations

import click

from terrain.cli import options
from terrain.cli.parsing import FILE_NAME, example, together
from terrain.cli.working import working


def _as_contours(_context: click.Context, _option: click.Parameter, text: str | None) -> bool | float | str | None:
    if text is None:
        return None
    try:
        return text == "auto" or float(text)
    except ValueError:
        return text


@click.command(epilog=example("terrain plot dem.tif dem.png", "terrain plot dem.tif slope.png -a slope --vmax 40"))
@together(options.source, options.target)
@click.option("-a", "--attribute", metavar="NAME", help="The map to draw: a band of IN, or computed from its heights.")
@click.option("--title", metavar="TEXT", help="Text above the map.")
@click.option("--cmap", metavar="NAME", help="A matplotlib colour map. Default: one that suits the map.")
@click.option("--vmin", type=float, metavar="VALUE", help="The value at the bottom of the colour bar.")
@click.option("--vmax", type=float, metavar="VALUE", help="The value at the top of the colour bar.")
@click.option("--figsize", type=float, nargs=2, metavar="W H", help="The picture's width and height, in inches.")
@click.option(
    "--contours",
    metavar="INTERVAL|auto|FILE",
    callback=_as_contours,
    help="Draws labelled contours: at this interval, at one that suits the map, or those of a vector file.",
)
@click.option(
    "--overlay",
    "overlays",
    type=FILE_NAME,
    metavar="FILE",
    multiple=True,
    help="Points, lines or polygons to draw on top. Repeatable.",
)
@together(options.units, options.north, options.raster_surface, options.ground)
@together(options.raster_input, options.overwrite, options.threads, options.quiet)
def plot(source: tuple[str, ...], target: str, quiet: bool, **keywords: object) -> None:
    """Draw a DEM or a map as a picture.

    OUT ends in .png, .jpg, .webp, .pdf or .svg.
    """
    with working(target, quiet) as progress:
        from terrain.api.keywords import call_with
        from terrain.views.plot import plot_file

        call_with(plot_file, keywords, source, target, keywords, progress)
