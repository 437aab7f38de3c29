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
    """For each method on a whole survey: the range of its heights, and how falsely steep its slopes are."""
    x, y, z = np.concatenate(survey(name)).T
    if name == "Baja soundings":
        x = x * METRES_IN_A_DEGREE * np.cos(np.radians(25))
        y = y * METRES_IN_A_DEGREE

    def maps(**options: str) -> Points:
        surface = terrain.fit_points(x, y, z, **options)
        return terrain.derive(surface, ["elevation", "slope"], scale=3).to_array().values

    _, linear = maps(element="linear")
    steepest_nearby = maximum_filter(np.nan_to_num(linear), 3)
    for method in ("default", "`adjuster=None`"):
        heights, slope = maps(**METHODS[method])
        excess = slope - steepest_nearby
        falsely_steep = np.sum(excess > 20) / np.isfinite(linear).sum()
        spread = f"{np.nanmin(heights):,.0f} to {np.nanmax(heights):,.0f}"
        yield [
            f"{name}, {z.min():,.0f} to {z.max():,.0f}",
            method,
            spread,
            f"{falsely_steep:.3%}",
            f"{np.nanmax(excess):.0f}°",
        ]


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
    print("\nMaps at scale 3. A slope's excess is over the steepest linear one within a pixel of it.\n")
    rows = (row for name in SURVEYS for row in inventions(name))
    print_table(["Survey", "Method", "Heights", "Excess over 20°", "Largest excess"], rows, text_columns=2)


if __name__ == "__main__":
    main()
