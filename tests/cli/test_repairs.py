"""`terrain fill`, `--fill` and `--rounded-to`."""

import numpy as np
import pytest
import rasterio

import terrain
from tests.agreement import assert_agree
from tests.cli.running import call, plane_heights, write_dem
from tests.tiles import band_of

HOLE = np.zeros((40, 50), bool)
HOLE[10:18, 20:31] = True


@pytest.fixture(autouse=True)
def holed(folder):
    write_dem("holed.tif", np.where(HOLE, -32768, plane_heights() * 2).astype("int16"), nodata=-32768)


def test_fill_writes_the_heights_and_the_mask():
    call("fill holed.tif out.tif --filled mask.tif")
    assert_agree(band_of("out.tif"), plane_heights() * 2, atol=1e-3)
    with rasterio.open("holed.tif") as source, rasterio.open("out.tif") as out, rasterio.open("mask.tif") as mask:
        assert source.transform == out.transform == mask.transform and source.crs == out.crs == mask.crs
        assert mask.dtypes == ("uint8",)
        np.testing.assert_array_equal(mask.read(1), HOLE)
        assert mask.read_masks(1).all()
        assert "100" in [value for key, value in out.tags().items() if key.lower().endswith("fill")]


def test_a_void_that_is_too_large_is_counted_once():
    with pytest.warns(terrain.TerrainWarning, match="Left 1 void unfilled: 1 more than 10 pixels") as caught:
        call("fill holed.tif out.tif --max-size 10 --filled mask.tif")
    assert len(caught) == 1
    np.testing.assert_array_equal(np.isnan(band_of("out.tif")), HOLE)
    assert not band_of("mask.tif").any()


@pytest.mark.parametrize("mask", ["out.tif", "holed.tif", "dem.tif"])
def test_a_mask_that_would_harm_a_file_is_refused_before_anything_is_written(mask, folder):
    with pytest.raises(terrain.TerrainError):
        call(f"fill holed.tif out.tif --filled {mask}")
    assert not (folder / "out.tif").exists()


def test_maps_take_both_repairs():
    call("slope holed.tif slope.tif --fill 11 --rounded-to 1 --units percent --distances map")
    assert_agree(band_of("slope.tif"), np.full(HOLE.shape, 100), atol=0.01)


def test_rounded_to_is_the_same_as_in_python():
    write_dem("rounded.tif", np.round(plane_heights() / 20).astype("int16"))
    call("slope rounded.tif slope.tif --rounded-to 1")
    assert_agree(band_of("slope.tif"), terrain.slope("rounded.tif", rounded_to=1), atol=1e-5)
    assert band_of("slope.tif").std() < terrain.slope("rounded.tif").std() / 5
