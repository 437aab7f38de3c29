"""The `terrain` command."""

from __future__ import annotations

import sys

import click

from terrain.cli import contour_command, demo, picture_commands, point_commands, raster_commands, report_commands
from terrain.cli.gdal_habits import Commands
from terrain.cli.process import run
from terrain.version import __version__


@click.group(
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Start with 'terrain demo'. For a command's options and an example, run 'terrain COMMAND --help'.",
)
@click.version_option(__version__, message="terrain %(version)s")
def cli() -> None:
    """Fit one smooth surface to elevation data, and read heights, slope and curvature from it."""


cli.add_command(demo.demo)
cli.add_command(report_commands.info)
cli.add_command(raster_commands.resample)
cli.add_command(raster_commands.slope)
cli.add_command(raster_commands.aspect)
cli.add_command(raster_commands.hillshade)
cli.add_command(raster_commands.curvature)
cli.add_command(raster_commands.tpi)
cli.add_command(raster_commands.tri)
cli.add_command(raster_commands.roughness)
cli.add_command(raster_commands.derive)
cli.add_command(raster_commands.color_relief)
cli.add_command(contour_command.contour)
cli.add_command(raster_commands.fill)
cli.add_command(point_commands.grid)
cli.add_command(point_commands.sample)
cli.add_command(report_commands.profile)
cli.add_command(picture_commands.plot)


def main() -> None:
    """Run the command line of this process, and exit."""
    run(lambda: cli.main(sys.argv[1:] or ["--help"], prog_name="terrain", standalone_mode=False))
