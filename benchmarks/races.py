"""The same work for terrain and for a peer. Each race builds its inputs when it is its turn."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
import rasterio
import xarray as xr
import xdem
import xrspatial
from rasterio.enums import Resampling
from rasterio.warp import reproject
from scipy.interpolate import CloughTocher2DInterpolator
from scipy.ndimage import map_coordinates

import terrain
from benchmarks.inputs import CELL, CRS, TRANSFORM, dem, scattered, transform_of, write_dem
from benchmarks.measuring import THREADS, Commands, Work, seconds, terrain_command

cv2.setNumThreads(THREADS)

HORN_TOLERANCE = 0.35
"""For a map that the peer makes with Horn's stencil."""


class Pair(NamedTuple):
    """Both give maps of one shape. Their RMS difference may be `tolerance` times the spread of the peer's values."""

    ours: Work
    peer: Work
    tolerance: float = 0.01
    least_valid: float = 0.85
    """The share of the pixels that must have a value in both."""


class Race(NamedTuple):
    work: str
    peer: str
    prepare: Callable[[Path], Pair]
    """Takes a folder for files."""


def _resample(source: xr.DataArray, **options: Any) -> Work:
    return partial(terrain.resample, source, threads=THREADS, **options)


def against_warp(_: Path, side: int, method: Resampling = Resampling.cubic, **target: Any) -> Pair:
    return warp_pair(dem(side), method, **target)


def warp_pair(source: xr.DataArray, method: Resampling, **target: Any) -> Pair:
    ours = _resample(source, **target)
    like = ours()
    shape = like.shape
    places = {
        "src_transform": transform_of(source),
        "src_crs": source.attrs["crs"],
        "dst_transform": transform_of(like),
        "dst_crs": target.get("crs", CRS),
        "dst_nodata": np.nan if "crs" in target else None,
    }
    # With a no-data value in the source GDAL would leave its fast path.
    options = {"resampling": method, "num_threads": THREADS}
    return Pair(ours, lambda: reproject(source.values, np.empty(shape, np.float32), **places, **options)[0])


def against_read(_: Path) -> Pair:
    source = dem(2000)
    file = rasterio.open("", "w+", "MEM", 2000, 2000, 1, CRS, TRANSFORM, "float32")
    file.write(source.values, 1)

    def read() -> Any:
        with rasterio.Env(GDAL_NUM_THREADS=THREADS):
            return file.read(1, out_shape=(8000, 8000), resampling=Resampling.cubic)

    return Pair(_resample(source, scale=4), read)


def against_opencv(_: Path, scale: float) -> Pair:
    source, side = dem(2000), round(2000 * scale)
    resize = partial(cv2.resize, source.values, (side, side), interpolation=cv2.INTER_CUBIC)
    return Pair(_resample(source, scale=scale), resize)


def against_our_default(_: Path, voids: float = 0, **method: Any) -> Pair:
    return Pair(_resample(dem(2000, voids), scale=4, **method), _resample(dem(2000), scale=4), 0.02)


def against_xarray_spatial(_: Path) -> Pair:
    source = dem(6000)
    # It uses more than one core only through dask.
    ways = [
        lambda: xrspatial.slope(source),
        lambda: xrspatial.slope(source.chunk(1000)).compute(num_workers=THREADS),
    ]
    return Pair(partial(terrain.slope, source, threads=THREADS), faster(ways), HORN_TOLERANCE)


def against_xdem(_: Path) -> Pair:
    source = dem(3000)
    names = ["slope", "aspect", "profile_curvature", "tangential_curvature"]

    def peer(engine: str) -> list[Any]:
        with warnings.catch_warnings(action="ignore"):
            return xdem.terrain.get_terrain_attribute(source.values, [*names, "max_curvature"], CELL, engine=engine)

    def ours() -> list[Any]:
        # xdem's stencil, so that the maps can be compared. It costs more than our default.
        maps = terrain.derive(source, [*names, "maximal_curvature"], gradients="florinsky", threads=THREADS)
        return list(maps.values())

    return Pair(ours, faster([partial(peer, "numba"), partial(peer, "scipy")]))


def against_map_coordinates(_: Path) -> Pair:
    source = dem(3000)
    rows, columns = np.random.default_rng(0).uniform(0, 2999, (2, 4_000_000))
    x, y = TRANSFORM.c + CELL * (columns + 0.5), TRANSFORM.f - CELL * (rows + 0.5)
    peer = partial(map_coordinates, source.values, np.array([rows, columns]), order=3, mode="mirror")
    return Pair(lambda: terrain.fit(source)(x, y), peer)


