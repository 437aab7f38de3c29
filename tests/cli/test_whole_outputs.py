"""Status 0 means that every byte was written, under the name that was given, from these inputs and options."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr

import terrain
from terrain.engine import into_files
from terrain.io.writing.atomic import remove_leftovers, replacing
from tests.cli.running import CELL, NORTH, WEST, plane_heights, spawn, write_dem
from tests.dems import dem, noise

posix = pytest.mark.skipif(os.name != "posix", reason="needs resource limits, links and locks")

CUT_SHORT = """
import os, resource, sys, terrain
def write(name):
    command = "contour" if name.startswith("lines") else "plot" if name.startswith("picture") else "slope"
    terrain.run(command, "dem.tif", f"out/{name}", overwrite=True)
def contents():
    return {name: open(f"out/{name}", "rb").read() for name in os.listdir("out")}
for name in sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
    write(name)
    good = contents()
    for limit in (len(good[name]) // 2, len(good[name]) - 200, len(good[name]) - 3):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
        try:
            write(name)
            print(name, limit, "was taken for whole")
        except terrain.OutputError:
            pass
        if contents() != good:
            print(name, limit, "did harm")
"""
FORMATS = {
    "lines": "gpkg shp geojson geojsonl kml dxf csv gml fgb",
    "map": "tif cog nc asc img gpkg flt xyz",
    "picture": "png jpg pdf svg",
}


@posix
@pytest.mark.parametrize("kind", FORMATS)
def test_a_file_that_is_cut_short_replaces_nothing(kind):
    write_dem("dem.tif", noise((60, 70)))
    os.mkdir("out")
    names = [f"{kind}.{extension}" for extension in FORMATS[kind].split()]
    done = subprocess.run([sys.executable, "-c", CUT_SHORT, *names], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


@posix
@pytest.mark.parametrize("extension", ["geojson", "gpkg", "shp", "SHP"])
@pytest.mark.parametrize("stem", ["new!lines", "site!/lines", "lines;2", "what?", "l" * 246])
def test_a_name_is_a_name_in_and_out(stem, extension):
    os.mkdir("site!")
    other = Path(f"lines.{extension}")
    other.write_text("precious")
    (path,) = terrain.run("contour", "dem.tif", f"{stem}.{extension}", interval=50)
    assert other.read_text() == "precious" and path.is_file()
    points = terrain.read_points(path)
    assert points.crs == "EPSG:32633" and set(points.z) == {850, 900, 950, 1000, 1050, 1100}


def test_an_option_that_the_format_lacks_is_named():
    with pytest.raises(terrain.OptionError, match="GPKG has no creation option 'COMPRESS'"):
        terrain.run("contour", "dem.tif", "a.gpkg", creation_options={"COMPRESS": "LZW"})
    assert os.listdir() == ["dem.tif"]


def test_kml_needs_a_crs_and_has_metres():
    write_dem("plain.tif", plane_heights(), crs=None)
    with pytest.raises(terrain.OptionError, match="KML holds only longitudes"):
        terrain.run("contour", "plain.tif", "a.kml")
    terrain.run("contour", "dem.tif", "a.kml", levels=[1000], has_z=True, z_unit="ft")
    assert shapely.get_coordinates(gpd.read_file("a.kml").geometry, include_z=True)[:, 2] == pytest.approx(304.8)


@pytest.fixture
def tiles():
    os.mkdir("t")
    whole = dem(noise((20, 60)), CELL, "EPSG:32633", WEST, NORTH)
    for k in range(3):
        terrain.write(whole[:, 20 * k : 20 * k + 20], f"t/{k}.tif")
    return whole


def test_files_of_a_run_with_other_options_are_named(tiles):
    first = (WEST + 20, NORTH - 100, WEST + 100, NORTH)
    terrain.run("slope", "t", "out/")
    terrain.run("slope", "t", "out/", bounds=first, overwrite=True)
    with pytest.warns(terrain.TerrainWarning, match=r"1\.tif \(with 1 more\) was made with other options"):
        terrain.run("slope", "t", "out/", bounds=first, units="percent", overwrite=True)


def test_two_runs_at_once_both_finish(tiles, monkeypatch):
    stream = into_files._stream

    def with_another_run_meanwhile(*arguments):
        monkeypatch.setattr(into_files, "_stream", stream)
        terrain.run("slope", "t", "out/")
        stream(*arguments)

    monkeypatch.setattr(into_files, "_stream", with_another_run_meanwhile)
    np.testing.assert_allclose(terrain.read(terrain.run("slope", "t", "out/", threads=1)), terrain.slope(tiles), 1e-6)
    assert sorted(os.listdir("out")) == ["0.tif", "1.tif", "2.tif"]


@posix
def test_only_what_a_dead_run_left_is_removed():
    with replacing("a.txt", overwrite=False) as made:
        made.write_text("alive")
        dead = shutil.copytree(made.parent, ".terrain-0123456789ab")
        remove_leftovers(Path())
        assert not os.path.exists(dead)
    assert Path("a.txt").read_text() == "alive"


def test_a_name_that_the_code_page_lacks_is_printed():
    os.rename("dem.tif", "Łódź.tif")
    done = spawn("info", "Łódź.tif", env=os.environ | {"PYTHONIOENCODING": "cp1252"}, encoding="cp1252")
    assert done.returncode == 0 and re.search(r"\\u0141ód\\u017a\.tif", done.stdout)


@pytest.mark.parametrize("options", [{}, {"FORMAT": "NC", "WRITE_BOTTOMUP": "YES"}], ids=["new", "as in 0.2.0"])
def test_netcdf_has_one_grid_for_all_readers(options):
    names = ["slope", "elevation", "aspect"]
    terrain.run("derive", "dem.tif", "a.nc", attributes=names, creation_options=options)
    expected = terrain.derive("dem.tif", names)
    for number, name in enumerate(names, 1):
        np.testing.assert_array_equal(terrain.read("a.nc", band=number), expected[name])
    if not options:
        assert Path("a.nc").read_bytes()[:4] == b"\x89HDF"
        with xr.open_dataset("a.nc", decode_coords="all") as opened:
            assert opened.rio.bounds() == expected.rio.bounds() and opened.rio.crs == "EPSG:32633"
            np.testing.assert_array_equal(opened["elevation"], expected["elevation"])
