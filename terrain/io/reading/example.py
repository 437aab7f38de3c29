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


def example_raster() -> ArrayRaster:
    spec = find_spec("matplotlib")  # Finds the folder without the cost of the import.
    path = Path(spec.origin).parent / "mpl-data/sample_data/jacksboro_fault_dem.npz" if spec and spec.origin else None
    if path is None or not path.exists():
        raise InputError("The example DEM is part of matplotlib's sample data, which is absent; reinstall matplotlib.")
    with np.load(path) as sample:
        heights = sample["elevation"].astype(np.float32)
        # Despite its name, `ymin` is the northern edge.
        width, west, height, north = (float(sample[key]) for key in ("dx", "xmin", "dy", "ymin"))
    return ArrayRaster(heights, Grid(heights.shape, Affine(width, 0, west, 0, -height, north), CRS(4326)), "m")
