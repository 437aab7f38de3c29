"""Names the files of an output folder, checks them before any is written, and knows finished ones by their tags."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from rasterio.drivers import raster_driver_extensions

from terrain.errors import OutputError, warn
from terrain.io.file_kinds import bare_name
from terrain.io.gdal.datasets import GDAL_ERRORS, environment, open_dataset
from terrain.io.listing import describe
from terrain.io.writing.atomic import PathLike, check_output, remove_leftovers

_USUAL_EXTENSIONS = {"GTiff": "tif", "COG": "tif", "netCDF": "nc", "ENVI": "dat", "EHdr": "bil", "Zarr": "zarr"}
_USUAL_EXTENSIONS |= {"AAIGrid": "asc", "JPEG": "jpg", "JP2OpenJPEG": "jp2", "GS7BG": "grd", "GPKG": "gpkg"}
_UNFIT_FOR_A_NAME = re.compile(r'[\\/:*?"<>|]+')

JOB_TAG = "terrain_job"
"""In each file of a folder: a digest of its inputs and options."""
OPTION_DIGITS = 8
"""So many of its first digits stand for the options alone."""

JobOf = Callable[[str], str | None]
"""The digest in a file, if that is whole and has one."""

_OF_EVERY_MAP = ("element", "gradients", "z_unit")


def named_after(folder: str, inputs: Sequence[str], extension: str) -> list[str]:
    """A path for each input, with its name. Inputs that share a name keep the rest of their paths in it."""
    stems = [bare_name(name) for name in inputs]
    counts = Counter(stem.casefold() for stem in stems)
    if max(counts.values()) > 1:
        stems = _distinct_stems(inputs)
    names = [f"{_UNFIT_FOR_A_NAME.sub('_', stem)}.{extension}" for stem in stems]
    first_with: dict[str, str] = {}
    for name, source in zip(names, inputs, strict=True):
        other = first_with.setdefault(name.casefold(), source)
        if other != source:
            raise OutputError(f"{other} and {source} would both be written to {name}; rename one.")
    return [os.path.join(os.path.abspath(os.path.expanduser(folder)), name) for name in names]


def refuse_inputs(paths: Iterable[str], inputs: Iterable[PathLike]) -> None:
    taken = {_file_number(name) for name in inputs if os.path.exists(name)}
    for path in paths:
        if os.path.exists(path) and _file_number(path) in taken:
            raise OutputError(f"The output {path} is also an input; choose another folder.")


def prepare_folder(folder: str, paths: Sequence[str], overwrite: bool) -> None:
    """Make the folder ready for these files, none of which is complete."""
    existing = [path for path in paths if os.path.exists(path)]
    if existing and not overwrite:
        others = f", as do {len(existing) - 1:,} more," if len(existing) > 1 else ""
        raise OutputError(
            f"{existing[0]} already exists{others} and is not the result of these inputs and options; "
            "give --overwrite to replace it, or choose another folder."
        )
    place = Path(folder).expanduser()
    try:
        place.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"Cannot make the folder {folder}: {error.strerror}; choose another.") from error
    for path in existing:
        check_output(path, overwrite=True)
    remove_leftovers(place)


def warn_of_other_jobs(folder: str, paths: Sequence[str], jobs: Iterable[str], job_of: JobOf) -> None:
    """Of files beside these that a run with other options has left. `jobs` are the digests of this run."""
    own_options = {job[:OPTION_DIGITS] for job in jobs}
    own = set(paths)
    place = Path(os.path.abspath(os.path.expanduser(folder)))
    others = sorted(path for path in map(str, place.glob(f"*{Path(paths[0]).suffix}")) if path not in own)
    unlike = [path for path in others if (job := job_of(path)) and job[:OPTION_DIGITS] not in own_options]
    if unlike:
        warn(
            f"{describe(unlike)} was made with other options, and stays beside the new files; "
            "run the same options on all the inputs, or delete those."
        )


@contextmanager
def beside_other_runs(path: PathLike, job: str | None, job_of: JobOf) -> Iterator[None]:
    """Around the writing of a file. If another run of the same job has finished it meanwhile, that is no failure."""
    try:
        yield
    except OutputError:
        if job is None or job_of(os.fspath(path)) != job:
            raise


def _distinct_stems(inputs: Sequence[str]) -> list[str]:
    paths = [os.path.abspath(name) for name in inputs]
    # By parts, since paths on two drives have none in common.
    by_depth = zip(*(Path(path).parent.parts for path in paths), strict=False)
    shared = sum(1 for _ in takewhile(lambda names: len(set(names)) == 1, by_depth))
    relative = [os.sep.join(part.strip("/\\") for part in Path(path).parts[shared:]) for path in paths]
    stems = [os.path.join(os.path.dirname(path), bare_name(path)) for path in relative]
    counts = Counter(stems)
    return [stem if counts[stem] == 1 else path for stem, path in zip(stems, relative, strict=True)]


def extension_of(driver: str) -> str:
    known = [extension for extension, name in raster_driver_extensions().items() if name == driver]
    return _USUAL_EXTENSIONS.get(driver) or min(known, default=driver.lower())


def _file_number(path: PathLike) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_dev, status.st_ino


def is_ours(path: PathLike) -> bool:
    """Whether this is a map that we computed, and so one that can be made again."""
    tags = _tags_if_whole(path)
    return all(name in tags for name in _OF_EVERY_MAP)


def is_of_a_folder(path: PathLike) -> bool:
    """Whether we wrote it as one of a set of tiles."""
    return JOB_TAG in _tags_if_whole(path)


def job_of_raster(path: PathLike) -> str | None:
    return _tags_if_whole(path).get(JOB_TAG)


def _tags_if_whole(path: PathLike) -> dict[str, str]:
    """None for a file that is missing, is no raster, or has been cut short since it was written."""
    if not os.path.exists(path):
        return {}
    with suppress(*GDAL_ERRORS, ValueError), environment(), open_dataset(path) as dataset:
        if dataset.count:
            rows, columns = dataset.shape
            dataset.read(window=((rows - 1, rows), (columns - 1, columns)))
        # netCDF puts a prefix before the names.
        return {name.rpartition("#")[2].removeprefix("GDAL_"): value for name, value in dataset.tags().items()}
    return {}
