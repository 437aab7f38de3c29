"""`terrain demo`: the example DEM refined, with its maps and one picture."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING

import click

from terrain.cli import options
from terrain.cli.parsing import example, together
from terrain.cli.working import working
from terrain.errors import OutputError

if TYPE_CHECKING:
    import xarray as xr

_SCALE = 4
_CLOSE_UP = (140, 200, 150, 240)
_CONTENTS = {
    "dem.tif": "the example DEM: the Jacksboro fault in Tennessee, at 3 arc seconds",
    "elevation.tif": f"the same, {_SCALE} times finer",
    "slope.tif": "slope in degrees, on true ground",
    "mean_curvature.tif": "curvature, which is positive on ridges and negative in valleys",
    "profile_curvature.tif": "curvature along the line of steepest descent",
    "demo.png": "a close-up of the first four",
}
_RECEIPT = ".terrain-demo"
"""Lists the digests of the files that the demo wrote, which are the only ones that it replaces unasked."""


@click.command(epilog=example("terrain demo"))
@click.argument("folder", metavar="[DIR]", default="terrain-demo", type=click.Path(file_okay=False, path_type=Path))
@click.option("--overwrite", is_flag=True, help="Replace files in DIR even if the demo did not write them.")
@together(options.threads, options.quiet)
def demo(folder: Path, overwrite: bool, threads: int | None, quiet: bool) -> None:
    """Refine the example DEM, and write its maps and a picture.

    They go into DIR, which is ./terrain-demo by default.
    """
    if not overwrite:
        _refuse_others_files(folder)
    with working("demo", quiet):
        from terrain.api.maps import derive
        from terrain.api.raster_files import example_dem, write

        dem = example_dem()
        fine = derive(dem, ["elevation", "slope", "mean_curvature", "profile_curvature"], scale=_SCALE, threads=threads)
        folder.mkdir(parents=True, exist_ok=True)
        for name, result in {"dem": dem, **fine.data_vars}.items():
            write(result, folder / f"{name}.tif", overwrite=True)
            _record(folder / f"{name}.tif")
        _draw(dem, fine, folder / "demo.png")
        _record(folder / "demo.png")
    for name, content in _CONTENTS.items():
        click.echo(f"{click.format_filename(folder / name)}: {content}")


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _record(path: Path) -> None:
    with path.with_name(_RECEIPT).open("a") as receipt:
        print(_digest(path), file=receipt)


def _refuse_others_files(folder: Path) -> None:
    own = (folder / _RECEIPT).read_text().split() if (folder / _RECEIPT).exists() else []
    for path in (folder / name for name in _CONTENTS):
        if path.exists() and not (path.is_file() and _digest(path) in own):
            raise OutputError(f"{path} exists and is not the demo's; choose another folder, or --overwrite.")


def _draw(dem: xr.DataArray, fine: xr.Dataset, path: Path) -> None:
    from matplotlib.figure import Figure

    from terrain.io.writing.atomic import replacing
    from terrain.views.plot import plot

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
