"""Many tiles into a folder, against as many runs of gdaldem, which leave a seam around each tile."""

from __future__ import annotations

import subprocess
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
from affine import Affine

from benchmarks.inputs import TILE_SIDE, TRANSFORM, labelled, mirrored, write_downloaded
from benchmarks.measuring import THREADS, Commands, terrain_command
from benchmarks.races import HORN_TOLERANCE, Pair, Race


class _SideBySide(Commands):
    """Programs that run one to a core."""

    def __call__(self) -> Path:
        with ThreadPoolExecutor(THREADS) as pool:
            list(pool.map(lambda line: subprocess.run(list(map(str, line)), check=True), self.lines))
        return self.outputs[-1]


def write_tiles(folder: Path, across: int, side: int) -> list[Path]:
    """A square of tiles with 0.3 m of noise. Neighbours share an edge row, as those of SRTM do."""
    folder.mkdir()
    random = np.random.default_rng(0)
    paths = []
    for row, column in product(range(across), repeat=2):
        top = row * (side - 1)
        left = column * (side - 1)
        heights = mirrored(range(top, top + side), range(left, left + side))
        heights += 0.3 * random.standard_normal(heights.shape, np.float32)
        tile = labelled(heights, TRANSFORM @ Affine.translation(left, top))
        paths.append(write_downloaded(folder / f"{row}_{column}.tif", tile))
    return paths


def against_gdaldem(folder: Path, across: int = 4, side: int = TILE_SIDE) -> Pair:
    tiles = write_tiles(folder / "tiles", across, side)
    ours = folder / "ours"
    peer = folder / "peer"
    peer.mkdir()
    line = terrain_command("slope", *tiles, f"{ours}/", "--co", "COMPRESS=NONE", "--threads", THREADS)
    lines = [["gdaldem", "slope", "-q", "-co", "TILED=YES", tile, peer / tile.name] for tile in tiles]
    return Pair(
        Commands([line], [ours / tile.name for tile in tiles]),
        _SideBySide(lines, [peer / tile.name for tile in tiles]),
        HORN_TOLERANCE,
    )


RACES = [Race("Command: slope of 16 tiles into a folder", "`gdaldem`, two at a time", against_gdaldem)]
