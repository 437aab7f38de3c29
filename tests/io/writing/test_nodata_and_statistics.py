"""A chosen no-data value, and the statistics in a file's tags."""

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

import terrain
from terrain.io.writing.encoding import DTYPES
from terrain.model.band import Statistics
from tests.cli.running import call
from tests.dems import dem, noise

COAST = dem(np.array([[-2, -0.3, 0, 0.3], [1, 100, np.nan, 5]], np.float32), crs=32633)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(path):
    with rasterio.open(path) as file:
        return file.read(1, masked=True), file.nodata


def assert_true_statistics(path):
    with rasterio.open(path) as file:
        for index in file.indexes:
            values = file.read(index, masked=True).compressed().astype(float)
            tags = file.tags(index)
            found = [float(tags[f"STATISTICS_{name}"]) for name in ("MINIMUM", "MAXIMUM", "MEAN", "STDDEV")]
            assert found == pytest.approx([values.min(), values.max(), values.mean(), values.std()], rel=1e-8)
            share = values.size / (file.height * file.width)
            assert float(tags["STATISTICS_VALID_PERCENT"]) == pytest.approx(100 * share, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "dtype", "nodata"),
    [("a.tif", None, -9999), ("a.cog", "int16", -999), ("a.asc", None, -32768), ("a.tif", None, -3.4028235e38)],
)
def test_voids_get_the_chosen_value(name, dtype, nodata):
    terrain.write(COAST, name, dtype=dtype, nodata=nodata)
    values, declared = stored(name)
    assert np.float32(declared) == values.data[1, 2] == np.float32(nodata)
    np.testing.assert_array_equal(terrain.read(name), COAST.round() if dtype else COAST)


@pytest.mark.parametrize("chunks", [None, 2])
@pytest.mark.parametrize(
    ("dtype", "nodata", "count", "expected"),
    [
        ("float32", 0, 1, [-2, -0.3, 0, 0.3, 1, 100, 5]),
        ("float64", 100, 1, [-2, -0.3, 0, 0.3, 1, 100, 5]),
        ("int16", 0, 3, [-2, -1, 1, 1, 1, 100, 5]),
    ],
)
def test_a_real_value_that_equals_it_stays_valid_and_is_counted(chunks, dtype, nodata, count, expected):
    with pytest.warns(terrain.TerrainWarning, match=f"no-data value {nodata} is the real value of {count} "):
        terrain.write(COAST.chunk(chunks) if chunks else COAST, "a.tif", dtype=dtype, nodata=nodata)
    np.testing.assert_allclose(stored("a.tif")[0].compressed(), expected, rtol=3e-6, atol=1e-11)


def test_the_slope_of_level_ground_is_no_void_and_a_hillshade_may_have_other_voids():
    terrain.write(dem(np.where(COAST.isnull(), np.nan, 7), crs=32633), "level.tif")
    with pytest.warns(terrain.TerrainWarning, match="real value of 7 "):
        call("slope level.tif slope.tif --nodata 0")
    assert stored("slope.tif")[0].count() == 7
    call("hillshade level.tif shade.tif --nodata 255")
    assert stored("shade.tif")[0].data[1].tolist() == [181, 181, 255, 181]


@pytest.mark.parametrize(("dtype", "nodata"), [("uint8", -9999), ("int16", 0.5), ("int32", np.nan), (None, 1e39)])
def test_a_value_that_the_type_cannot_hold_is_refused(tmp_path, dtype, nodata):
    with pytest.raises(terrain.OptionError, match="cannot hold the no-data value"):
        terrain.write(COAST, "a.tif", dtype=dtype, nodata=nodata)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "output"),
    [
        ("derive dem.tif a.tif -a slope,hillshade --threads 4 --co TILED=NO", "a.tif"),
        ("hillshade dem.tif a.cog", "a.cog"),
        ("resample dem.tif out/ --dtype int16 --nodata -1", "out/dem.tif"),
    ],
)
def test_commands_write_the_statistics_of_what_is_stored(arguments, output):
    terrain.write(dem(noise((300, 2100), voids=0.01), crs=32633), "dem.tif")
    call(arguments)
    assert_true_statistics(output)


def test_a_lazy_result_has_them_too_and_not_those_that_it_came_with():
    heights = dem(noise((1100, 40), voids=0.3)).assign_attrs(STATISTICS_MAXIMUM=5)
    terrain.write(heights.chunk(300), "a.tif")
    assert_true_statistics("a.tif")


@pytest.mark.parametrize(
    ("heights", "options"), [(COAST * np.nan, {}), (COAST, {"COMPRESS": "LERC", "MAX_Z_ERROR": 1})]
)
def test_a_void_or_lossy_file_states_none(heights, options):
    terrain.write(heights, "a.tif", creation_options=options)
    with rasterio.open("a.tif") as file:
        assert "STATISTICS_MEAN" not in file.tags(1)


@given(st.sampled_from(DTYPES), st.integers(2, 70), st.sampled_from([0, 1e7]), st.integers(0, 99))
def test_statistics_of_any_parts_are_those_of_the_whole(dtype, columns, offset, seed):
    values = np.random.default_rng(seed).integers(0, 9, (6, columns)).astype(dtype)
    if values.itemsize >= 4:
        values += values.dtype.type(offset)
    nodata = float(values[0, 0])
    valid = values[values != nodata].astype(float)
    found = Statistics.joined(Statistics.of(part, nodata) for part in (values[:1], values[1:, :1], values[1:, 1:]))
    assert found[:3] == (valid.size, valid.min(), valid.max())
    assert (found.mean, found.deviation) == pytest.approx((valid.mean(), valid.std()), rel=1e-8)
