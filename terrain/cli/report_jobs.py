"""The work of the commands that print what they find. `keywords` are a command's options."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TextIO

import numpy as np

from terrain.api.keywords import Keywords, call_with
from terrain.api.sources import open_files, open_surface
from terrain.api.summary import Summary, summarise, summarise_points
from terrain.cli import reports
from terrain.cli.either_kind import as_raster_or_points
from terrain.engine.into_files import Progress
from terrain.errors import warn
from terrain.grid.crs import parse_crs
from terrain.io.file_kinds import RASTERS
from terrain.io.listing import list_files

_Opened = tuple[list[str], Callable[[], Summary]]


def describe_input(source: Sequence[str], wants_json: bool, keywords: Keywords, progress: Progress | None) -> str:
    names, summarised = as_raster_or_points(
        source, partial(_open_rasters, keywords, progress), partial(_open_points, keywords)
    )
    summary = summarised()
    for doubt in summary.quantity.doubts:
        warn(doubt)
    if wants_json:
        return reports.as_json(names, summary)
    return reports.as_text(names, summary)


def _open_rasters(keywords: Keywords, progress: Progress | None, source: Sequence[str]) -> _Opened:
    names = list_files(source, RASTERS)
    return names, partial(call_with, summarise, keywords, open_files(source, keywords), progress)


def _open_points(keywords: Keywords, names: Sequence[str]) -> _Opened:
    from terrain.api.point_files import read_points

    points = call_with(read_points, {**keywords, "crs": keywords["src_crs"]}, names if names[1:] else names[0])
    return list(names), partial(call_with, summarise_points, keywords, points)


def profile_raster(
    source: Sequence[str],
    line: str,
    attributes: Sequence[str],
    keywords: Keywords,
    stream: TextIO,
    *,
    crs: str | None = None,
    spacing: float | None = None,
) -> None:
    """Write CSV. Several lines follow one another, and a first column numbers them from 1."""
    from terrain.api.lines import lines_of
    from terrain.api.profile import profile_on
    from terrain.io.points.csv_output import write_columns

    surface = open_surface(source, keywords)
    lines = lines_of(line, parse_crs(crs))
    profiles = [profile_on(surface, vertices, attributes, keywords, lines.crs, spacing) for vertices in lines.vertices]
    columns = {}
    if len(profiles) > 1:
        columns["line"] = np.repeat(np.arange(len(profiles)) + 1, [profile.distance.size for profile in profiles])
    for name in ("distance", "x", "y", *map(str, profiles[0])):
        columns[name] = np.concatenate([profile[name].values for profile in profiles])
    write_columns(stream, columns)
