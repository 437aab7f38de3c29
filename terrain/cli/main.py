"""The `terrain` command. It parses and prints, and the jobs do the rest."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import click

from terrain.cli.gdal_habits import Commands
from terrain.cli.parsing import Parser
from terrain.cli.process import run
from terrain.cli.start_up import engine_started
from terrain.options.commands import COMMANDS, Command
from terrain.options.groups import Options
from terrain.options.keywords import Report, Running, Selection, TargetGrid
from terrain.process import process_is_ours
from terrain.version import __version__


@click.group(
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Start with 'terrain demo'. For a command's options and an example, run 'terrain COMMAND --help'.",
)
@click.version_option(__version__, message="terrain %(version)s")
def cli() -> None:
    """Fit one smooth surface to elevation data, and read heights, slope and curvature from it."""


def main() -> None:
    """Run the command line of this process, and exit."""
    run(lambda: cli.main(sys.argv[1:] or ["--help"], prog_name="terrain", standalone_mode=False))


def _run(command: Command, source: Sequence[str] = (), target: str = "", **flags: object) -> None:
    given = {name: value for name, value in flags.items() if value is not None}
    if command.name == "color-relief" and "colors" not in given and _ends_in_a_colour_file(source):
        *source, given["colors"] = source
    options = Options.parse(command.keywords, given)
    with engine_started(_whole_input(command, source, options)) if process_is_ours.is_set() else nullcontext():
        if command.writes_files:
            _write(command, source, target, options)
        elif command.name == "info":
            _print_info(source, options)
        else:
            _print_table(command, source, target, options)


def _write(command: Command, source: Sequence[str], target: str, options: Options) -> None:
    from terrain.dispatch import execute

    paths = execute(command, source, target, options)
    if command.name == "demo":
        from terrain.views.demo import CONTENTS

        for path in paths:
            click.echo(f"{click.format_filename(path)}: {CONTENTS[path.name]}")


def _print_info(source: Sequence[str], options: Options) -> None:
    from terrain.dispatch import progress_shown
    from terrain.jobs.info import summarise
    from terrain.jobs.reports import Info

    with progress_shown(source[0], options[Running].quiet) as progress:
        info = Info(*summarise(source, options, progress))
    click.echo(json.dumps(info, indent=2) if options[Report].json else str(info))


def _print_table(command: Command, source: Sequence[str], places: str, options: Options) -> None:
    from terrain.dispatch import progress_shown

    if command.name == "sample":
        from terrain.jobs.samples import write_samples as write_table
    else:
        from terrain.jobs.profiles import write_profiles as write_table  # type: ignore[assignment]

    with progress_shown(places, options[Running].quiet or sys.stdout.isatty()):
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        write_table(sys.stdout, source, places, options[Selection].attributes or command.attributes, options)
        sys.stdout.flush()  # Here click still ends quietly if the reader has closed the pipe.


def _whole_input(command: Command, source: Sequence[str], options: Options) -> str | None:
    """The one input, if this process will read all of it as a raster."""
    running = options[Running]
    reads_a_part = options[TargetGrid].is_of_a_part or running.scheduler is not None
    is_a_map = "dtype" in command.keywords and "smooth" in command.keywords
    return source[0] if is_a_map and len(source) == 1 and not reads_a_part and running.threads != 1 else None


def _ends_in_a_colour_file(names: Sequence[str]) -> bool:
    """Tiles may be text too, but then the others are."""
    from terrain.colour.files import SUFFIXES

    *others, last = (Path(name).suffix.lower() for name in names)
    return bool(others) and last in SUFFIXES and last not in others and not os.path.isdir(names[-1])


for _command in COMMANDS.values():
    cli.add_command(Parser(_command, _run))
