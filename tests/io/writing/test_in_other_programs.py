"""Writing from within another program, and through links."""

import os
import subprocess
import sys

import pytest
import rasterio
from numpy.testing import assert_array_equal

import terrain
from terrain.io.writing import convert
from tests.dems import dem, noise
from tests.io.rasters import names_in

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs shell scripts and links")

DEM = dem(noise((5, 7)), crs=32633, west=5e5)


@pytest.mark.parametrize("executable", ["qgis", "python3", "absent/python", "", None])
@pytest.mark.parametrize(("name", "driver"), [("a.tif", "COG"), ("a.nc", None)])
def test_any_format_is_written_where_sys_executable_is_not_python(tmp_path, monkeypatch, executable, name, driver):
    for program in ("qgis", "python3"):
        (tmp_path / program).write_text('#!/bin/sh\ntouch "$0.started"\n')
        (tmp_path / program).chmod(0o755)
    monkeypatch.setattr(sys, "executable", executable and str(tmp_path / executable))
    monkeypatch.setattr(convert, "_QUICK_COG_BYTES", 0)
    terrain.write(DEM, tmp_path / name, driver=driver)
    assert_array_equal(terrain.read(tmp_path / name), DEM)
    assert "qgis.started" not in names_in(tmp_path)


def test_a_small_cog_starts_no_process(tmp_path, monkeypatch):
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: pytest.fail("A process was started."))
    terrain.write(DEM, tmp_path / "a.tif", driver="COG")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"


def test_the_callers_settings_reach_the_process_that_converts(tmp_path):
    with rasterio.Env(GDAL_PAM_ENABLED=False):
        terrain.write(DEM, tmp_path / "a.asc")
    assert names_in(tmp_path) == ["a.asc", "a.prj"]


def test_overwriting_through_links_removes_what_was_derived_under_each_name(tmp_path):
    (tmp_path / "store").mkdir()
    terrain.write(DEM, tmp_path / "store" / "real.tif")
    (tmp_path / "middle.tif").symlink_to("store/real.tif")
    (tmp_path / "link.tif").symlink_to("middle.tif")
    for name in ("link.tif.ovr", "link.tif.aux.xml", "middle.tif.msk", "store/real.tif.ovr"):
        (tmp_path / name).write_text("old")
    terrain.write(2 * DEM, tmp_path / "link.tif", overwrite=True)
    assert (names_in(tmp_path), names_in(tmp_path / "store")) == (["link.tif", "middle.tif", "store"], ["real.tif"])
    assert_array_equal(terrain.read(tmp_path / "store" / "real.tif"), 2 * DEM)
