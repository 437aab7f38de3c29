"""An area of interest, against gdalwarp."""

from __future__ import annotations

from pathlib import Path

import geopandas
import numpy as np
import shapely

from benchmarks.inputs import CRS, TILE_SIDE, noisy_dem, write_downloaded
from benchmarks.measuring import THREADS, Commands, terrain_command
from benchmarks.races import Pair, Race

_VERTICES = 5000


def against_cutline(folder: Path, side: int = TILE_SIDE) -> Pair:
    """The outline is as ragged as a catchment's, and covers about half of the tile."""
    dem = noisy_dem(side)
    source = write_downloaded(folder / "dem.tif", dem)
    angles = np.linspace(0, 2 * np.pi, _VERTICES, endpoint=False)
    radii = float(np.ptp(dem.x.values)) * (0.4 + 0.05 * np.sin(7 * angles) + 0.01 * np.sin(301 * angles))
    x = float(dem.x.mean()) + radii * np.cos(angles)
    y = float(dem.y.mean()) + radii * np.sin(angles)
    outline = folder / "outline.gpkg"
    geopandas.GeoSeries([shapely.Polygon(np.column_stack([x, y]))], crs=CRS).to_file(outline)
    ours = folder / "ours.tif"
    peer = folder / "peer.tif"
    options = ["--mask", outline, "--like", source, "--co", "COMPRESS=NONE", "--threads", THREADS]
    warp = ["gdalwarp", "-q", "-multi", "-wo", f"NUM_THREADS={THREADS}", "-dstnodata", "nan", "-co", "TILED=YES"]
    return Pair(
        Commands([terrain_command("resample", source, ours, *options)], [ours]),
        Commands([[*warp, "-cutline", outline, source, peer]], [peer]),
        least_valid=0.5,  # The outline holds just over half of its bounds.
    )


RACES = [Race("Command: a tile cut to an outline", "`gdalwarp -cutline`", against_cutline)]
