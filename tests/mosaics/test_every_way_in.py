"""Each function, command and view gives for tiles what it gives for one joined file."""

import json
from pathlib import Path

import geopandas
import matplotlib.pyplot as plt
import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import terrain
from tests.cli.running import call
from tests.io.rasters import save
from tests.tiles import cut, hills

HEIGHTS = hills((40, 50))
HEIGHTS[17:23, 21:28] = np.nan  # A void on the corner of four tiles.
LINE = [(500_020, 3_999_980), (500_450, 3_999_650)]


@pytest.fixture(autouse=True)
def tiles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("joined.tif", HEIGHTS)
    return cut(Path("tiles"), HEIGHTS, (0, 20, 40), (0, 24, 50))


@pytest.mark.parametrize("name", ["fill", "color_relief", "tpi", "tri", "roughness", "hillshade"])
def test_maps(tiles, name):
    function = getattr(terrain, name)
    expected = function("joined.tif")
    xr.testing.assert_identical(function(Path("tiles").glob("*")), expected)
    assert_array_equal(function([terrain.read(tile) for tile in tiles]), expected)
    assert_allclose(function(terrain.read("tiles", chunks=16)), expected, atol=1e-3)


def test_contours():
    assert terrain.contours("tiles", 20).equals(terrain.contours("joined.tif", 20))


@pytest.mark.parametrize("name", ["plot", "plot_3d"])
def test_pictures(name):
    pictures = []
    for source in (Path("tiles").glob("*"), "joined.tif"):
        plt.close("all")
        getattr(terrain, name)(source)
        plt.gcf().canvas.draw()
        pictures.append(np.array(plt.gcf().canvas.buffer_rgba()))
    plt.close("all")
    assert_array_equal(*pictures)


@pytest.mark.parametrize("command", ["fill", "color-relief", "tpi --radius 3", "derive -a aspect -a tri --fill 9"])
def test_commands_into_a_folder(tiles, command):
    call(f"{command} joined.tif whole.tif")
    call(f"{command} tiles out/")
    with rasterio.open("whole.tif") as whole:
        for tile in tiles:
            with rasterio.open(f"out/{tile.name}") as part:
                assert_allclose(part.read(), whole.read(window=whole.window(*part.bounds)), atol=1e-3)


def test_contours_into_a_folder():
    call("contour joined.tif whole.gpkg --interval 20")
    call("contour tiles out/ --interval 20")
    lengths = [geopandas.read_file(path).length.sum() for path in Path("out").iterdir()]
    assert len(lengths) == 4
    assert sum(lengths) == pytest.approx(geopandas.read_file("whole.gpkg").length.sum())


def test_reports(capsys):
    Path("line.geojson").write_text(geopandas.GeoSeries.from_wkt([f"LINESTRING {_wkt(LINE)}"], crs=32633).to_json())
    profiles = []
    ranges = []
    for source in ("tiles", "joined.tif"):
        call(f"profile {source} line.geojson")
        profiles.append(capsys.readouterr().out)
        call(f"info {source} --json")
        ranges.append({**json.loads(capsys.readouterr().out), "files": None})
    assert profiles[0] == profiles[1] != ""
    assert ranges[0] == ranges[1]


def _wkt(line):
    return f"({', '.join(f'{x} {y}' for x, y in line)})"
