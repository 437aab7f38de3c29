import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rasterio

import terrain
from tests.cli.running import COMMAND, plane_heights, spawn


def imported_by(line):
    """Verbose mode names each module that was really loaded, and not those that were only tried."""
    result = spawn(*line.split(), env=os.environ | {"PYTHONVERBOSE": "1"})
    assert result.returncode == 0
    return set(re.findall(r"^import '(\w+)", result.stderr, re.MULTILINE))


@pytest.mark.parametrize("line", ["--help", "derive --help"])
def test_help_imports_nothing_heavy(line):
    modules = imported_by(line)
    assert "click" in modules
    assert not modules & {"numpy", "numba", "rasterio", "pyproj", "rich"}


@pytest.mark.parametrize("line", ["resample dem.tif out.tif --crs EPSG:4326", "slope dem.tif out.tif --scale 1.5"])
def test_raster_commands_import_only_what_they_use(line):
    first = imported_by(line)
    assert "rasterio" in first
    assert not first & {"xarray", "scipy", "matplotlib", "pandas", "dask", "rich"}
    assert "numba" not in imported_by(f"{line} --overwrite")


def test_a_mask_needs_no_pandas():
    ring = [[14, 35], [16, 35], [15, 38], [14, 35]]
    Path("area.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    modules = imported_by("resample dem.tif out.tif --mask area.geojson")
    assert "pyogrio" in modules
    assert not modules & {"pandas", "geopandas"}


PLUG_IN = """
import numpy as np
from scipy import linalg

class Tilted:
    halo = 0

    def gradients(self, z, x, y):
        return np.full_like(z, linalg.norm([3, 4])), np.zeros_like(z)
"""


def test_a_plug_in_may_still_use_scipy(folder):
    (folder / "tilted.py").write_text(PLUG_IN)
    (record := folder / "tilted-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: tilted\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[terrain.gradients]\ntilted = tilted:Tilted\n")
    result = spawn("derive", "dem.tif", "out.tif", "-a", "dzdx", "--gradients", "tilted", "--distances", "map")
    assert result.stderr == ""
    with rasterio.open("out.tif") as file:
        np.testing.assert_allclose(file.read(1), 5, rtol=1e-5)


def test_it_runs_where_no_cache_can_be_written(folder):
    # Permissions do not bind root, but a file in the place of each cache folder stops anyone.
    package = folder / "site" / "terrain"
    shutil.copytree(Path(terrain.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for path in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (path / "__pycache__").touch()
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_"))}
    environment |= {"PYTHONPATH": str(package.parent), "HOME": os.devnull}
    result = spawn("resample", "dem.tif", "out.tif", env=environment)
    assert (result.returncode, result.stderr) == (0, "")
    assert not list(folder.rglob("*.nbc"))
    with rasterio.open("out.tif") as file:
        np.testing.assert_array_equal(file.read(1), plane_heights())


def on_a_terminal(line, environment):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen([*COMMAND, *line.split()], stderr=terminal, env=environment) as process:
        os.close(terminal)
        try:
            while chunk := os.read(screen, 4096):
                shown += chunk
        except OSError:  # How Linux reports the end.
            pass
    os.close(screen)
    assert process.returncode == 0
    return shown.decode()


def test_a_terminal_shows_progress_and_only_real_compiling(folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "TERM": "xterm"}
    line = "resample dem.tif [red]out.tif --scale 2 --overwrite"
    first, second = on_a_terminal(line, environment), on_a_terminal(line, environment)
    assert (first.count("Compiling"), second.count("Compiling")) == (1, 0)
    assert "[red]out.tif" in second and "100%" in second
    assert on_a_terminal(f"{line} --quiet", environment) == ""
