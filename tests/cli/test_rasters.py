import math

import numpy as np
import pytest
import rasterio

import terrain
from tests.agreement import assert_agree
from tests.cli.running import NORTH, WEST, call, plane_heights, plane_on, write_dem
from tests.shared_data import DATA, needs_data


def read(path="out.tif"):
    with rasterio.open(path) as file:
        return file.read()


@pytest.mark.parametrize(
    ("flags", "shape", "resolution"),
    [
        ("--res 2.5", (160, 200), (2.5, 2.5)),
        ("--res 5,20", (20, 100), (5, 20)),
        ("--scale 2", (80, 100), (5, 5)),
        ("--shape 80,250", (80, 250), (2, 5)),
        ("--like dem.tif --adjuster none", (40, 50), (10, 10)),
        (f"--bounds {WEST + 100} {NORTH - 200} {WEST + 400} {NORTH - 100}", (10, 30), (10, 10)),
    ],
)
def test_resample_puts_the_plane_on_the_grid_asked_for(flags, shape, resolution):
    call(f"resample dem.tif out.tif {flags}")
    with rasterio.open("out.tif") as file:
        assert (file.shape, file.res, file.crs.to_epsg()) == (shape, resolution, 32633)
        np.testing.assert_allclose(file.read(1), plane_on(file), atol=1e-3)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("slope", math.degrees(math.atan(0.5))),
        ("slope --units percent", 50),
        ("slope --units percent --z-unit ft", 50 * 0.3048),
        ("aspect", 180 + math.degrees(math.atan2(3, 4))),
        ("curvature --kind profile", 0),
        ("hillshade --altitude 90", round(1 + 254 / math.sqrt(1.25))),
        ("hillshade --azimuth 0 --altitude 45 --exaggeration 2", round(1 + 254 * 0.2 / 2)),
    ],
)
def test_maps_of_the_plane(command, expected):
    call(f"{command} dem.tif out.tif --distances map")
    np.testing.assert_allclose(read(), expected, atol=2e-3)


def test_derive_names_its_bands_in_order():
    call("derive dem.tif out.tif -a dzdy,dzdx --attribute slope --units percent --distances map")
    with rasterio.open("out.tif") as file:
        assert file.descriptions == ("dzdy", "dzdx", "slope")
    np.testing.assert_allclose(read().mean(axis=(1, 2)), [0.4, 0.3, 50], rtol=1e-4)


def test_flags_are_the_python_keywords():
    write_dem("rough.tif", np.random.default_rng(0).random((20, 20), np.float32) * 50)
    call("slope rough.tif out.tif --scale 2 --gradients horn --adjuster bounded --smooth 0.7 --threads 1")
    expected = terrain.slope("rough.tif", scale=2, gradients="horn", adjuster="bounded", smooth=0.7)
    assert_agree(read()[0], expected, atol=1e-4)


def test_input_and_output_flags(folder):
    heights = plane_heights()
    heights[3, 4] = 0
    write_dem("two.tif", np.stack([heights + 7, heights]), crs=None)
    (folder / "out.tif").write_text("old")
    call(
        "resample two.tif out.tif --band 2 --src-crs EPSG:25833 --src-nodata 0 "
        "--dtype int16 --driver GTiff --co compress=LZW --overwrite"
    )
    with rasterio.open("out.tif") as file:
        assert (file.crs.to_epsg(), file.dtypes, file.compression.name) == (25833, ("int16",), "lzw")
        result = file.read(1, masked=True)
    np.testing.assert_array_equal(result.mask, heights == 0)
    assert np.abs(result - heights).max() <= 0.5


@needs_data
def test_a_real_dem_keeps_its_place():
    path = DATA / "dems" / "N44E005.hgt"
    call(f"slope {path} out.tif")
    with rasterio.open(path) as source, rasterio.open("out.tif") as result:
        assert result.transform.almost_equals(source.transform, 1e-12)
        np.testing.assert_array_equal(result.read_masks(1), source.read_masks(1))
