"""Copies a GeoTIFF to another format.

GDAL does this in one long call that nothing can interrupt, so it runs in a process of its own.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import rasterio.shutil
from numpy.typing import NDArray
from rasterio.io import DatasetReader

from terrain.errors import OutputError, warn
from terrain.grid.grid import Grid
from terrain.io.gdal import complaints, environment, open_dataset, root_cause, small_cache
from terrain.io.writing.netcdf import rename_bands


def convert(source: Path, target: Path, driver: str, options: dict[str, str], shown: str) -> None:
    job = json.dumps([str(source), str(target), driver, options])
    package_folder = str(Path(__file__).parents[3])
    search_path = os.pathsep.join([package_folder, *filter(None, sys.path)])
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__, job],
        env={**os.environ, "PYTHONPATH": search_path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    lines = child.stdout.decode(errors="replace").replace(str(target), shown).splitlines()
    if child.returncode != 0:
        reason = lines[-1] if lines else f"GDAL stopped with status {child.returncode}"
        raise OutputError(f"Cannot write {shown} as {driver}: {reason}; try a GeoTIFF (.tif).")
    for line in dict.fromkeys(lines):
        warn(f"Writing {shown}: {line}")


def _copy(source: str, target: str, driver: str, options: dict[str, str]) -> None:
    with environment(), small_cache, open_dataset(source) as dataset:
        if driver == "netCDF":
            options = {"WRITE_GDAL_HISTORY": "NO", **options}  # It would record the temporary path.
        with complaints() as said:
            rasterio.shutil.copy(dataset, target, driver=driver, strict=True, **options)
        if driver == "netCDF":
            rename_bands(target, dataset.descriptions)
        with open_dataset(target) as copy:
            _check_nothing_is_lost(dataset, copy)
    for line in said.warnings:
        print(line)


def _check_nothing_is_lost(original: DatasetReader, copy: DatasetReader) -> None:
    """Some formats drop bands, rotation or oblong pixels without a word."""
    if 0 < copy.count < original.count:
        raise OutputError(f"the format cannot hold {original.count} bands")
    if copy.count == 0 or original.transform.is_identity:
        return
    before = Grid(original.shape, original.transform)
    after = Grid(copy.shape, copy.transform)
    in_place = np.allclose(after.bounds, before.bounds, rtol=1e-7, atol=0.05 * min(before.resolution))
    if after.shape != before.shape or not in_place or _is_mirrored(original, copy):
        raise OutputError("the format cannot hold this grid's position")


def _is_mirrored(original: DatasetReader, copy: DatasetReader) -> bool:
    """Whether the format made a south-up grid north-up, and left its rows in their old order."""
    if original.transform.e * copy.transform.e >= 0:
        return False
    for index in np.linspace(0, original.height // 2, 8, dtype=int):
        stored = _row(original, index)
        opposite = _row(original, original.height - 1 - index)
        if not np.array_equal(stored, opposite, equal_nan=True):
            return np.array_equal(stored, _row(copy, index), equal_nan=True)
    return False


def _row(dataset: DatasetReader, index: int) -> NDArray[np.number]:
    return dataset.read(1, window=((index, index + 1), (0, dataset.width)))


if __name__ == "__main__":
    try:
        _copy(*json.loads(sys.argv[1]))
    except Exception as error:
        print(root_cause(error))
        sys.exit(1)
