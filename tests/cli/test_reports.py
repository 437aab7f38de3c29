"""`terrain info` and `terrain profile`."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from affine import Affine
from pyproj import Geod, Transformer

from terrain.cli.main import cli
from terrain.errors import InputError, TerrainWarning
from tests.cli.running import NORTH, WEST, call, plane, plane_heights, write_dem
from tests.io.rasters import save

START, END = (WEST + 50, NORTH - 350), (WEST + 350, NORTH - 50)


@pytest.fixture
def info(capsys):
    def facts(arguments):
        call(f"info --json {arguments}")
        found = json.loads(capsys.readouterr().out)
        return found | {"suggestions": [advice["option"] for advice in found["suggestions"]]}

    return facts


@pytest.fixture
def profile(capsys):
    def table(*arguments):
        cli.main(["profile", "dem.tif", *arguments], standalone_mode=False)
        return np.genfromtxt(io.StringIO(capsys.readouterr().out), delimiter=",", names=True)

    return table


def test_info_on_a_dem_that_needs_nothing(info, capsys):
    write_dem("fine.tif", plane_heights() + np.float32(0.25))
    facts = info("fine.tif")
    assert (facts["shape"], facts["crs"], facts["z_unit"]) == ([40, 50], "EPSG:32633", "m")
    assert facts["ground_resolution"] == pytest.approx([10 / 0.9996] * 2)
    assert (facts["voids"], facts["whole_numbers"], facts["suggestions"]) == (0, False, [])
    call("info fine.tif")
    assert "40 rows, 50 columns\nCRS         WGS 84 / UTM zone 33N (EPSG:32633)" in capsys.readouterr().out


def test_info_on_whole_numbers_in_degrees_with_voids(info):
    heights = np.random.default_rng(0).integers(100, 900, (600, 30)).astype(np.int16)
    heights[510:515, :4] = -32768
    second = 1 / 3600
    save("srtm.tif", heights, crs="EPSG:4326", transform=Affine(second, 0, 5, 0, -second, 45), nodata=-32768)
    facts = info("srtm.tif")
    valid = heights[heights > 0]
    expected = [valid.min(), valid.max(), valid.mean(), valid.std()]
    assert [facts[name] for name in ("min", "max", "mean", "std")] == pytest.approx(expected, rel=1e-9)
    latitude = 45 - 300 * second
    width = Geod(ellps="WGS84").inv(5, latitude, 5 + second, latitude)[2]
    assert facts["ground_resolution"][0] == pytest.approx(width, rel=1e-6)
    assert facts["voids"] == 20
    assert facts["suggestions"] == ["--fill 100", "--rounded-to 1", "--crs utm --res 25"]


def test_info_on_nothing_but_voids_and_no_crs(info, capsys):
    write_dem("void.tif", np.full((3, 3), np.nan, np.float32), crs=None)
    facts = info("void.tif")
    assert (facts["min"], facts["crs"], facts["z_unit"], facts["voids"]) == (None, None, None, 9)
    assert facts["suggestions"] == ["--src-crs CRS", "--z-unit UNIT"]
    assert info("void.tif --src-crs EPSG:2227 --z-unit m")["suggestions"] == []
    call("info void.tif")
    assert "9 pixels (100%)" in capsys.readouterr().out


def test_info_on_points(info):
    x, y = np.random.default_rng(0).uniform(0, 100, (2, 400))
    np.savetxt("survey.csv", np.c_[x + WEST, y, x / 10], delimiter=",", header="x,y,z", comments="")
    facts = info("survey.csv --src-crs EPSG:32633")
    assert (facts["points"], facts["suggestions"]) == (400, ["--res 5"])
    assert facts["max"] == pytest.approx(x.max() / 10)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.tif", "words", "not a raster"),
        ("a.txt", "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3", "promises 4"),
        ("a.csv", "x,y,z\n0,0,1\n0,1,2\n0,5,3", "on one line"),
    ],
)
def test_info_names_the_cause(name, text, message):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=message):
        call(f"info {name}")


def write_lines(name, *lines):
    to_degrees = Transformer.from_crs(32633, 4326, always_xy=True).transform
    coordinates = [[to_degrees(*point) for point in line] for line in lines]
    Path(name).write_text(json.dumps({"type": "MultiLineString", "coordinates": coordinates}))


@pytest.mark.parametrize("line", ["LINESTRING({} {}, {} {})", "{},{} {},{}", "line.csv", "line.geojson"])
def test_a_profile_of_a_plane(profile, line):
    np.savetxt("line.csv", [START, END], delimiter=",", header="x,y", comments="")
    write_lines("line.geojson", [START, END])
    table = profile(line.format(*START, *END), "--spacing", "100", "--units", "percent")
    assert table.dtype.names == ("distance", "x", "y", "elevation", "slope")
    np.testing.assert_allclose(table["distance"], [0, 100, 200, 300, 400, 300 * 2**0.5 / 0.9996], rtol=1e-6)
    np.testing.assert_allclose(table["elevation"], plane(table["x"], table["y"]), atol=1e-3)
    np.testing.assert_allclose(table["slope"], 50 * 0.9996, atol=1e-2)


def test_several_lines_are_numbered(profile):
    write_lines("lines.geojson", [START, END], [(WEST + 50, NORTH - 50), END])
    table = profile("lines.geojson", "--spacing", "250", "-a", "elevation")
    assert table["line"].tolist() == [1, 1, 1, 2, 2, 2]
    assert table["distance"][3] == 0


def test_a_line_that_misses_gives_empty_fields(profile):
    with pytest.warns(TerrainWarning, match="meets no heights"):
        table = profile("LINESTRING(0 0, 10 10)")
    assert np.isnan(table["elevation"]).all()
