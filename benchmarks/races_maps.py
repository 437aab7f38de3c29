"""The indices, the colour relief and contours, against gdaldem and gdal_contour."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import geopandas
import numpy as np
import shapely
from numpy.typing import NDArray

from benchmarks.inputs import CELL, TRANSFORM, write_dem
from benchmarks.measuring import THREADS, Commands, terrain_command
from benchmarks.races import Pair, Race

_SIDE = 10_000
_RAMP = "70 0 90 40\n150 200 210 120\n250 150 90 50\n360 white\n"


def against_gdaldem(folder: Path, mode: str, side: int = _SIDE) -> Pair:
    """Neither compresses, since gdaldem does not."""
    source = write_dem(folder / "dem.tif", side)
    ours = folder / "ours.tif"
    peer = folder / "peer.tif"
    inputs = [source]
    flags = ["-q", "-co", "TILED=YES"]
    if mode == "color-relief":
        inputs.append(folder / "ramp.txt")
        inputs[-1].write_text(_RAMP)
        flags.append("-alpha")
    line = terrain_command(mode.lower(), *inputs, ours, "--co", "COMPRESS=NONE", "--threads", THREADS)
    return Pair(Commands([line], [ours]), Commands([["gdaldem", mode, *flags, *inputs, peer]], [peer]))


def against_gdal_contour(folder: Path, interval: float, side: int = _SIDE) -> Pair:
    """The base keeps the levels off the DEM's own heights, since we break ties the other way."""
    source = write_dem(folder / "dem.tif", side)
    ours = folder / "ours.gpkg"
    peer = folder / "peer.gpkg"
    line = terrain_command("contour", source, ours, "--interval", interval, "--base", 0.1, "--threads", THREADS)
    peer_line = ["gdal_contour", "-q", "-a", "elevation", "-i", interval, "-off", 0.1, source, peer]
    return Pair(Commands([line], [ours]), Commands([peer_line], [peer]), tolerance=0.15)


def density_of_lines(path: Path) -> NDArray[np.float64]:
    """Their length in each square of 50 pixels in the DEM's first corner, so that two files can be compared."""
    edges = np.arange(0, 501, 50) * CELL
    x = TRANSFORM.c + edges
    y = TRANSFORM.f - edges
    lines = geopandas.read_file(path, bbox=(x[0], y[-1], x[-1], y[0])).geometry
    squares = shapely.box(x[:-1], y[1:, None], x[1:], y[:-1, None])
    return np.array([[lines.clip_by_rect(*square.bounds).length.sum() for square in row] for row in squares])


RACES = [
    *(
        Race(f"Command: `{mode.lower()}` of 10,000²", f"`gdaldem {mode}`", partial(against_gdaldem, mode=mode))
        for mode in ("TPI", "TRI", "roughness", "color-relief")
    ),
    Race("Command: contours of 10,000², every 50 m", "`gdal_contour`", partial(against_gdal_contour, interval=50)),
]
