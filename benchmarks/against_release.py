"""Times this checkout and an earlier commit in turn. Run: python -m benchmarks.against_release [COMMIT]"""

from __future__ import annotations

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import cycle
from pathlib import Path

import terrain
from benchmarks.inputs import dem, noisy_dem, write_downloaded
from benchmarks.measuring import THREADS, Commands, Work, in_turn, print_table, seconds

_CHECKOUT = Path(__file__).parents[1]
_RELEASE = "57275b3"
_ROUNDS = 5
_CALLS_ON_PATCHES = 400
_COMMANDS = {
    "Slope of 10,000², written raw": "slope --co COMPRESS=NONE",
    "Hillshade of 10,000², written raw": "hillshade --co COMPRESS=NONE",
    "Slope of 10,000², with DEFLATE": "slope",
    "Slope of 10,000², as a COG": "slope --driver COG",
}


def _slope_of(side: int, voids: float = 0) -> tuple[Work, int]:
    return partial(terrain.slope, dem(side, voids), threads=THREADS), 1


def _slopes_of_patches(count: int) -> tuple[Work, int]:
    """In turn, so that with several no call finds the grid of the one before."""
    whole = dem(64 + count)
    patches = cycle([whole[k : k + 64, k : k + 64] for k in range(count)])
    return lambda: [terrain.slope(next(patches)) for _ in range(_CALLS_ON_PATCHES)], _CALLS_ON_PATCHES


_IN_MEMORY = {
    "Slope of 6,000² in memory": partial(_slope_of, 6000),
    "The same with 0.2% voids": partial(_slope_of, 6000, 0.002),
    "Slope of 64² in memory": partial(_slopes_of_patches, 1),
    "The same, each at a new place": partial(_slopes_of_patches, _CALLS_ON_PATCHES),
}


def _serve(name: str) -> None:
    """For each line of input: do the work, and print the seconds of one call."""
    work, calls = _IN_MEMORY[name]()
    for _ in sys.stdin:
        print(statistics.median(seconds(work) for _ in range(3)) / calls, flush=True)


def _in_memory(name: str, environments: list[dict[str, str]]) -> list[float]:
    line = [sys.executable, "-P", "-m", __spec__.name, "--serve", name]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    children = [subprocess.Popen(line, env=environment, **pipes) for environment in environments]  # type: ignore[call-overload]

    def ask(child: subprocess.Popen) -> float:
        assert child.stdin is not None and child.stdout is not None
        print(file=child.stdin, flush=True)
        return float(child.stdout.readline())

    _, *rounds = [[ask(child) for child in children] for _ in range(_ROUNDS + 1)]
    for child in children:
        child.communicate()
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def rows(folder: Path, commit: str) -> Iterator[list[str]]:
    archive = subprocess.check_output(["git", "archive", commit, "terrain"], cwd=_CHECKOUT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    environments = [os.environ | {"PYTHONPATH": f"{root}{os.pathsep}{_CHECKOUT}"} for root in (_CHECKOUT, folder)]
    source = write_downloaded(folder / "source.tif", noisy_dem(10_000))
    out = folder / "out.tif"
    for name, job in _COMMANDS.items():
        command, *flags = job.split()
        line = [sys.executable, "-P", "-m", "terrain", command, source, out, *flags, "--threads", THREADS]
        both = [Commands([line], [out], environment) for environment in environments]
        for side in both:
            seconds(side)  # It compiles.
        yield _row(name, *in_turn(*both, fewest=_ROUNDS))
    for name in _IN_MEMORY:
        yield _row(name, *_in_memory(name, environments))


def _row(name: str, ours: float, earlier: float) -> list[str]:
    return [name, f"{ours:.3g}", f"{earlier:.3g}", f"**{earlier / ours:.3g}×**"]


def main() -> None:
    if sys.argv[1:2] == ["--serve"]:
        _serve(sys.argv[2])
        return
    commit = sys.argv[1] if sys.argv[1:] else _RELEASE
    with tempfile.TemporaryDirectory() as folder:
        print_table(["Work", "Ours, s", f"{commit}, s", "Speed"], rows(Path(folder), commit))


if __name__ == "__main__":
    main()
