"""Recognises our own outputs by their tags."""

from __future__ import annotations

import os
from contextlib import suppress

from terrain.io.gdal import GDAL_ERRORS, environment, open_dataset
from terrain.io.writing.atomic import PathLike

JOB_TAG = "terrain_job"
"""In each file of a folder: a digest of its inputs and options."""

_OF_EVERY_MAP = ("element", "gradients", "z_unit")


def is_ours(path: PathLike) -> bool:
    """Whether this is a map that we computed, and so one that can be made again."""
    tags = _tags_if_whole(path)
    return all(name in tags for name in _OF_EVERY_MAP)


def is_of_a_folder(path: PathLike) -> bool:
    """Whether we wrote it as one of a set of tiles."""
    return JOB_TAG in _tags_if_whole(path)


def is_complete(path: PathLike, job: str) -> bool:
    """Whether this is the finished output of that very job."""
    return _tags_if_whole(path).get(JOB_TAG) == job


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
