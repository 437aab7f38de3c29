"""Nothing of a result's values or of their meaning is lost in a file without a word."""

import numpy as np
import pytest

import terrain
from terrain import TerrainWarning
from tests.cli.running import call
from tests.io.rasters import NORTH_UP

EASTWARD = np.tile(100 + np.arange(12, dtype="f4"), (12, 1))


def test_curvature_in_whole_numbers_is_named_in_a_warning(example, tmp_path):
    terrain.write(example[:60, :60], dem := tmp_path / "dem.tif")
    with pytest.warns(TerrainWarning, match="int16 cannot hold"):
        call(f"curvature {dem} {tmp_path}/out.tif --dtype int16")


@pytest.mark.parametrize(
    ("make", "dtype", "cause"),
    [
        (lambda dem: terrain.slope(dem, units="radians"), "uint8", "rounded to 0"),
        (lambda dem: terrain.curvature(dem).where(dem > dem.min(), 500), "int16", "rounded to 0"),
        (lambda dem: terrain.aspect(dem.chunk(32)), "uint8", "outside its range"),
        (lambda dem: dem - 500, "uint16", "outside its range"),
    ],
)
def test_values_that_a_type_cannot_hold(make, dtype, cause, example, tmp_path):
    with pytest.warns(TerrainWarning, match=cause):
        terrain.write(make(example[:60, :60]), tmp_path / "out.tif", dtype=dtype)


def test_plain_rounding_needs_no_warning(example, tmp_path):
    dem = example[:60, :60]
    coast = dem.where(dem > dem.quantile(0.8), 0.2)
    for index, result in enumerate([coast, terrain.slope(dem), terrain.hillshade(dem), (dem > 500).astype("f4")]):
        terrain.write(result, path := tmp_path / f"{index}.tif", dtype="int16")
        np.testing.assert_array_equal(terrain.read(path), np.rint(result))


def depths_in_feet():
    return terrain.from_array(EASTWARD, transform=NORTH_UP, crs=32633, z_unit="ft").assign_attrs(positive="down")


@pytest.mark.parametrize("suffix", ["zarr", "asc", "img"])
def test_unit_and_sign_survive_other_formats(suffix, tmp_path):
    terrain.write(depths_in_feet(), path := tmp_path / f"out.{suffix}")
    maps = terrain.derive(path, ["slope", "aspect"])
    np.testing.assert_allclose(maps.slope, 1.746, atol=0.01)
    np.testing.assert_allclose(maps.aspect, 90, atol=0.01)


@pytest.mark.parametrize("suffix", ["sdat", "xyz"])
def test_a_format_that_drops_them_is_named_in_a_warning(suffix, tmp_path):
    with pytest.warns(TerrainWarning, match="cannot record that these are depths in ft"):
        terrain.write(depths_in_feet(), tmp_path / f"out.{suffix}")
    terrain.write(terrain.from_array(EASTWARD, transform=NORTH_UP, crs=32633), tmp_path / f"plain.{suffix}")
