"""`IN... OUT`: every name but the last is an input. These checks catch the slips that this invites."""

from __future__ import annotations

import os
import re

import click


def as_inputs(context: click.Context, _parameter: click.Parameter, names: tuple[str, ...]) -> tuple[str, ...]:
    """Click gives a lone name to the last argument, though that is the one that is missing."""
    arguments = [parameter for parameter in context.command.params if isinstance(parameter, click.Argument)]
    if not names:
        raise click.MissingParameter(ctx=context, param=arguments[-1])
    _refuse_stray_number(context, names[1:])
    return names


def as_output(context: click.Context, _parameter: click.Parameter, name: str) -> str:
    is_of_points = "points" in context.params
    inputs = context.params["points" if is_of_points else "source"]
    if isinstance(inputs, str):
        return name
    if len(inputs) > 1:
        _refuse_stray_number(context, (name,))
    path = os.path.expanduser(name)
    if os.path.isfile(path):
        from terrain.cli.forgotten_output import refuse_point_file, refuse_tile

        overwrite = context.params.get("overwrite") is True
        if not is_of_points:
            refuse_tile(inputs, path, overwrite)
        is_like_the_inputs = os.path.splitext(inputs[-1])[1] == os.path.splitext(path)[1]
        if is_of_points or (context.command.name == "contour" and is_like_the_inputs):
            refuse_point_file(inputs, path, overwrite)
    return name


def _refuse_stray_number(context: click.Context, names: tuple[str, ...]) -> None:
    """As `--res 10 20` leaves one."""
    for name in names:
        if re.fullmatch(r"\d+\.?\d*|\.\d+", name) and not os.path.exists(name):
            raise click.UsageError(f"Got unexpected extra argument ({name})", context)
