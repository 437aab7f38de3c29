"""Error at held-out points, for each way of fitting scattered data. Run: python -m benchmarks.point_accuracy"""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np
import rasterio
from numpy.typing import NDArray
from scipy.interpolate import CloughTocher2DInterpolator, LinearNDInterpolator
from scipy.ndimage import maximum_filter

import terrain
from benchmarks.inputs import DATA, public_dems
from benchmarks.measuring import print_table

PEER = "scipy's Clough–Tocher"
METHODS: dict[str, dict[str, str]] = {
    "default": {},
    "`adjuster=None`": {"adjuster": "none"},
    "`least-squares`": {"gradients": "least-squares"},
    "`least-squares`, `bounded`": {"gradients": "least-squares", "adjuster": "bounded"},
    "`chui-he`": {"gradients": "chui-he"},
    "`alfeld-barnhill`": {"element": "alfeld-barnhill"},
    "`nielson`": {"element": "nielson"},
}
SURVEYS = {"Autzen lidar": "autzen_lidar_ground.xyz", "Baja soundings": "baja_ship_soundings.xyz"}
KEPT_CELLS = 0.08
HELD_OUT_POINTS = 0.1
METRES_IN_A_DEGREE = 111_000

Points = NDArray[np.float64]


def split(points: Points, share: float) -> tuple[Points, Points]:
    """A random share of the rows, and the rest."""
    is_chosen = np.random.default_rng(0).random(len(points)) < share
    return points[is_chosen], points[~is_chosen]


def thinned_dems(side: int = 600) -> Iterator[tuple[str, Points, Points]]:
    """The name of each DEM, some of its cells as points in pixel units, and the other cells."""
    for path in public_dems():
        with rasterio.open(path) as source:
            heights = source.read(1, masked=True)[:side, :side].astype(float).filled(np.nan)
        rows, columns = np.nonzero(np.isfinite(heights))
        yield path.stem, *split(np.column_stack([columns, -rows, heights[rows, columns]]), KEPT_CELLS)


def survey(name: str) -> tuple[Points, Points]:
    """Points to fit and points to test, with the heights at repeated positions averaged."""
    points = np.loadtxt(DATA / "points" / SURVEYS[name])
    places, index = np.unique(points[:, :2], axis=0, return_inverse=True)
    heights = np.bincount(index.ravel(), points[:, 2]) / np.bincount(index.ravel())
    return split(np.column_stack([places - places.mean(axis=0), heights]), 1 - HELD_OUT_POINTS)


def errors(known: Points, held_out: Points, methods: dict[str, dict[str, str]]) -> dict[str, float]:
    """The RMS error of each method and of the peer, as multiples of that of scipy's linear interpolation."""
    linear = LinearNDInterpolator(known[:, :2], known[:, 2])
    x, y, z = held_out[np.isfinite(linear(held_out[:, :2]))].T
    surfaces = {name: terrain.fit_points(*known.T, **options) for name, options in methods.items()}
    surfaces[PEER] = CloughTocher2DInterpolator(linear.tri, known[:, 2])
    unit = np.linalg.norm(linear(x, y) - z)
    return {name: float(np.linalg.norm(surface(x, y) - z) / unit) for name, surface in surfaces.items()}


def inventions(name: str) -> Iterator[list[str]]:
    """For each method on a whole survey: how far it leaves the data's range, and how often it is falsely steep."""
    x, y, z = np.concatenate(survey(name)).T
    if name == "Baja soundings":
        x = x * METRES_IN_A_DEGREE * np.cos(np.radians(25))
        y = y * METRES_IN_A_DEGREE
    places = np.meshgrid(np.linspace(x.min(), x.max(), 600), np.linspace(y.min(), y.max(), 600))

    def slope(surface: terrain.Surface) -> Points:
        return np.degrees(np.arctan(np.hypot(*surface.gradient(*places))))

    linear = slope(terrain.fit_points(x, y, z, element="linear"))
    steepest_nearby = maximum_filter(np.nan_to_num(linear), 3)
    for method in ("default", "`adjuster=None`"):
        surface = terrain.fit_points(x, y, z, **METHODS[method])
        heights = surface(*places)
        overshoot = max(np.nanmax(heights) - z.max(), z.min() - np.nanmin(heights), 0) / np.ptp(z)
        falsely_steep = np.sum(slope(surface) > steepest_nearby + 20) / np.isfinite(linear).sum()
        yield [name, method, f"{overshoot:.0%}", f"{falsely_steep:.3%}"]


def main() -> None:
    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
    warnings.filterwarnings("ignore", "The surface swings")
    dems = [errors(known, held_out, METHODS) for _, known, held_out in thinned_dems()]
    means = {name: float(np.exp(np.mean([np.log(dem[name]) for dem in dems]))) for name in dems[0]}
    columns = {f"{len(dems)} DEMs, {KEPT_CELLS:.0%} of cells": means}
    columns |= {name: errors(*survey(name), METHODS) for name in SURVEYS}
    print("RMS error at held-out points, as a multiple of that of linear interpolation.\n")
    print(f"| Method | {' | '.join(columns)} |\n|---{'|---:' * len(columns)}|")
    for name in means:
        print(f"| {name} | {' | '.join(f'{column[name]:.3f}' for column in columns.values())} |")
    print("\nAt 600 × 600 places: the overshoot, and the slopes that are 20° over the steepest linear one nearby.\n")
    rows = (row for name in SURVEYS for row in inventions(name))
    print_table(["Survey", "Method", "Beyond the range, as a share of it", "Falsely steep"], rows)


if __name__ == "__main__":
    main()
