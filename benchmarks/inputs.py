"""Real terrain, at any size."""

from __future__ import annotations

import os
from functools import cache
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

import terrain

DATA = Path(os.environ.get("TERRAIN_DATA", Path(__file__).parents[2] / "shared" / "data"))
CELL, CRS = 30.0, "EPSG:32616"
TRANSFORM = Affine(CELL, 0, 400_020, 0, -CELL, 4_100_010)
TILE_SIDE = 3601
_ONE_SECOND = Affine(1 / 3600, 0, -87 - 0.5 / 3600, 0, -1 / 3600, 47.5 + 0.5 / 3600)


def public_dems() -> list[Path]:
    """The DEMs that accuracy is measured on."""
    if not (DATA / "dems").is_dir():
        raise SystemExit("This needs real DEMs; set TERRAIN_DATA to a folder that has them in dems/.")
    return sorted(path for path in (DATA / "dems").iterdir() if path.suffix in (".tif", ".hgt", ".nc"))


@cache
def _example() -> NDArray[np.float32]:
    # Its cells are about three times as wide as ours, so this keeps its slopes.
    return terrain.example_dem().values / np.float32(3)


def mirrored(rows: range, columns: range) -> NDArray[np.float32]:
    """A part of the example DEM, mirrored without end."""
    down, across = (
        size - np.abs(np.asarray(indices) % (2 * size) - size)
        for indices, size in zip((rows, columns), np.subtract(_example().shape, 1), strict=True)
    )
    return _example()[down][:, across].copy()


def labelled(heights: NDArray[np.floating], transform: Affine = TRANSFORM, crs: str | None = CRS) -> xr.DataArray:
    rows, columns = (np.arange(size) + 0.5 for size in heights.shape)
    coordinates = {"y": transform.f + transform.e * rows, "x": transform.c + transform.a * columns}
    return xr.DataArray(heights, coordinates, ("y", "x"), attrs={"crs": crs} if crs else {})


def dem(side: int, voids: float = 0) -> xr.DataArray:
    """A square in UTM. A share of it is void, in discs with radii of 2 to 30 pixels."""
    heights, random = mirrored(range(side), range(side)), np.random.default_rng(0)
    lost = 0
    while lost < voids * heights.size:
        radius = int(random.integers(2, 31))
        top, left = random.integers(0, side - 2 * radius, 2)
        patch = heights[top : top + 2 * radius + 1, left : left + 2 * radius + 1]
        disc = (np.hypot(*np.ogrid[-radius : radius + 1, -radius : radius + 1]) <= radius) & ~np.isnan(patch)
        patch[disc], lost = np.nan, lost + disc.sum()
    return labelled(heights)


def noisy_dem(side: int, in_degrees: bool = False) -> xr.DataArray:
    """With 0.3 m of noise, so that it compresses as a real tile does. In degrees it has 1″ pixels, at 47° N."""
    heights = mirrored(range(side), range(side))
    heights += 0.3 * np.random.default_rng(0).standard_normal(heights.shape, np.float32)
    return labelled(heights, _ONE_SECOND, "EPSG:4326") if in_degrees else labelled(heights)


def transform_of(array: xr.DataArray) -> Affine:
    width, height = (float(axis[-1] - axis[0]) / (axis.size - 1) for axis in (array.x, array.y))
    return Affine(width, 0, float(array.x[0]) - width / 2, 0, height, float(array.y[0]) - height / 2)


def write_downloaded(path: Path, array: xr.DataArray) -> Path:
    """Laid out as a Copernicus tile is: DEFLATE blocks of 512, with a predictor."""
    rows, columns = array.shape
    place = {"width": columns, "height": rows, "crs": array.attrs["crs"], "transform": transform_of(array)}
    blocks = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "deflate", "predictor": 3}
    with rasterio.open(path, "w", count=1, dtype="float32", num_threads="all_cpus", **place, **blocks) as file:
        file.write(array.values, 1)
    return path


def scattered(count: int) -> tuple[NDArray[np.float64], ...]:
    """Random points on terrain, in a square of 2,000 units."""
    x, y = np.random.default_rng(0).uniform(0, 2000, (2, count))
    return x, y, map_coordinates(dem(501).values.astype(float), [y / 4, x / 4], order=1)


def write_dem(path: Path, side: int, filled: int | None = None) -> Path:
    """A tiled, uncompressed GeoTIFF. It is sparse but for the corner of `filled` pixels a side."""
    filled, nodata = (filled, np.nan) if filled else (side, None)
    layout = {"width": side, "height": side, "count": 1, "dtype": "float32", "crs": CRS, "transform": TRANSFORM}
    with rasterio.open(path, "w", tiled=True, sparse_ok=True, bigtiff="if_safer", nodata=nodata, **layout) as file:
        for top in range(0, filled, 1024):
            bottom = min(top + 1024, filled)
            file.write(mirrored(range(top, bottom), range(filled)), 1, window=((top, bottom), (0, filled)))
    return path
