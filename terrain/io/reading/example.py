"""The real DEM that matplotlib ships: the Jacksboro fault in Tennessee, at 3 arc seconds."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

import numpy as np
from affine import Affine
from pyproj import CRS

from terrain.errors import InputError
from terrain.grid.grid import Grid
from terrain.io.reading.array_raster import ArrayRaster
from terrain.model.meaning import Meaning

_SAMPLE = "mpl-data/sample_data/jacksboro_fault_dem.npz"


def example_raster() -> ArrayRaster:
    with np.load(_sample_path()) as sample:
        heights = sample["elevation"].astype(np.float32)
        west = float(sample["xmin"])
        north = float(sample["ymin"])  # Despite its name.
        transform = Affine(float(sample["dx"]), 0, west, 0, -float(sample["dy"]), north)
    return ArrayRaster(heights, Grid(heights.shape, transform, CRS(4326)), Meaning("m"))


def _sample_path() -> Path:
    spec = find_spec("matplotlib")  # Finds the folder without the cost of the import.
    if spec is not None and spec.origin is not None:
        path = Path(spec.origin).parent / _SAMPLE
        if path.exists():
            return path
    raise InputError("The example DEM is part of matplotlib's sample data, which is absent; reinstall matplotlib.")
