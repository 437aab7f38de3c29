"""Makes click's commands from their declarations: the arguments, the flags, and help in groups."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import click

from terrain.options.commands import Command
from terrain.options.groups import Flag, Option, keywords_in
from terrain.options.keywords import PointFit

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

_MAIN = "Main options"


class Parser(click.Command):
    """`run` gets the words of the arguments, and the options that were given."""

    def __init__(self, declared: Command, run: Callable[..., None]) -> None:
        lines = [f"  terrain {declared.name} {example}".rstrip() for example in declared.examples]
        heading = "Examples:" if len(lines) > 1 else "Example:"
        super().__init__(
            declared.name,
            callback=partial(run, declared),
            help=declared.help,
            epilog="\n".join(["\b", heading, *lines]),  # The first line keeps click from wrapping the others.
        )
        self._declared = declared
        del self.params

    @cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        usage = self._declared.arguments
        return [*(_argument(word, usage) for word in usage.split()), *self._flags.values()]

    @cached_property
    def _flags(self) -> dict[str, click.Parameter]:
        """They are made only for the command that is used."""
        return {name: _flag(alike, self._declared) for name, alike in self._declared.keywords.items()}

    @property
    def _groups(self) -> dict[str, list[click.Parameter]]:
        main = keywords_in(self._declared.main)
        groups: dict[str, list[click.Parameter]] = {}
        for name, alike in self._declared.keywords.items():
            group = alike[0].group
            groups.setdefault(_MAIN if name in main or group is None else group.heading, []).append(self._flags[name])
        return groups

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        self.format_epilog(ctx, formatter)
        *_, last = self._groups
        for heading, flags in self._groups.items():
            with formatter.section(heading):
                shown = [*flags, self.get_help_option(ctx)] if heading == last else flags
                formatter.write_dl(
                    [record for flag in shown if flag and (record := flag.get_help_record(ctx))], col_max=28
                )

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """The example comes before the options, since they fill more than a screen."""
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        self.format_options(ctx, formatter)


class _FileName(click.types.StringParamType):
    """Unchecked, since it may be a pattern or a URL. A shell completes it as a path."""

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        from click.shell_completion import CompletionItem

        return [CompletionItem(incomplete, type="file")]


class _Text(click.ParamType):
    name = "text"

    def __init__(self, read: Callable[[str], object]) -> None:
        self._read = read

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self._read(value)
        except ValueError as expected:
            self.fail(f"expected {expected}, not {value!r}.", param, ctx)


def _flag(alike: list[Option], command: Command) -> click.Option:
    """It is None unless it is given."""
    declared = alike[0]
    flag = declared.flag
    names = [*(flag.spellings.split() or [f"--{declared.name.replace('_', '-')}"]), declared.name]
    is_selection = declared.name == "attributes"
    help = declared._replace(default=",".join(command.attributes)).worded(str) if is_selection else declared.worded(str)
    if any(other.group is PointFit for other in alike[1:]):
        help += " For points, as in terrain grid."
    if declared.default is False:
        return click.Option(names, is_flag=True, default=None, help=help)
    if flag.gather is None:
        return click.Option(names, type=_type_of(flag), nargs=flag.values, metavar=flag.metavar, help=help)
    gather = flag.gather
    return click.Option(
        names,
        type=_type_of(flag),
        metavar=flag.metavar,
        multiple=True,
        required=is_selection and not command.attributes,
        callback=lambda _context, _flag, values: gather(values) if values else None,
        help=f"{help} Repeat it for more.",
    )


def _type_of(flag: Flag) -> click.ParamType:
    if flag.is_path:
        return _FileName()
    return {str: click.STRING, int: click.INT, float: click.FLOAT}.get(flag.read) or _Text(flag.read)  # type: ignore[call-overload]


def _argument(word: str, usage: str) -> click.Argument:
    if word == "[DIR]":
        return click.Argument(["target"], metavar=word, default="terrain-demo", type=click.Path(file_okay=False))
    if word == usage:
        return click.Argument(["source"], metavar=word, type=_FileName(), nargs=-1, required=True)
    if word.endswith("..."):
        return click.Argument(["source"], metavar=word, type=_FileName(), nargs=-1, callback=_as_inputs)
    return click.Argument(["target"], metavar=word, type=_FileName(), callback=_as_output if word == "OUT" else None)


def _as_inputs(context: click.Context, _parameter: click.Parameter, names: tuple[str, ...]) -> tuple[str, ...]:
    """Click gives a lone name to the last argument, though that is the one that is missing."""
    arguments = [parameter for parameter in context.command.params if isinstance(parameter, click.Argument)]
    if not names:
        raise click.MissingParameter(ctx=context, param=arguments[-1])
    _refuse_stray_number(context, names[1:])
    return names


def _as_output(context: click.Context, _parameter: click.Parameter, name: str) -> str:
    """Every name but the last is an input. These checks catch the slips that this invites."""
    is_of_points = context.command.name == "grid"
    inputs = context.params["source"]
    if len(inputs) > 1:
        _refuse_stray_number(context, (name,))
    path = os.path.expanduser(name)
    if os.path.isfile(path):
        from terrain.jobs.forgotten_output import refuse_point_file, refuse_tile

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
