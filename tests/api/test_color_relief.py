"""Colour reliefs, against gdaldem and matplotlib."""

import shutil
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from rasterio.enums import ColorInterp

import terrain
from tests.cli.running import call, write_dem
from tests.dems import dem, noise

RGBA = (ColorInterp.red, ColorInterp.green, ColorInterp.blue, ColorInterp.alpha)
NAMES = "white black red green blue yellow magenta cyan aqua grey gray orange brown purple violet indigo"
FILES = {
    "heights": "-20 0 0 255\n30,10,200,40,128\n70:250:240:0\n110\t255\t255\t255\nnv 0 0 0 0\n",
    "percentages": "# From the top\n100% white\n50% 190 185 135\n12.5% 0 90 0\n0% blue\nnv 9 8 7 6\n",
    "names": "".join(f"{10 * number - 40} {name}\n" for number, name in enumerate(NAMES.split())) + "nv black\n",
    "steps": "0 red\n50.2 red\n50.2 blue\n100 green\nnv 0 0 0 0\n",
    "the no-data value": "-999 0 0 0 0\n20 red\n100 blue\n",
    "around the no-data value": "-2000 white\n-999 0 0 0 0\n20 red\n100 blue\n",
}


@pytest.fixture(autouse=True)
def in_a_folder_with_a_dem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    heights = np.random.default_rng(0).integers(-100, 260, (40, 50)).astype(np.float32) / 2
    heights[5:9, 5:9] = -999
    write_dem("dem.tif", heights, nodata=-999)


def bands_in(path):
    with rasterio.open(path) as file:
        return file.read().astype(int)


@pytest.mark.skipif(not shutil.which("gdaldem"), reason="gdaldem is not installed")
@pytest.mark.parametrize(("name", "match"), [*((name, "blend") for name in FILES), ("heights", "nearest")])
def test_a_colour_file_gives_the_picture_of_gdaldem(name, match):
    Path("ramp.txt").write_text(FILES[name])
    flags = [] if match == "blend" else [f"-{match}_color_entry"]
    call(f"color-relief dem.tif ramp.txt ours.tif --match {match}")
    subprocess.run(["gdaldem", "color-relief", "-q", "-alpha", *flags, "dem.tif", "ramp.txt", "gdal.tif"], check=True)
    assert np.abs(bands_in("ours.tif") - bands_in("gdal.tif")).max() <= 1
    np.testing.assert_array_equal(terrain.color_relief("dem.tif", "ramp.txt", match=match), bands_in("ours.tif"))


def test_an_exact_match_colours_only_the_entries():
    Path("ramp.txt").write_text("1 red\n3 blue")
    picture = terrain.color_relief(dem(np.tile(np.arange(5, dtype=np.float32), (2, 1))), "ramp.txt", match="exact")
    assert picture.values[:, 0].T.tolist() == [[0] * 4, [255, 0, 0, 255], [0] * 4, [0, 0, 255, 255], [0] * 4]


def test_a_colour_map_gives_the_colours_of_matplotlib_to_any_attribute():
    slope = terrain.slope("dem.tif", units="percent").values.astype(float)
    picture = terrain.color_relief("dem.tif", "viridis", attribute="slope", units="percent", vmin=100, vmax=700)
    expected = matplotlib.colormaps["viridis"]((slope - 100) / 600, bytes=True)
    assert (picture.dims, picture.dtype) == (("band", "y", "x"), np.uint8)
    np.testing.assert_array_equal(picture, np.moveaxis(expected, -1, 0))
    assert [picture.attrs[key] for key in ("colored_by", "vmin", "vmax")] == ["slope", "100", "700"]


def test_a_map_of_slope_is_coloured_as_slope():
    slope = terrain.slope("dem.tif")
    np.testing.assert_array_equal(terrain.color_relief(slope), terrain.color_relief("dem.tif", attribute="slope"))
    with pytest.raises(terrain.OptionError, match="no heights to shade"):
        terrain.color_relief(slope, shade=True)