def against_quintic_spline(_: Path) -> Pair:
    source = dem(600)
    places = (np.mgrid[:2400, :2400] + 0.5) / 4 - 0.5
    peer = partial(map_coordinates, source.values, places, order=5, mode="mirror")
    return Pair(_resample(source, scale=4, element="alfeld-barnhill"), peer)


def against_clough_tocher(_: Path) -> Pair:
    x, y, z = scattered(500_000)
    centres = np.arange(2000) + 0.5

    def ours() -> Any:
        surface = terrain.fit_points(x, y, z, threads=THREADS)
        return terrain.resample(surface, bounds=(0, 0, 2000, 2000), resolution=1, threads=THREADS)

    return Pair(ours, lambda: CloughTocher2DInterpolator((x, y), z)(centres, centres[::-1, None]), 0.05)


def against_gdal_commands(folder: Path, program: str, to_slope: bool = False) -> Pair:
    source, ours, heights, slope = (folder / f"{name}.tif" for name in ("source", "ours", "heights", "slope"))
    write_dem(source, 3000)
    layout = ["-co", "TILED=YES", "-co", "COMPRESS=NONE"]
    threads = ["-multi", "-wo", f"NUM_THREADS={THREADS}"] if program == "gdalwarp" else []
    lines = [[program, "-q", "-r", "cubic", "-tr", 7.5, 7.5, *threads, *layout, source, heights]]
    lines += [["gdaldem", "slope", "-q", *layout, heights, slope]] if to_slope else []
    command = "slope" if to_slope else "resample"
    line = terrain_command(command, source, ours, "--res", 7.5, "--co", "COMPRESS=NONE", "--threads", THREADS)
    peer = Commands(lines, [heights, slope] if to_slope else [heights])
    return Pair(Commands([line], [ours]), peer, HORN_TOLERANCE if to_slope else 0.01)


def faster(ways: list[Work]) -> Work:
    best = min(ways, key=lambda way: min(seconds(way), seconds(way)))
    if isinstance(best, Commands):
        best.clean()
    return best


_ENLARGE, _WARP, _FILE = "2,000² enlarged 4 times", "rasterio warp, cubic", "Command: 3,000² to 12,000²"
_OPENCV, _DEFAULT = "OpenCV `resize`, cubic", "our default"

RACES = [
    Race(_ENLARGE, _WARP, partial(against_warp, side=2000, scale=4)),
    Race(_ENLARGE, "rasterio `read(out_shape=...)`, cubic", against_read),
    Race(_ENLARGE, _OPENCV, partial(against_opencv, scale=4)),
    Race("2,000² enlarged 3.3 times", _OPENCV, partial(against_opencv, scale=3.3)),
    Race("6,000² enlarged 1.1 times", _WARP, partial(against_warp, side=6000, scale=1.1)),
    Race("6,000², UTM to degrees", _WARP, partial(against_warp, side=6000, crs="EPSG:4326")),
    Race(
        "6,000² coarsened 4 times",
        "rasterio warp, average",
        partial(against_warp, side=6000, method=Resampling.average, scale=0.25),
    ),
    Race(
        "6,000² coarsened 3.3 times",
        "rasterio warp, average",
        partial(against_warp, side=6000, method=Resampling.average, scale=0.3),
    ),
    Race("Slope of 6,000²", "xarray-spatial", against_xarray_spatial),
    Race("Slope, aspect and three curvatures of 3,000²", "xdem, its faster engine", against_xdem),
    Race("4 million random points on 3,000²", "scipy `map_coordinates`, cubic", against_map_coordinates),
    Race("600² enlarged 4 times, `alfeld-barnhill`", "scipy `map_coordinates`, order 5", against_quintic_spline),
    Race("500,000 points to 2,000²", "scipy Clough–Tocher", against_clough_tocher),
    Race(_FILE, "`gdalwarp -r cubic -multi`", partial(against_gdal_commands, program="gdalwarp")),
    Race(_FILE, "`gdal_translate -r cubic`", partial(against_gdal_commands, program="gdal_translate")),
    Race(
        f"{_FILE}, to slope",
        "`gdalwarp`, then `gdaldem`",
        partial(against_gdal_commands, program="gdalwarp", to_slope=True),
    ),
    Race(f"{_ENLARGE}, 5% voids", _DEFAULT, partial(against_our_default, voids=0.05)),
    Race(f"{_ENLARGE}, `bounded`", _DEFAULT, partial(against_our_default, adjuster="bounded")),
    Race(f'{_ENLARGE}, `support="area"`', _DEFAULT, partial(against_our_default, support="area")),
    Race(f"{_ENLARGE}, `powell-sabin`", _DEFAULT, partial(against_our_default, element="powell-sabin")),
]
