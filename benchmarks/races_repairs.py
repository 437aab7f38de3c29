"""Filling voids against GDAL, and undoing terraces against our plain slope map."""

from __future__ import annotations

import warnings
from functools import partial
from pathlib import Path

import numpy as np
from rasterio.fill import fillnodata

import terrain
from benchmarks.inputs import TILE_SIDE, dem
from benchmarks.measuring import THREADS
from benchmarks.races import Pair, Race

_STEP = 10


def against_fillnodata(_: Path, voids: float, side: int = TILE_SIDE) -> Pair:
    source = dem(side, voids)
    is_valid = np.isfinite(source.values)

    def ours() -> object:
        with warnings.catch_warnings(action="ignore"):  # Of the few voids that touch the border.
            return terrain.fill(source, 200, threads=THREADS)

    return Pair(ours, lambda: fillnodata(source.values.copy(), is_valid), 0.1)


def against_plain_slope(_: Path, side: int = TILE_SIDE) -> Pair:
    """The maps differ by the terraces."""
    source = dem(side)
    rounded = source.copy(data=_STEP * np.round(source.values / _STEP))
    slope = partial(terrain.slope, rounded, threads=THREADS)
    return Pair(partial(slope, rounded_to=_STEP), slope, 1.5)


RACES = [
    Race("Filling 2% voids in 3,601²", "GDAL `fillnodata`", partial(against_fillnodata, voids=0.02)),
    Race("Filling 8% voids in 3,601²", "GDAL `fillnodata`", partial(against_fillnodata, voids=0.08)),
    Race("Slope of 3,601², `rounded_to`", "our plain slope", against_plain_slope),
]
