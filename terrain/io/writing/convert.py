"""Runs the copy of a GeoTIFF to another format.

GDAL copies in one call that nothing can interrupt, so a long copy runs in a process of its own where it can.
"""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from terrain.errors import OutputError, warn
from terrain.io.gdal.settings import CallersSettings, configured
from terrain.io.writing.copying import Job, Outcome, copy
from terrain.process import take_over_the_process

_QUICK_COG_BYTES = 128 * 2**20
"""Up to this size a copy is over in a second or two, of which starting Python would be a large part."""
_PYTHON = re.compile(r"(?i)(?:python|pypy)[\d.]*[a-z_]{0,2}(?:\.exe)?")
_STARTED = "terrain has started"


def convert(source: Path, target: Path, driver: str, options: dict[str, str], shown: str) -> None:
    job = Job(str(source), str(target), driver, options)
    is_quick = driver == "COG" and source.stat().st_size <= _QUICK_COG_BYTES
    outcome = None if is_quick else _in_another_process(job)
    failure, warnings = outcome or copy(job)
    if failure is not None:
        raise OutputError(
            f"Cannot write {shown} as {driver}: {failure.replace(job.target, shown)}; try a GeoTIFF (.tif)."
        )
    for line in dict.fromkeys(warnings):
        warn(f"Writing {shown}: {line.replace(job.target, shown)}")


def _in_another_process(job: Job) -> Outcome | None:
    """None if there is no Python to run it. In QGIS or a frozen program, `sys.executable` is that program."""
    if getattr(sys, "frozen", False) or not _PYTHON.fullmatch(os.path.basename(sys.executable or "")):
        return None
    package_folder = str(Path(__file__).parents[3])
    search_path = os.pathsep.join([package_folder, *filter(None, map(str, sys.path))])
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=json.dumps([job, CallersSettings.now()]).encode(),
            env={**os.environ, "PYTHONPATH": search_path},
            capture_output=True,
            check=False,
        )
    except OSError:
        return None
    lines = child.stdout.decode(errors="replace").splitlines()
    if _STARTED not in lines:
        return None
    if child.returncode != 0:
        return Outcome(f"GDAL stopped with status {child.returncode}", [])
    return Outcome(*json.loads(next(line for line in reversed(lines) if line.startswith("["))))


def _serve() -> None:
    take_over_the_process()
    job, settings = json.load(sys.stdin)
    print(_STARTED, flush=True)
    with configured(settings):
        outcome = copy(Job(*job))
    print(f"\n{json.dumps(outcome)}")


if __name__ == "__main__":
    _serve()
