"""Draws the pictures in docs/images. It needs GDAL's programs. Run: python -m manual.pictures"""

from __future__ import annotations

import re
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

import terrain

DOCS = Path(__file__).parents[1] / "docs"
_ONE = (7, 4.6)
_TWO = (10, 3.9)
_CLOSE_UP = (745_300, 4_052_200, 747_500, 4_054_000)
_GDAL = """
gdalwarp -q -r cubic -t_srs EPSG:32616 -tr 5 5 -te {bounds} holed.tif warped.tif
gdaldem slope -q warped.tif gdal-slope.tif
"""


def save(ax: Axes, name: str) -> None:
    ax.figure.savefig(DOCS / "images" / f"{name}.jpg", dpi=100, bbox_inches="tight", pil_kwargs={"quality": 82})
    pyplot.close("all")


def panels(count: int, size: tuple[float, float]) -> list[Axes]:
    return list(pyplot.subplots(1, count, figsize=size, layout="compressed", sharey=True)[1])


def beside_gdal() -> None:
    dem = terrain.example_dem()
    dem[168:171, 192:197] = dem[174, 204] = dem[165, 210] = dem[172:174, 212] = np.nan
    terrain.write(dem, "holed.tif")
    subprocess.run(_GDAL.format(bounds=" ".join(map(str, _CLOSE_UP))), shell=True, check=True)
    grid = {"crs": 32616, "resolution": 5, "bounds": _CLOSE_UP}
    theirs, ours, curvature = axes = panels(3, (12, 3.7))
    terrain.plot("gdal-slope.tif", theirs, vmin=0, vmax=35, **_as_slope(), title="gdalwarp -r cubic, gdaldem slope")
    terrain.plot(terrain.slope(dem, **grid), ours, vmax=35, colorbar=False, title="terrain slope")
    bends = terrain.derive(dem, ["elevation", "mean_curvature"], fill=10, smooth=0.7, **grid)
    title = "terrain curvature --fill 10, and contours"
    terrain.plot(bends, curvature, attribute="mean_curvature", contours=25, colorbar=False, title=title)
    for ax in axes:
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
    save(ours, "beside-gdal")


def _as_slope() -> dict[str, object]:
    """GDAL's map does not say what it holds, so it is given the colours of ours."""
    cmap = terrain.plot(terrain.slope(terrain.example_dem())).images[0].cmap
    return {"cmap": cmap, "shade": False, "colorbar": False}


def recipes() -> None:
    """From the page's own code."""
    page = (DOCS / "recipes.md").read_text(encoding="utf-8")
    made: dict[str, object] = {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(code, made)
        else:
            subprocess.run(code, shell=True, check=True)
    maps = {
        "look": ("hills.tif", {}),
        "slope": ("slope.tif", {}),
        "shade": ("shade.tif", {"colorbar": False}),
        "colours": (terrain.color_relief("hills.tif", scale=6, shade=True), {}),
        "clip": ("park-slope.tif", {"overlays": "park.gpkg"}),
        "contours": ("hills.tif", {"contours": "contours.gpkg", "shade": False, "element": "sibson"}),
        "curvature": ("bends.tif", {}),
        "survey": ("survey.tif", {"overlays": terrain.read_points("survey.csv", crs=4326)}),
        "change": (made["change"], {}),
    }
    for name, (source, options) in maps.items():
        save(terrain.plot(source, figsize=_ONE, **options), f"recipe-{name}")
    save(terrain.plot(made["section"], figsize=(7, 2.4)), "recipe-profile")
    pairs = {
        "fill": {"The tiles": "tile-*.tif", "whole.tif": "whole.tif"},
        "terraces": {"stepped": made["stepped"], "mended": made["mended"]},
    }
    for name, sources in pairs.items():
        for ax, (title, source) in zip(panels(2, _TWO), sources.items(), strict=True):
            terrain.plot(source, ax, title=title, colorbar=False, vmax=1.2 if name == "terraces" else None)
            ax.label_outer()
        save(ax, f"recipe-{name}")


def kinds_of_curvature() -> None:
    kinds = ["profile", "tangential", "mean"]
    for ax, kind in zip(panels(3, (11, 3.4)), kinds, strict=True):
        bends = terrain.curvature(terrain.example_dem(), kind, crs=32616, resolution=6, bounds=_CLOSE_UP)
        terrain.plot(bends, ax, title=kind, vmin=-0.005, vmax=0.005, colorbar=kind == kinds[-1])
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
    ax.images[0].colorbar.set_label("curvature (1/m)")
    save(ax, "curvatures")


def learned_ridges() -> None:
    dem = terrain.example_dem()
    coarse = dem[1::3, 1::3]
    grid = terrain.resample(dem[165:231, 180:246], scale=6)
    sources = {
        "Every third height": (coarse, "guarded"),
        'The same, gradients="learned"': (coarse, "learned"),
        "All heights": (dem, "guarded"),
    }
    for ax, (title, (source, gradients)) in zip(panels(3, (10, 4.2)), sources.items(), strict=True):
        shade = terrain.hillshade(source, like=grid, gradients=gradients, exaggeration=2)
        terrain.plot(shade, ax, title=title, vmin=0, vmax=255, colorbar=False)
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
    save(ax, "learned")


def explorer() -> None:
    """A screenshot, taken as the browser tests take theirs."""
    from tests.views.lab import browser_page, jupyterlab, run_notebook, write_notebook

    cell = """import terrain
view = terrain.explore(terrain.example_dem(), height=400, contours=True, versus={"element": "linear"})
view.bounds = (-84.275, 36.585, -84.225, 36.6)
view.line = [(-84.272, 36.588), (-84.25, 36.597), (-84.232, 36.592)]
view"""
    write_notebook(Path("explorer.ipynb"), cell)
    with jupyterlab(Path.cwd()) as (address, token), browser_page() as page:
        run_notebook(page, address, token, "explorer.ipynb")
        page.locator(".terrain-scale").wait_for()
        page.wait_for_timeout(3000)
        page.locator(".terrain-map").hover(position={"x": 300, "y": 200})
        page.locator(".terrain-readout").wait_for()
        page.locator(".jp-OutputArea-output").first.screenshot(path=DOCS / "images/explorer.jpg", quality=82)


def main() -> None:
    matplotlib.use("agg")
    for draw in (beside_gdal, recipes, kinds_of_curvature, learned_ridges, explorer):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            draw()


if __name__ == "__main__":
    main()
