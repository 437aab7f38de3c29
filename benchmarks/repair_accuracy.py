"""Damages real DEMs, and measures how well they are repaired. Run: python -m benchmarks.repair_accuracy"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from rasterio.fill import fillnodata

import terrain
from benchmarks.inputs import DATA, labelled, public_dems
from benchmarks.measuring import print_table

RADII = ((1.5, 4), (5, 12), (15, 30))
STEPS = (1, 3, 8)
"""In mean rises across a cell."""
OURS = "`rounded_to`"
_MOST_HOLES = 300
_CLEARANCE = 4

Plane = NDArray[np.float64]


def dems() -> list[Plane]:
    return [terrain.read(path).values.astype(float) for path in public_dems()]


def holes(heights: Plane, radii: tuple[float, float]) -> NDArray[np.bool_]:
    """Random discs that keep clear of voids, of the border and of each other."""
    random = np.random.default_rng(0)
    is_taken = np.isnan(heights)
    is_cut = np.zeros_like(is_taken)
    for _ in range(_MOST_HOLES):
        radius = random.uniform(*radii)
        reach = int(radius) + _CLEARANCE
        row, column = (random.integers(reach, size - reach) for size in heights.shape)
        box = np.s_[row - reach : row + reach + 1, column - reach : column + reach + 1]
        if not is_taken[box].any():
            is_cut[box] = np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= radius
            is_taken[box] = is_cut[box]
    return is_cut


def filling_errors(heights: Plane, radii: tuple[float, float]) -> tuple[float, float]:
    """The RMS and the largest error in the holes, as multiples of those of GDAL's `fillnodata`."""
    is_cut = holes(heights, radii)
    damaged = np.where(is_cut, np.nan, heights)
    ours = terrain.fill(_in_pixels(damaged)).values
    peer = fillnodata(np.nan_to_num(damaged), np.isfinite(damaged))
    errors, unit = (np.abs(filled - heights)[is_cut] for filled in (ours, peer))
    return float(np.linalg.norm(errors) / np.linalg.norm(unit)), float(errors.max() / unit.max())


def rounding_errors(heights: Plane, rises: float) -> dict[str, float]:
    """The RMS error of the slope of rounded heights, as a multiple of Horn's. The truth is the unrounded slope."""
    step = rises * np.nanmean(np.hypot(*np.gradient(heights)))
    rounded = _in_pixels(step * np.round(heights / step))
    truth = terrain.slope(_in_pixels(heights), units="percent")

    def error(method: Mapping[str, Any]) -> float:
        return float(np.sqrt(np.nanmean((terrain.slope(rounded, units="percent", **method) - truth) ** 2)))

    unit = error({"gradients": "horn"})
    methods = {"As is": {}, "`smooth=1`": {"smooth": 1}, "`smooth=2`": {"smooth": 2}, OURS: {"rounded_to": step}}
    return {name: error(method) / unit for name, method in methods.items()}


def _in_pixels(heights: Plane) -> xr.DataArray:
    return labelled(heights, Affine.scale(1, -1), None)


def _geometric_mean(values: ArrayLike) -> float:
    return float(np.exp(np.mean(np.log(values))))


def _filling_row(radii: tuple[float, float], grounds: list[Plane]) -> list[str]:
    rms, largest = np.transpose([filling_errors(heights, radii) for heights in grounds])
    figures = _geometric_mean(rms), rms.max(), _geometric_mean(largest)
    return [f"{radii[0]} to {radii[1]}", *(f"{figure:.2f}" for figure in figures)]


def _rounding_row(rises: float, grounds: list[Plane]) -> list[str]:
    errors = [rounding_errors(heights, rises) for heights in grounds]
    means = [_geometric_mean([dem[name] for dem in errors]) for name in errors[0]]
    worst = max(dem[OURS] for dem in errors)
    return [str(rises), *(f"{figure:.2f}" for figure in (*means, worst))]


def main() -> None:
    warnings.simplefilter("ignore", terrain.TerrainWarning)
    natural = dems()
    cities = [terrain.read(path).values.astype(float) for path in sorted((DATA / "cities").glob("*.tif"))]
    for kind, grounds in (("natural DEMs", natural), ("cities", cities)):
        print(f"Round holes in {len(grounds)} {kind}: the error of `fill`, as a multiple of `fillnodata`'s.\n")
        header = ["Radius, pixels", "RMS", "RMS on the worst DEM", "Largest error"]
        print_table(header, (_filling_row(radii, grounds) for radii in RADII))
    floats = [heights for heights in natural if np.nanmax(heights % 1) > 0]
    print(f"{len(floats)} float DEMs, rounded: the RMS error of the slope, as a multiple of Horn's.\n")
    header = ["Step, in mean rises across a cell", "As is", "`smooth=1`", "`smooth=2`", OURS, "… on the worst DEM"]
    print_table(header, (_rounding_row(rises, floats) for rises in STEPS))


if __name__ == "__main__":
    main()
