"""Cuts holes into real DEMs and rounds their heights, and measures the repairs. Run: python -m benchmarks.repair_accuracy"""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from rasterio.fill import fillnodata
from scipy import ndimage

import terrain
from benchmarks.inputs import DATA, labelled, public_dems
from benchmarks.measuring import print_table

RADII = ((1.5, 4), (5, 12), (15, 30))
STEPS = (1, 3, 8)
"""In mean rises across a cell."""
SLOPES = {
    "As is": lambda step: {},
    "`smooth=1`": lambda step: {"smooth": 1},
    "`smooth=2`": lambda step: {"smooth": 2},
    "`rounded_to`": lambda step: {"rounded_to": step},
}
_MOST_HOLES = 300
_CLEARANCE = 4
_MARGIN = 4

Plane = NDArray[np.float64]


def dems(with_cities: bool = False) -> Iterator[tuple[str, Plane]]:
    cities = sorted((DATA / "cities").glob("*.tif")) if with_cities else []
    for path in public_dems() + cities:
        yield path.stem, terrain.read(path).values.astype(float)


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
    """The RMS error of the gradient of rounded heights, as a multiple of Horn's. The truth is that of the unrounded."""
    south, east = np.gradient(heights)
    step = rises * np.nanmean(np.hypot(south, east))
    rounded = _in_pixels(step * np.round(heights / step))
    is_scored = ndimage.binary_erosion(np.isfinite(heights), np.ones((3, 3)), _MARGIN)

    def error(method: dict[str, object]) -> float:
        maps = terrain.derive(rounded, ["dzdx", "dzdy"], **method)
        return float(np.linalg.norm(np.hypot(maps.dzdx.values - east, maps.dzdy.values + south)[is_scored]))

    unit = error({"gradients": "horn"})
    return {name: error(method(step)) / unit for name, method in SLOPES.items()}


def _in_pixels(heights: Plane) -> object:
    return labelled(heights, Affine.scale(1, -1), None)


def _geometric_mean(values: object) -> float:
    return float(np.exp(np.mean(np.log(values))))


def _filling_row(radii: tuple[float, float]) -> list[str]:
    rms, largest = np.transpose([filling_errors(heights, radii) for _, heights in dems(with_cities=True)])
    figures = _geometric_mean(rms), rms.max(), _geometric_mean(largest)
    return [f"{radii[0]} to {radii[1]}", *(f"{figure:.2f}" for figure in figures)]


def _rounding_row(rises: float, floats: list[Plane]) -> list[str]:
    errors = [rounding_errors(heights, rises) for heights in floats]
    means = [_geometric_mean([dem[name] for dem in errors]) for name in SLOPES]
    worst = max(dem["`rounded_to`"] for dem in errors)
    return [str(rises), *(f"{figure:.2f}" for figure in (*means, worst))]


def main() -> None:
    with warnings.catch_warnings(action="ignore", category=terrain.TerrainWarning):
        print("Round holes in the DEMs and the cities: the error of `fill`, as a multiple of `fillnodata`'s.\n")
        print_table(["Radius, pixels", "RMS", "RMS on the worst DEM", "Largest error"], map(_filling_row, RADII))
        floats = [heights for _, heights in dems() if np.nanmax(heights % 1) > 0]
        print(f"{len(floats)} float DEMs, rounded: the RMS error of the gradient, as a multiple of Horn's.\n")
        header = ["Step, in mean rises across a cell", *SLOPES, "… on the worst DEM"]
        print_table(header, (_rounding_row(rises, floats) for rises in STEPS))


if __name__ == "__main__":
    main()
