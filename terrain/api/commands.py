"""The function that does whatever a command writes."""

from __future__ import annotations

import os
import pathlib

from terrain.aliases import Path, Scattered, Source
from terrain.dispatch import execute
from terrain.errors import OutputError, choose
from terrain.io.listing import reusable
from terrain.options.commands import COMMANDS, command_name
from terrain.options.groups import Options
from terrain.options.signatures import shows

_WRITING = {name: command for name, command in COMMANDS.items() if command.writes_files}


@shows([(command.main, command.others) for command in _WRITING.values()])
def run(command: str, source: Source | Scattered | None, target: Path, **keywords: object) -> list[pathlib.Path]:
    """Do what a command does: stream a result of any size into a file, or into a folder with a file for each input.

    A folder resumes where an earlier run stopped. Progress shows in a terminal or a notebook. Each command takes the
    keywords that it has flags for, and refuses the others.

    Args:
        command: Any that writes files, such as "slope", "contour" or "grid".
        source: A path, a pattern, a folder or a list of them. For one file, also a DataArray, points or a surface.
        target: The file; or the folder, with a slash at its end unless it exists.
        attribute: What "color-relief" colours, or "plot" draws. For "derive" and "grid", the same as `attributes`.

    Returns:
        The paths of the result, with those that an earlier run had finished.

    Example:
        >>> import terrain
        >>> paths = terrain.run("slope", terrain.example_dem(), "slope.tif", units="percent", overwrite=True)
        >>> [path.name for path in paths]
        ['slope.tif']
    """
    chosen = choose("command that writes files", command_name(str(command)), _WRITING)
    taken = chosen.keywords
    if "attributes" in taken and keywords.get("attributes") is None:  # The flag is --attribute.
        keywords["attributes"] = keywords.pop("attribute", None)
    given = {name: value for name, value in keywords.items() if name in taken or value is not None}
    if not isinstance(target, str | os.PathLike):
        raise OutputError(f"Expected the path of a file to write, not {type(target).__name__}.")
    return execute(chosen, reusable(source), os.fspath(target), Options.parse(taken, given, f"option of {chosen.name}"))
