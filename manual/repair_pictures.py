"""Draws the repairs on real DEMs, which must be in $TERRAIN_DATA. Run: python -m manual.repair_pictures"""

from __future__ import annotations

import warnings
from collections.abc import Mapping

import matplotlib
import numpy as np
import xarray as xr

import terrain
from benchmarks.inputs import DATA
from manual.pictures import panels, save


def _side_by_side(name: str, shades: Mapping[str, xr.DataArray]) -> None:
    axes = panels(len(shades), (4 * len(shades), 4.2))
    for ax, (title, shade) in zip(axes, shades.items(), strict=True):
        ax.set_facecolor("tab:orange")
        ax.imshow(np.ma.masked_equal(shade.values, 0), cmap="gray", vmin=1, vmax=255)
        ax.set(title=title, xticks=[], yticks=[])
    save(axes[0], name)


def voids() -> None:
    dem = terrain.read(DATA / "dems" / "N44E005.hgt")
    grid = {"like": terrain.resample(dem[262:352, 945:1071], shape=(450, 450)), "altitude": 55}
    shades = {"N44E005.hgt": terrain.hillshade(dem, **grid), "fill=100": terrain.hillshade(dem, fill=100, **grid)}
    _side_by_side("repair-voids", shades)


def terraces() -> None:
    dem = terrain.read(DATA / "dems" / "slovenia_lidar_1m.tif")
    rounded = dem.copy(data=np.round(dem.values))
    grid = {"like": dem[300:680, 280:660], "exaggeration": 2, "azimuth": 290}
    shades = {
        "Whole metres": terrain.hillshade(rounded, **grid),
        "rounded_to=1": terrain.hillshade(rounded, rounded_to=1, **grid),
        "Before rounding": terrain.hillshade(dem, **grid),
    }
    _side_by_side("repair-terraces", shades)


def main() -> None:
    matplotlib.use("agg")
    warnings.filterwarnings("ignore", "Left .* unfilled")
    voids()
    terraces()


if __name__ == "__main__":
    main()
