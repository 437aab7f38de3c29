"""Plain arrays, and arrays with more dimensions than rows and columns."""

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from affine import Affine

import terrain
from tests.dems import dem, noise

PLACE = Affine(10, 0, 500_000, 0, -20, 4_000_000)


def test_the_first_row_of_an_array_is_north():
    falling_south = np.repeat([[9], [6], [3]], 4, axis=1)
    maps = terrain.derive(terrain.from_array(falling_south, cell_size=(5, 30)), ["slope", "aspect"], units="percent")
    np.testing.assert_allclose(maps.slope, 10, rtol=1e-5)
    np.testing.assert_allclose(maps.aspect, 180)
    assert (maps.x[0], maps.y[-1]) == (2.5, 15)


@pytest.mark.parametrize("transform", [PLACE, PLACE.to_gdal(), PLACE[:6], PLACE @ Affine.rotation(30)])
def test_an_array_keeps_its_place_and_unit(tmp_path, transform):
    terrain.write(terrain.from_array(noise((1, 4, 5)), transform=transform, crs=32633, z_unit="ft"), tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.transform.almost_equals(transform if isinstance(transform, Affine) else PLACE)
        assert (file.crs.to_epsg(), file.units, file.count) == (32633, ("ft",), 1)


@pytest.mark.parametrize("wrap", [np.asanyarray, da.from_array])
def test_all_voids_of_an_array_become_nan_and_it_is_not_changed(wrap):
    z = np.ma.masked_equal([[1, -9], [7, 4.0]], 7)
    made = terrain.from_array(wrap(z), cell_size=1, nodata=-9)
    assert bool(made.chunks) == (wrap is da.from_array)
    np.testing.assert_array_equal(made, [[1, np.nan], [np.nan, 4]])
    assert z.data.tolist() == [[1, -9], [7, 4]]


@pytest.mark.parametrize(
    ("z", "keywords", "message"),
    [
        ([[1, 2]], {}, "either cell_size or transform"),
        ([[1, 2]], {"cell_size": 1, "transform": PLACE}, "either cell_size or transform"),
        ([[1, 2]], {"cell_size": -1}, "greater than zero"),
        ([[1, 2]], {"transform": (1, 2, 3, 4, 5, 6)}, "either order"),
        ([[1, 2]], {"transform": Affine.scale(0)}, "no area"),
        ([[1, 2]], {"cell_size": 1, "nodata": "none"}, "nodata must be"),
        ([1, 2], {"cell_size": 1}, "shape"),
        ([[1, 2], [3]], {"cell_size": 1}, "differ in length"),
        ([["a"]], {"cell_size": 1}, "not heights"),
    ],
)
def test_bad_arrays_are_refused(z, keywords, message):
    with pytest.raises(terrain.TerrainError, match=message):
        terrain.from_array(z, **keywords)


@pytest.fixture(scope="module")
def stack():
    layers = [dem(noise((12, 14), seed, voids=0.05), crs=32633, west=500_000) for seed in range(6)]
    runs = [
        xr.concat(layers[start : start + 3], pd.date_range("2020-01-01", periods=3, name="time")) for start in (0, 3)
    ]
    return xr.concat(runs, "run").assign_coords(sensor=("time", ["a", "b", "c"], {"about": "text"}))


def refuse_to_compute(*_, **__):
    raise AssertionError("computed")


@pytest.mark.parametrize("chunks", [None, {"time": 2, "y": 7}])
def test_a_stack_keeps_its_dimensions(stack, chunks):
    source = stack.transpose("y", "run", "x", "time")
    with dask.config.set(scheduler=refuse_to_compute):
        maps = terrain.derive(source.chunk(chunks) if chunks else source, ["slope", "hillshade"], scale=2)
    assert maps.slope.dims == ("run", "time", "y", "x")
    assert bool(maps.chunks) == bool(chunks)
    assert maps.sensor.variable.identical(stack.sensor.variable)
    maps = maps.compute()
    for run, day in [(0, "2020-01-02"), (1, "2020-01-01"), (1, "2020-01-03")]:
        alone = terrain.derive(stack.sel(run=run, time=day), ["slope", "hillshade"], scale=2)
        xr.testing.assert_allclose(maps.sel(run=run, time=day, drop=True).drop_vars("sensor", errors="ignore"), alone)
        assert maps.slope.attrs == alone.slope.attrs


@pytest.mark.parametrize("chunks", [None, {"time": 1}])
def test_a_stack_is_written_as_bands(stack, tmp_path, chunks):
    slope = terrain.slope(stack.chunk(chunks) if chunks else stack)
    terrain.write(slope, tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.descriptions[4] == "slope run=1 time=2020-01-02"
        assert set(file.units) == {slope.units}
        np.testing.assert_array_equal(file.read(), slope.values.reshape(6, 12, 14))


def test_layers_of_an_array_are_a_stack():
    z = noise((2, 5, 6))
    result = terrain.resample(terrain.from_array(z, cell_size=1))
    assert result.band.values.tolist() == [1, 2]
    np.testing.assert_array_equal(result, z)


def test_a_colour_image_or_an_empty_stack_is_refused(stack):
    picture = stack.isel(run=0).fillna(0).astype(np.uint8).rename(time="band")
    with pytest.raises(terrain.InputError, match="Terrain-RGB or Terrarium"):
        terrain.slope(picture)
    with pytest.raises(terrain.InputError, match="no layer along 'time'"):
        terrain.slope(stack.isel(time=[]))
