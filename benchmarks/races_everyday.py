"""The jobs that people run on a downloaded tile: as commands against GDAL's, and in memory."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import rasterio
from rasterio.enums import Resampling

from benchmarks.inputs import CRS, TILE_SIDE, noisy_dem, write_downloaded
from benchmarks.measuring import THREADS, Commands, terrain_command
from benchmarks.races import HORN_TOLERANCE, Pair, Race, against_opencv, faster, warp_pair

_WARP = ["gdalwarp", "-q", "-multi", "-wo", f"NUM_THREADS={THREADS}"]
_LAYOUTS = {
    "plain": (["--co", "COMPRESS=NONE"], ["-co", "TILED=YES"]),
    "compressed": ([], ["-co", "TILED=YES", "-co", "COMPRESS=DEFLATE", "-co", "PREDICTOR=3", "-co", "ZLEVEL=1"]),
    "cog": (["--driver", "COG"], ["-of", "COG", "-co", "COMPRESS=DEFLATE", "-co", "PREDICTOR=YES", "-co", "LEVEL=1"]),
}
"""Our flags, and those that make GDAL write the same."""


def _ours(folder: Path, job: list[object], source: Path, layout: str) -> Commands:
    output = folder / "ours.tif"
    command, *flags = job
    line = terrain_command(command, source, output, *flags, *_LAYOUTS[layout][0], "--threads", THREADS)
    return Commands([line], [output])


def _gdal_flags(layout: str, threads: int) -> list[object]:
    return [*_LAYOUTS[layout][1], "--config", "GDAL_NUM_THREADS", threads]


def against_gdaldem(folder: Path, mode: str, side: int = TILE_SIDE, layout: str = "plain") -> Pair:
    source = write_downloaded(folder / "source.tif", noisy_dem(side))
    output = folder / "peer.tif"
    settings = (1, THREADS) if layout == "plain" else (THREADS,)
    lines = [["gdaldem", mode, "-q", *_gdal_flags(layout, threads), source, output] for threads in settings]
    peer = faster([Commands([line], [output]) for line in lines])
    return Pair(_ours(folder, [mode], source, layout), peer, HORN_TOLERANCE)


def against_gdalwarp(folder: Path, resolution: int, in_degrees: bool = True, to_slope: bool = False) -> Pair:
    source = write_downloaded(folder / "source.tif", noisy_dem(TILE_SIDE, in_degrees))
    heights = folder / "heights.tif"
    slope = folder / "slope.tif"
    method = "cubic" if resolution == 30 else "average"
    job = ["slope" if to_slope else "resample", "--crs", CRS, "--res", resolution]
    ours = _ours(folder, job, source, "plain")
    with rasterio.open(ours()) as ours_made:  # The two would round the bounds differently.
        grid = ["-t_srs", CRS, "-tr", resolution, resolution, "-te", *ours_made.bounds, "-dstnodata", "nan"]
    ours.clean()

    def peer(threads: int) -> Commands:
        flags = _gdal_flags("plain", threads)
        warp = [*_WARP, "-r", method, *grid, *flags, source, heights]
        if not to_slope:
            return Commands([warp], [heights])
        return Commands([warp, ["gdaldem", "slope", "-q", *flags, heights, slope]], [heights, slope])

    return Pair(ours, faster([peer(1), peer(THREADS)]), HORN_TOLERANCE if to_slope else 0.02)


def in_memory(_: Path, resolution: int, in_degrees: bool = True) -> Pair:
    method = Resampling.cubic if resolution == 30 else Resampling.average
    return warp_pair(noisy_dem(TILE_SIDE, in_degrees), method, crs=CRS, resolution=resolution)


_GDALDEM = "`gdaldem`"
_CUBIC = "`gdalwarp -r cubic`"
_AVERAGE = "`gdalwarp -r average`"

TILE_COMMANDS = [
    Race("Command: slope of a tile", _GDALDEM, partial(against_gdaldem, mode="slope")),
    Race("Command: hillshade of a tile", _GDALDEM, partial(against_gdaldem, mode="hillshade")),
    Race("Command: a 1″ tile to UTM at 30 m", _CUBIC, partial(against_gdalwarp, resolution=30)),
    Race("Command: a 1″ tile to UTM at 90 m", _AVERAGE, partial(against_gdalwarp, resolution=90)),
    Race(
        "Command: a 1″ tile to slope in UTM at 30 m",
        "`gdalwarp`, then `gdaldem`",
        partial(against_gdalwarp, resolution=30, to_slope=True),
    ),
    Race("Command: a 30 m tile to 100 m", _AVERAGE, partial(against_gdalwarp, resolution=100, in_degrees=False)),
]

RACES = [
    *TILE_COMMANDS,
    Race("Command: slope of a tile, compressed", _GDALDEM, partial(against_gdaldem, mode="slope", layout="compressed")),
    Race("Command: slope of a tile, as COG", _GDALDEM, partial(against_gdaldem, mode="slope", layout="cog")),
    Race("Command: slope of 10,000²", _GDALDEM, partial(against_gdaldem, mode="slope", side=10_000)),
    Race("Command: hillshade of 10,000²", _GDALDEM, partial(against_gdaldem, mode="hillshade", side=10_000)),
    *(
        Race(
            f"Command: slope of 10,000², {words}",
            _GDALDEM,
            partial(against_gdaldem, mode="slope", side=10_000, layout=layout),
        )
        for words, layout in (("compressed", "compressed"), ("as COG", "cog"))
    ),
    Race("A 1″ tile to UTM at 30 m", "rasterio warp, cubic", partial(in_memory, resolution=30)),
    Race("A 1″ tile to UTM at 90 m", "rasterio warp, average", partial(in_memory, resolution=90)),
    Race("A 30 m tile to 100 m", "rasterio warp, average", partial(in_memory, resolution=100, in_degrees=False)),
    Race("2,000² enlarged 2 times", "OpenCV `resize`, cubic", partial(against_opencv, scale=2)),
    Race("2,000² enlarged 3 times", "OpenCV `resize`, cubic", partial(against_opencv, scale=3)),
]
