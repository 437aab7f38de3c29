"""`terrain color-relief`: from a DEM or a map to a picture, or to a folder with one for each input."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from terrain.api.keywords import Keywords, call_with
from terrain.api.relief_making import relief_request
from terrain.api.sources import open_surface, surface_on
from terrain.cli.folder_jobs import map_tiles, tiles_for_folder
from terrain.cli.jobs import destination, is_folder, write_file
from terrain.engine.into_files import Progress
from terrain.engine.plan import make_plan
from terrain.io.colours.files import SUFFIXES
from terrain.io.writing.atomic import check_output
from terrain.io.writing.formats import choose_driver


def colour_raster(source: Sequence[str], target: str, keywords: Keywords, progress: Progress | None) -> None:
    if keywords["colors"] is None and _ends_in_a_colour_file(source):
        *source, colours = source
        keywords = {**keywords, "colors": colours}
    to = call_with(destination, keywords, target, source)
    if isinstance(keywords["colors"], str):
        to = replace(to, inputs=(*to.inputs, os.path.expanduser(keywords["colors"])))
    if is_folder(target, source):
        # All files share one scale, so that no seam shows.
        mosaic = tiles_for_folder(source, to, keywords).joined()
        request = relief_request([surface_on(mosaic, keywords)], keywords)
        mosaic.close()
        map_tiles(source, request, to, keywords, progress)
        return
    # Writing checks these too, but only after the survey of the values.
    check_output(target, overwrite=to.overwrite, inputs=to.inputs)
    choose_driver(target, to.driver)
    surface = open_surface(source, keywords)
    call_with(write_file, keywords, make_plan(surface, relief_request([surface], keywords)), to, progress)


def _ends_in_a_colour_file(names: Sequence[str]) -> bool:
    """Tiles may be text too, but then the others are."""
    *others, last = (Path(name).suffix.lower() for name in names)
    return bool(others) and last in SUFFIXES and last not in others and not os.path.isdir(names[-1])