def test_our_tint_is_blue_below_zero_only():
    heights = terrain.read("dem.tif").values
    red, green, blue, alpha = terrain.color_relief("dem.tif").values
    is_blue = (blue > red) & (blue > green)
    assert is_blue[heights < -1].all()
    assert not is_blue[heights > 1].any()
    np.testing.assert_array_equal(alpha, np.where(np.isnan(heights), 0, 255))


def test_shade_darkens_the_far_side_lightens_the_near_one_and_leaves_level_ground():
    ridge = dem(np.tile(np.maximum(50 - 5 * np.abs(np.arange(40, dtype=np.float32) - 25), 0), (5, 1)))
    change = terrain.color_relief(ridge, shade=True).values.astype(int) - terrain.color_relief(ridge).values
    assert not change[:, :, :10].any()
    assert not change[3].any()
    assert (change[:3, :, 20] > 0).all()
    assert (change[:3, :, 30] < 0).all()


@pytest.mark.parametrize("output", ["a.tif", "a.png", "a.tif --driver COG"])
def test_the_file_is_a_picture_in_its_place(output):
    call(f"color-relief dem.tif {output} --shade")
    picture = terrain.color_relief("dem.tif", shade=True)
    terrain.write(picture, "b.tif")
    terrain.write(picture.chunk(20), "c.tif")
    for path in (output.split()[0], "b.tif", "c.tif"):
        with rasterio.open(path) as file, rasterio.open("dem.tif") as source:
            assert (file.colorinterp, file.nodata) == (RGBA, None)
            assert (file.transform, file.crs) == (source.transform, source.crs)
            np.testing.assert_array_equal(file.read(), picture)


def test_jpeg_needs_no_alpha():
    with pytest.raises(terrain.OptionError, match="--no-alpha"):
        call("color-relief dem.tif a.jpg")
    call("color-relief dem.tif a.jpg --no-alpha")
    assert bands_in("a.jpg").shape == (3, 40, 50)


def test_webp_may_leave_out_an_alpha_that_hides_nothing():
    picture = terrain.color_relief(dem(noise((9, 9))))
    terrain.write(picture, "a.webp", creation_options={"LOSSLESS": True})
    np.testing.assert_array_equal(bands_in("a.webp")[:3], picture[:3])


def test_chunks_tiles_and_layers_share_one_scale():
    source = dem(noise((30, 40)) + 5 * np.arange(40, dtype=np.float32), crs=32633, west=5e5)
    whole = terrain.color_relief(source, shade=True)
    for colours in (None, "gray"):
        lazy = terrain.color_relief(source.chunk(16), colours, shade=True)
        assert lazy.chunks
        np.testing.assert_array_equal(lazy, terrain.color_relief(source, colours, shade=True))
    Path("tiles").mkdir()
    terrain.write(source[:, :20], "tiles/west.tif")
    terrain.write(source[:, 20:], "tiles/east.tif")
    call("color-relief tiles out/ --shade")
    np.testing.assert_array_equal(np.dstack([bands_in("out/west.tif"), bands_in("out/east.tif")]), whole)
    layers = terrain.color_relief(xr.concat([source, source + 1000], "time"), "gray")
    assert layers.dims == ("time", "band", "y", "x")
    assert layers[0, 0].max() < 80 < 175 < layers[1, 0].min()


def test_outside_a_mask_it_is_transparent():
    triangle = shapely.Polygon([(500_000, 4_000_000), (500_300, 4_000_000), (500_300, 4_000_300)])
    inside = terrain.resample("dem.tif", mask=triangle).notnull()
    np.testing.assert_array_equal(terrain.color_relief("dem.tif", mask=triangle).sel(band="alpha"), 255 * inside)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"colors": "virids"}, "Unknown colour map"),
        ({"colors": "missing.txt"}, "colour file missing.txt cannot be read"),
        ({"colors": "dem.tif"}, "not text"),
        ({"vmin": 5, "vmax": 1}, "vmin must be less"),
        ({"match": "exact"}, "entries of a colour file"),
        ({"attribute": ["slope", "aspect"]}, "Unknown attribute"),
    ],
)
def test_refusals(keywords, words):
    with pytest.raises(terrain.TerrainError, match=words):
        terrain.color_relief("dem.tif", **keywords)
