"""Where a job's files go, and which files of a folder an earlier run of the same job has finished."""

from __future__ import annotations

import hashlib
import os
import pickle
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from terrain.engine.plan import Plan
from terrain.errors import OptionError
from terrain.grid.cropping import cropped
from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.io.file_kinds import RASTERS
from terrain.io.folder_contents import is_plain_folder
from terrain.io.listing import is_paths, list_files
from terrain.io.reading.file_raster import files_of
from terrain.io.vectors.vector_files import vector_files_of
from terrain.io.writing.atomic import PathLike
from terrain.io.writing.folders import OPTION_DIGITS, is_of_a_folder
from terrain.io.writing.raster_writer import Destination
from terrain.options.groups import Options
from terrain.options.keywords import Colours, Filling, Format, Running, Selection, TargetGrid
from terrain.threads import thread_count
from terrain.version import __version__

_KNOWN_FROM_THE_PLAN = (TargetGrid, Colours, Selection, Filling)
"""These count by what they come to. A file that one of them names may change, and one CRS has many spellings."""


class Share(NamedTuple):
    """The part of a result that goes to the file of one input."""

    number: int
    window: Window
    grid: Grid


def is_folder(target: str, sources: Sequence[str]) -> bool:
    """By its trailing slash. For anything but one plain file, a folder that exists needs none."""
    if target.endswith(("/", os.sep)):
        return True
    is_one_file = len(sources) == 1 and os.path.isfile(sources[0])
    return is_plain_folder(target) and not is_one_file


def destination(path: PathLike, inputs: Iterable[str], options: Options) -> Destination:
    """A file that is none of the inputs, and none of the files that the options name."""
    wanted = options[TargetGrid]
    named = [name for name in (wanted.mask, options[Colours].colors) if isinstance(name, str | os.PathLike)]
    files = [*inputs, *(os.path.expanduser(name) for name in named)]
    files += [part for name in files for part in vector_files_of(name)]
    if is_paths(wanted.like):
        files += [file for name in list_files(wanted.like, RASTERS) for file in files_of(name)]
    form = options[Format]
    running = options[Running]
    threads = thread_count(running.threads)
    return Destination(
        path, running.overwrite, form.driver, form.dtype, form.creation_options, files, threads, form.nodata
    )


def shares_of(target: Grid, extents: Mapping[int, Grid]) -> list[Share]:
    """For the inputs that the target touches."""
    from terrain.mosaics.outlines import windows_on

    shares = []
    for number, window in zip(extents, windows_on(target, list(extents.values())), strict=True):
        if window is not None and (inside := window.clipped(target.window)).size:
            shares.append(Share(number, inside, cropped(target, inside)))
    if not shares:
        raise OptionError("The area that is asked for touches none of the inputs; check it, and its CRS.")
    return shares


def is_earlier_output(sources: Sequence[str], output: str) -> Callable[[str], bool]:
    """Where the output lies within a folder of inputs, a second run finds the results of the first among them."""
    folder = Path(output).expanduser().resolve()
    is_within = any(Path(source).expanduser().resolve() in folder.parents for source in sources)
    return lambda name: is_within and Path(name).resolve().parent == folder and is_of_a_folder(name)


def job_digests(options: Options, plan: Plan) -> Callable[[Grid, object], str]:
    """For the files of a plan: from a file's grid and the identity of its data, what stands for all its contents."""
    groups = [group for group in options.groups if not isinstance(group, (Running, *_KNOWN_FROM_THE_PLAN))]
    given = {f"{type(group).__name__}.{name}": value for group in groups for name, value in group.changed.items()}
    given.pop("Input.src_crs", None)
    wanted = options[TargetGrid]
    of_options = _digest([given, [band.name for band in plan.bands], wanted.resolution, wanted.scale])
    common = _digest([__version__, given, plan.bands, plan.tags, plan.painter, plan.cutline])

    def digest_of(grid: Grid, identity: object) -> str:
        return of_options[:OPTION_DIGITS] + _digest([common, grid.shape, grid.transform[:6], grid.crs, identity])

    return digest_of


def _digest(facts: object) -> str:
    return hashlib.sha256(ascii(_plain(facts)).encode()).hexdigest()[:32]


def _plain(fact: object) -> object:
    """In a form whose text is the same in every process, and for 30 as for 30.0."""
    if fact is None or isinstance(fact, str):
        return fact
    if isinstance(fact, Real):
        return float(fact)
    if isinstance(fact, CRS):
        return fact.to_wkt()
    if isinstance(fact, np.dtype):
        return fact.name
    if isinstance(fact, np.ndarray):
        return hashlib.sha256(fact.tobytes()).hexdigest()
    if isinstance(fact, Mapping):
        return sorted((str(key), _plain(value)) for key, value in fact.items())
    if isinstance(fact, Sequence):
        return [_plain(part) for part in fact]
    if is_dataclass(fact) and type(fact).__module__.startswith("terrain."):
        return [_plain(getattr(fact, field.name)) for field in fields(fact)]
    try:  # A strategy of the user's own.
        return hashlib.sha256(pickle.dumps(fact)).hexdigest()
    except (pickle.PicklingError, AttributeError, TypeError):
        return uuid.uuid4().hex
