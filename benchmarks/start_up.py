"""How long a command takes on a small DEM. Run: python -m benchmarks.start_up"""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.inputs import write_dem
from benchmarks.measuring import Commands, in_turn, print_table, seconds, terrain_command

_JOBS = ["resample --scale 4", "slope", "curvature --scale 4", "resample --crs EPSG:4326", "hillshade --scale 0.5"]


def rows(folder: Path) -> Iterator[list[str]]:
    source, out, cache = write_dem(folder / "dem.tif", 300), folder / "out.tif", folder / "cache"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    least = Commands([[sys.executable, "-c", "import rasterio, pyproj"]])
    least()
    for job in _JOBS:
        name, *flags = job.split()
        command = Commands([terrain_command(name, source, out, *flags)], [out], environment)
        shutil.rmtree(cache, ignore_errors=True)
        first = seconds(command)
        later, unit = in_turn(command, least)
        yield [f"`{job}`", f"{first:.1f}", f"{first / unit:.1f}×", f"{later:.2f}", f"{later / unit:.2f}×"]


def main() -> None:
    print("Commands on 300² pixels, and as multiples of importing rasterio and pyproj.\n")
    with tempfile.TemporaryDirectory() as folder:
        print_table(["Command", "First run, s", "Multiple", "Later, s", "Multiple"], rows(Path(folder)))


if __name__ == "__main__":
    main()
