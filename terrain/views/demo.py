"""The demo: the example DEM refined, with its maps and one picture."""

from __future__ import annotations

import hashlib
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from terrain.errors import OutputError
from terrain.io.reading.array_raster import example_raster
from terrain.io.writing.atomic import replacing
from terrain.jobs.arrays import labelled, write_array
from terrain.jobs.labelled import make_maps
from terrain.options.groups import Options
from terrain.options.keywords import Running, TargetGrid
from terrain.views.plot import plot

_SCALE = 4
_CLOSE_UP = (140, 200, 150, 240)
CONTENTS = {
    "dem.tif": "the example DEM: the Jacksboro fault in Tennessee, at 3 arc seconds",
    "elevation.tif": f"the same, {_SCALE} times finer",
    "slope.tif": "slope in degrees, on true ground",
    "mean_curvature.tif": "curvature, which is positive on ridges and negative in valleys",
    "profile_curvature.tif": "curvature along the line of steepest descent",
    "demo.png": "a close-up of the first four",
}
_RECEIPT = ".terrain-demo"
"""Lists the digests of the files that the demo wrote, which are the only ones that it replaces unasked."""


def write_demo(folder: Path, options: Options) -> list[Path]:
    running = options[Running]
    if not running.overwrite:
        _refuse_others_files(folder)
    raster = example_raster()
    dem = labelled(raster, raster.array)
    names = ["elevation", "slope", "mean_curvature", "profile_curvature"]
    fine = make_maps(dem, names, Options(TargetGrid(scale=_SCALE), running))
    folder.mkdir(parents=True, exist_ok=True)
    for name, result in {"dem": dem, **fine.data_vars}.items():
        write_array(result, folder / f"{name}.tif", Options(running.replace(overwrite=True)))
        _record(folder / f"{name}.tif")
    _draw(dem, fine, folder / "demo.png")
    _record(folder / "demo.png")
    return [folder / name for name in CONTENTS]


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _record(path: Path) -> None:
    with path.with_name(_RECEIPT).open("a") as receipt:
        print(_digest(path), file=receipt)


def _refuse_others_files(folder: Path) -> None:
    own = (folder / _RECEIPT).read_text().split() if (folder / _RECEIPT).exists() else []
    for path in (folder / name for name in CONTENTS):
        if path.exists() and not (path.is_file() and _digest(path) in own):
            raise OutputError(f"{path} exists and is not the demo's; choose another folder, or --overwrite.")


def _draw(dem: xr.DataArray, fine: xr.Dataset, path: Path) -> None:
    top, bottom, left, right = _CLOSE_UP
    coarse = dem.isel(y=slice(top, bottom), x=slice(left, right))
    close = fine.isel(y=slice(_SCALE * top, _SCALE * bottom), x=slice(_SCALE * left, _SCALE * right))
    panels = {
        "Source": coarse,
        f"{_SCALE} times finer": close["elevation"],
        "Slope": close["slope"],
        "Mean curvature": close["mean_curvature"],
    }
    figure = Figure(figsize=(13, 9), layout="constrained")
    for axes, (title, result) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        plot(result, ax=axes, title=title)
    with replacing(path, overwrite=True) as temporary:
        figure.savefig(temporary, dpi=110)
