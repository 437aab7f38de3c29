"""Answers GDAL's commands and flags with ours."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import click

from terrain.errors import advice_on, bare
from terrain.options.commands import command_name

_COMMANDS = {
    "resample": "warp translate reproject resize clip merge mosaic buildvrt",
    "fill": "fillnodata",
    "sample": "locationinfo pixelinfo",
    "slope, aspect, hillshade, color-relief, tri, tpi or roughness": "dem",
    **{name: name for name in ("contour", "grid", "info")},
}
_OURS = {
    "--crs CRS": "-t_srs --dst-crs",
    "--src-crs CRS": "-s_srs -a_srs",
    "--res X,Y": "-tr",
    "--shape ROWS,COLUMNS, or --scale": "-ts -outsize --size",
    "--bounds W S E N": "-te -projwin -txe -tye --bbox",
    "--bounds-crs CRS": "-te_srs -projwin_srs --bbox-crs",
    "--align": "-tap --target-aligned-pixels",
    "--mask VECTORS": "-cutline -crop_to_cutline",
    "--src-nodata VALUE": "-srcnodata -snodata -a_nodata",
    "--nodata VALUE": "-dstnodata",
    "--band BAND": "-b -srcband",
    "--dtype TYPE": "-ot --ot",
    "--driver NAME": "-of -f --of --format",
    "--co NAME=VALUE": "-co -lco -dsco",
    "--threads N": "-multi -wo",
    "--overwrite": "-overwrite",
    "--z-unit UNIT for heights that are not in metres; degrees need nothing": "-s -xscale -yscale",
    "--units percent": "-p",
    "--azimuth DEGREES": "-az",
    "--altitude DEGREES": "-alt",
    "--exaggeration FACTOR": "-z --zfactor",
    "--multidirectional": "-multidirectional",
    "--combined": "-combined",
    "--igor": "-igor",
    "--trigonometric": "-trigonometric",
    "--zero-for-flat": "-zero_for_flat",
    "--gradients horn, or zevenbergen-thorne": "-alg --alg --gradient-alg",
    "--colors FILE": "--color-map",
    "--match exact": "-exact_color_entry",
    "--match nearest": "-nearest_color_entry",
    "--levels Z,Z": "-fl",
    "--base HEIGHT": "-off",
    "--3d": "-3d",
    "--max-size PIXELS": "-md",
    "--columns X,Y,Z": "-zfield",
}
_ADVICE = {flag: f"give {ours}" for ours, flags in _OURS.items() for flag in flags.split()}
_ADVICE |= dict.fromkeys(("-compute_edges", "-alpha", "-unscale"), "that is always done, so leave it out")
_ADVICE |= dict.fromkeys(("-r", "--resampling"), "one smooth surface serves for all, and --element chooses another")
_IN_ONE_COMMAND = {
    ("tri", "-alg"): "give --algorithm riley, or wilson",
    ("tri", "--alg"): "give --algorithm riley, or wilson",
    ("contour", "-a"): "each line always has its level, in the column elevation, so leave it out",
    ("contour", "-p"): "there is none like it: only lines are written",
}


class Commands(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        typed, *rest = args
        name = command_name(typed)
        if ctx.resilient_parsing:  # The shell is completing a word.
            return super().resolve_command(ctx, args)
        if name in self.commands:
            _refuse_flags(click.Context(self.commands[name], ctx, name), rest)
        for ours, theirs in _COMMANDS.items():
            if name not in self.commands and bare(typed).removeprefix("gdal") in theirs.split():
                ctx.fail(f"{typed} is GDAL's name; here it is terrain {ours}.")
        return super().resolve_command(ctx, [name, *rest])


def _refuse_flags(context: click.Context, arguments: Sequence[str]) -> None:
    """Before click sees them, since it would take -az for -a z."""
    for flag, following in _unknown_words(context.command, arguments):
        advice = _IN_ONE_COMMAND.get((str(context.info_name), flag)) or _ADVICE.get(flag)
        if flag in ("-r", "--resampling"):
            advice = advice_on("element", following) or advice
        if advice:
            context.fail(f"{flag} is GDAL's flag; {advice}.")


def _unknown_words(command: click.Command, arguments: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Those that are neither an option nor an option's value, each with the word after it."""
    options = [parameter for parameter in command.params if isinstance(parameter, click.Option)]
    values = {flag: 0 if option.is_flag else option.nargs for option in options for flag in option.opts}
    place = 0
    while place < len(arguments) and arguments[place] != "--":
        word = arguments[place]
        place += 1 + values.get(word, 0)
        if word not in values:
            yield word, "".join(arguments[place : place + 1])
