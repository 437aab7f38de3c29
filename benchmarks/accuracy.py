"""Coarsens real DEMs, restores them, and measures the error. Run: python -m benchmarks.accuracy"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from rasterio.enums import Resampling

import terrain
from benchmarks import repair_accuracy
from benchmarks.measuring import print_table
from benchmarks.trials import Plane, Restore, by_gdal, by_spline, by_terrain, cities, city_files, natural

UNIT = "GDAL cubic"
DEFAULT = "terrain"
LEARNED = "`learned`"
LEARNED_FOR_MEANS = '`learned`, `support="area"`'
METHODS: dict[str, Restore] = {
    "GDAL bilinear": partial(by_gdal, resampling=Resampling.bilinear),
    UNIT: partial(by_gdal, resampling=Resampling.cubic),
    "GDAL Lanczos": partial(by_gdal, resampling=Resampling.lanczos),
    "scipy cubic spline": by_spline,
    DEFAULT: by_terrain,
    '`support="area"`': partial(by_terrain, support="area"),
    LEARNED: partial(by_terrain, gradients="learned"),
    LEARNED_FOR_MEANS: partial(by_terrain, gradients="learned", support="area"),
    **{f"`{name}`": partial(by_terrain, adjuster=name) for name in ("bounded", "han-schumaker")},
    **{
        f"`{name}`": partial(by_terrain, gradients=name)
        for name in ("quadrature", "quadrature-4", "chui-he", "horn", "florinsky")
    },
    **{
        f"`{name}`": partial(by_terrain, element=name)
        for name in ("powell-sabin", "alfeld-barnhill", "nielson", "linear")
    },
}
ESTIMATORS: dict[str, dict[str, str | float]] = {
    "`horn`": {"gradients": "horn"},
    DEFAULT: {},
    **{f"`{name}`": {"gradients": name} for name in ("learned", "quadrature", "quadrature-4", "chui-he", "florinsky")},
    "`smooth=1`": {"smooth": 1},
}
IN_CITIES: dict[str, dict[str, str]] = {
    DEFAULT: {},
    **{f"`{name}`": {"adjuster": name} for name in ("bounded", "han-schumaker")},
    **{f"`{name}`": {"gradients": name} for name in ("learned", "quadrature", "horn")},
}
LEVEL_METRES = 0.01
WALL_METRES = 2
WALL_DEGREES = 60
LOST_DEGREES = 20


def print_heights() -> None:
    trials = natural() + cities()
    count = len(natural())
    errors = {name: np.array([trial.height_errors(way) for trial in trials]) for name, way in METHODS.items()}
    ratios = {name: found[:, :3] / errors[UNIT][:, :3] for name, found in errors.items()}

    def row(name: str) -> list[str]:
        multiples = [*_geometric_mean(ratios[name][:count]), _geometric_mean(ratios[name][count:, 0])]
        overshoots = np.split(errors[name][:, 3], [count])
        return [name, *map(_figure, multiples), *(f"{shares.max():.1%}" for shares in overshoots)]

    print(f"Heights on {count} natural DEMs: the geometric mean of the RMS error, as a multiple of {UNIT}'s.\n")
    header = ["Method", "From samples", "From means", "Left on averaging back", "Cities, from samples"]
    print_table([*header, "Worst overshoot", "Worst overshoot in cities"], map(row, METHODS))

    print("The same for each DEM.\n")
    columns = [ratios[DEFAULT][:, 0], ratios[LEARNED][:, 0], ratios[LEARNED_FOR_MEANS][:, 1]]
    print_table(
        ["DEM", f"{DEFAULT}, from samples", f"{LEARNED}, from samples", f"{LEARNED_FOR_MEANS}, from means"],
        ([trial.name, *map(_figure, found)] for trial, *found in zip(trials, *columns, strict=True)),
    )


def rim_rows() -> Iterator[list[str]]:
    for place, beside_voids in (("Borders", False), ("Voids", True)):
        errors = {
            name: np.array([trial.rim_errors(METHODS[name], beside_voids) for trial in natural() + cities()])
            for name in (UNIT, DEFAULT, "`quadrature`")
        }
        for name, found in errors.items():
            of_rms, of_largest = (found[:, :2] / errors[UNIT][:, :2]).T
            multiples = [_geometric_mean(of_rms), np.nanmax(of_rms), _geometric_mean(of_largest), np.nanmax(of_largest)]
            yield [place, name, *map(_figure, multiples), f"{found[:, 2].max():.1%}"]


def city_rows() -> Iterator[list[str]]:
    for path in city_files():
        city = terrain.read(path)
        around = sliding_window_view(np.pad(city.values, 1, constant_values=np.nan), (3, 3))
        is_level = np.ptp(around, axis=(2, 3)) <= LEVEL_METRES
        sides = around[..., [0, 1, 1, 2], [1, 0, 2, 1]]
        is_at_step = (np.abs(sides - city.values[..., None]) > WALL_METRES).any(axis=2)
        is_wall = is_at_step & (terrain.slope(city, gradients="horn").values > WALL_DEGREES)
        for name, method in IN_CITIES.items():
            slope = terrain.slope(city, **method).values
            false_share = np.mean(slope[is_level] > 5)
            lost_share = np.mean(slope[is_wall] < LOST_DEGREES)
            yield [path.stem, name, f"{slope[is_level].max():.1f}°", f"{false_share:.1%}", f"{lost_share:.1%}"]


def gradient_rows() -> Iterator[list[str]]:
    errors = {name: np.array([trial.gradient_errors(**way) for trial in natural()]) for name, way in ESTIMATORS.items()}
    for name, found in errors.items():
        yield [name, *map(_figure, _geometric_mean(found / errors["`horn`"]))]


def _geometric_mean(ratios: Plane) -> Plane:
    return np.exp(np.nanmean(np.log(ratios), axis=0))


def _figure(multiple: Plane | float) -> str:
    return f"{multiple:.3f}"


def main() -> None:
    warnings.simplefilter("ignore", terrain.TerrainWarning)
    print_heights()
    print(f"Rims, on all DEMs: errors as multiples of {UNIT}'s.\n")
    header = ["RMS", "RMS, worst DEM", "Largest", "Largest, worst DEM", "Beyond the DEM's range"]
    print_table(["Beside", "Method", *header], rim_rows(), text_columns=2)
    print("Slope maps of cities.\n")
    header = ["Steepest on level ground", "Level ground over 5°", f"Walls under {LOST_DEGREES}°"]
    print_table(["City", "Method", *header], city_rows(), text_columns=2)
    print("Gradients in maps: the geometric mean of the RMS error, as a multiple of Horn's.\n")
    print_table(["Estimator", "Clean", "Noisy", "Integer"], gradient_rows())
    repair_accuracy.main()


if __name__ == "__main__":
    main()
