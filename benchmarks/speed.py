"""Times terrain and its peers in turn, in one run. Run: python -m benchmarks.speed [WORD ...] [--chart FILE]"""

from __future__ import annotations

import argparse
import os
import platform
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

# Idle BLAS threads spin, which slows scipy's Clough–Tocher many times over.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import rasterio

from benchmarks.chart import COMMAND, draw_chart
from benchmarks.measuring import THREADS, Work, in_turn, peak_memory, print_table
from benchmarks.races import Pair, Race
from benchmarks.races_everyday import TILE_COMMANDS
from benchmarks.races_maps import density_of_lines
from terrain.threads import for_each

_PACKAGES = (
    "terrain-engine",
    "numba",
    "numpy",
    "scipy",
    "rasterio",
    "opencv-python-headless",
    "xarray-spatial",
    "xdem",
)
_HEADER = ["Work", "Peer", "Ours, s", "Peer, s", "Speed", "Of the limit", "Ours, MiB", "Peer, MiB"]


def all_races() -> list[Race]:
    """Every module here whose name begins with `races` has a list of them."""
    names = sorted(path.stem for path in Path(__file__).parent.glob("races*.py"))
    races = [race for name in names for race in import_module(f"benchmarks.{name}").RACES]
    return sorted(races, key=lambda race: (race.peer.startswith("our "), race.work.startswith(COMMAND)))


def maps_in(result: Any) -> list[Any]:
    if isinstance(result, Path) and result.suffix == ".gpkg":
        return [density_of_lines(result)]
    if isinstance(result, Path):
        with rasterio.open(result) as file:
            return [file.read(1, masked=True, out_dtype=np.result_type(file.dtypes[0], np.float32)).filled(np.nan)]
    return [np.asarray(part) for part in (result if isinstance(result, list) else [result])]


def checked_size(pair: Pair) -> list[int]:
    """The bytes of each map, once both sides are seen to make the same maps."""
    ours, theirs = maps_in(pair.ours()), maps_in(pair.peer())
    if [mine.shape for mine in ours] != [other.shape for other in theirs]:
        raise SystemExit("The two results differ in shape.")
    for mine, other in zip(ours, theirs, strict=True):
        mine, other = mine.ravel()[::7], other.ravel()[::7]
        both = np.isfinite(mine) & np.isfinite(other)
        mine, other = mine[both].astype(float), other[both].astype(float)
        if len(ours) > 1:  # xdem multiplies curvatures by 100, and its aspect may lie just across north.
            mine *= 100 if np.std(other) > 50 * np.std(mine) else 1
            mine += 360 * np.round((other - mine) / 360)
        misfit = np.sqrt(np.mean((mine - other) ** 2)) / np.std(other)
        if both.mean() < pair.least_valid or not misfit <= pair.tolerance:
            raise SystemExit(f"The results differ by {misfit:.3g} of their spread, on {both.mean():.0%} of the pixels.")
    return [mine.nbytes for mine in ours]


def allocate_and_fill(sizes: list[int]) -> Work:
    """What no program can beat: asking for the result's memory, and writing to it once on all threads."""

    def work() -> list[Any]:
        arrays = [np.empty(size, np.uint8) for size in sizes]
        for_each(lambda part: part.fill(1), [part for a in arrays for part in np.array_split(a, THREADS)], THREADS)
        return arrays

    return work


def run(races: list[Race], ratios: dict[Race, float]) -> Iterator[list[str]]:
    for race in races:
        with tempfile.TemporaryDirectory() as folder:
            pair = race.prepare(Path(folder))
            ours, peer, limit = in_turn(pair.ours, pair.peer, allocate_and_fill(checked_size(pair)))
            memory = [f"{peak_memory(work):,.0f}" for work in pair[:2]]
        ratios[race] = peer / ours
        speed = f"**{ratios[race]:.3g}×**"
        yield [race.work, race.peer, f"{ours:.3f}", f"{peer:.3f}", speed, f"{limit / ours:.0%}", *memory]


def describe_machine() -> str:
    info = Path("/proc/cpuinfo")
    names = (
        [line.split(":")[1] for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    )
    commands = subprocess.run(["gdalwarp", "--version"], capture_output=True, text=True).stdout.split(",")[0]
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return (
        f"{THREADS} threads on {names[0].strip() if names else platform.machine()}, {platform.system()}, "
        f"Python {platform.python_version()}, {packages}; GDAL {rasterio.__gdal_version__} in rasterio, and "
        f"{commands} for the commands.\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows that have one of these in their work or peer")
    parser.add_argument("--chart", type=Path, help="the picture to draw")
    arguments = parser.parse_args()
    races = [race for race in all_races() if any(word in race.work + race.peer for word in arguments.words or [""])]
    ratios: dict[Race, float] = {}
    try:
        print(describe_machine())
    except FileNotFoundError:
        raise SystemExit(
            "The benchmark needs GDAL's commands on the PATH; conda-forge's libgdal-core has them."
        ) from None
    print_table(_HEADER, run(races, ratios), text_columns=2)
    if all(race in ratios for race in TILE_COMMANDS):
        mean = statistics.geometric_mean(ratios[race] for race in TILE_COMMANDS)
        print(f"The geometric mean of the {len(TILE_COMMANDS)} everyday commands on a tile is {mean:.2f}×.\n")
    if arguments.chart:
        bars = [(race.work, race.peer, ratio) for race, ratio in ratios.items() if not race.peer.startswith("our ")]
        draw_chart(bars, arguments.chart)


if __name__ == "__main__":
    main()
