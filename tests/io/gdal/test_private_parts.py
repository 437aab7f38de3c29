"""We lean on a few parts of rasterio that are not public. Without them all still works, and that is said once."""

import subprocess
import sys

import pytest

from terrain.io.gdal import c_api

SCRIPT = """
import sys, warnings
import rasterio, rasterio.features, rasterio.shutil, rasterio.vrt, rasterio.warp
for name in ("rasterio._err", "rasterio._base"):
    sys.modules[name] = None
with warnings.catch_warnings(record=True) as said:
    import terrain
    warnings.simplefilter("always", terrain.TerrainWarning)
    for _ in range(2):
        terrain.write(terrain.example_dem(), "a.tif", overwrite=True)
        assert (terrain.read("a.tif") == terrain.example_dem()).all()
for warning in said:
    if warning.category is terrain.TerrainWarning:
        print(warning.message)
"""


def test_files_are_read_and_written_without_them(tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    said = done.stdout.splitlines()
    assert (done.stderr, len(said), len(set(said))) == ("", 2, 2)
    assert all(line.startswith("This version of rasterio differs") for line in said)


@pytest.mark.parametrize("name", ["https://a.example/b.tif?c=1", "s3://a/b.tif", "/vsigs/a/b.tif", "a/b.tif"])
def test_urls_get_the_same_names(name, monkeypatch):
    expected = c_api.gdal_path(name)
    monkeypatch.setattr(c_api, "private_part", lambda *_: None)
    assert c_api.gdal_path(name) == expected
