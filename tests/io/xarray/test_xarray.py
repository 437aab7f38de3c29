import numpy as np
import odc.geo.xr
import pytest
import rioxarray
import xarray as xr
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from odc.geo.geobox import GeoBox

import terrain
from terrain.grid.grid import Grid
from terrain.io.xarray.labelled import grid_of, raster_of, to_dataset
from tests.io.rasters import ELEVATION, NORTH_UP, ROTATED, UTM, noise, save

SECONDS = Affine(1 / 3600, 0, 12.449861111111, 0, -1 / 3600, 42.050138888889)


def labelled(transform=NORTH_UP, crs=UTM, shape=(6, 8)):
    return to_dataset(Grid(shape, transform, crs), [ELEVATION], [noise(shape)], {})["elevation"]


def heights(data):
    raster = raster_of(data)
    return raster.read(raster.grid.window)


def plain(x, y, names=("y", "x"), **attrs):
    return xr.DataArray(noise((len(y), len(x))), {names[0]: y, names[1]: x}, names, attrs=attrs)


@pytest.mark.parametrize("transform", [NORTH_UP, ROTATED])
@pytest.mark.parametrize("options", [{}, {"masked": True}, {"mask_and_scale": True}, {"chunks": 2}])
def test_rioxarray_in(tmp_path, transform, options):
    def scale(dataset):
        dataset.scales = [0.5]

    path = save(tmp_path / "a.tif", np.int16([[2, -1, 6], [8, 10, 12]]), scale, nodata=-1, transform=transform)
    with rioxarray.open_rasterio(path, **options) as data:
        assert_array_equal(heights(data), [[1, np.nan, 3], [4, 5, 6]])
        assert grid_of(data) == Grid((2, 3), transform, UTM)
        assert_allclose(grid_of(data[:, 1:, 1:]).to_map(0, 0), Grid((2, 3), transform).to_map(1, 1))


@pytest.mark.parametrize(("transform", "crs"), [(NORTH_UP, 32633), (ROTATED, 32633), (SECONDS, 4326)])
def test_odc_geo_in(transform, crs):
    data = odc.geo.xr.wrap_xr(np.int16([[1, -7, 3], [4, 5, 6]]), GeoBox((2, 3), transform, crs), nodata=-7)
    assert_array_equal(heights(data), [[1, np.nan, 3], [4, 5, 6]])
    assert (grid_of(data).transform, grid_of(data).crs.to_epsg()) == (transform, crs)


@pytest.mark.parametrize("transform", [NORTH_UP, ROTATED])
def test_ours_are_taken_by_rioxarray_odc_geo_and_netcdf(tmp_path, transform):
    dem = labelled(transform)
    assert (dem.rio.crs.to_epsg(), dem.rio.transform()) == (32633, transform)
    assert np.isnan(dem.rio.nodata)
    assert dem.odc.geobox == GeoBox(dem.shape, transform, 32633)
    dem.rio.to_raster(tmp_path / "a.tif")
    dem.to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as opened:
        for copy in (opened["elevation"], terrain.read(tmp_path / "a.tif"), terrain.read(tmp_path / "a.nc")):
            assert grid_of(copy) == grid_of(dem)
            assert_array_equal(heights(copy), dem)


@pytest.mark.parametrize("options", [{}, {"mask_and_scale": False}, {"decode_coords": "all"}])
def test_open_dataset_in(tmp_path, options):
    dem = labelled().round()
    dem[1, 1] = np.nan
    dem.encoding = {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1, "grid_mapping": "spatial_ref"}
    dem.to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc", **options) as opened:
        assert_array_equal(heights(opened["elevation"]), dem)
        assert grid_of(opened["elevation"]) == grid_of(opened) == grid_of(dem)


@pytest.mark.parametrize("names", [("y", "x"), ("lat", "lon"), ("Latitude", "Longitude"), ("northing", "easting")])
def test_names_in_either_order_with_a_band(names):
    data = plain([500, 510, 520], [90, 80], names, crs="EPSG:32633")
    for form in (data, data.T, data.expand_dims("band"), data.T.expand_dims("time", axis=2)):
        assert grid_of(form) == Grid((2, 3), Affine(10, 0, 495, 0, -10, 95), UTM)
        assert np.shares_memory(heights(form), data.values)
        assert_array_equal(heights(form), data)


def test_longitude_and_latitude_are_geographic_but_x_and_y_are_not():
    assert grid_of(plain([5, 6], [50, 51], ("lat", "lon"))).crs.to_epsg() == 4326
    assert grid_of(plain([5, 6], [50, 51])).crs is None


def test_axes_in_kilometres():
    data = plain([500.0, 501], [4000.0, 3999], crs="EPSG:32633")
    data.x.attrs["units"] = data.y.attrs["units"] = "km"
    assert grid_of(data).resolution == (1000, 1000)


slices = st.builds(slice, st.integers(0, 2), st.integers(3, 9), st.integers(1, 3)) | st.just(slice(None, None, -1))


@given(st.sampled_from([NORTH_UP, ROTATED, SECONDS]), slices, slices)
def test_slices_keep_their_place(transform, rows, columns):
    whole = labelled(transform)
    part = grid_of(whole[rows, columns] * 2)
    row, column = np.indices(whole.shape) + 0.5
    expected = [plane[rows, columns] for plane in grid_of(whole).to_map(column, row)]
    assert_allclose(part.to_map(*(np.indices(part.shape) + 0.5)[::-1]), expected, rtol=1e-13)


def test_the_stored_transform_is_kept_exactly_until_it_goes_stale():
    dem = labelled(SECONDS)
    assert grid_of(dem).transform == SECONDS
    assert grid_of(dem[2:3, 4:]).resolution == (1 / 3600, 1 / 3600)
    assert grid_of(dem.assign_coords(x=np.arange(8) * 3.0)).transform[:3] == (3, 0, -1.5)


@pytest.mark.parametrize("widened", [False, True])
def test_float32_coordinates_are_even_and_results_align(widened):
    x, y = (np.float32(start + np.arange(50) / 3600) for start in (120.3, 40.1))
    data = plain(*(axis.astype(float) if widened else axis for axis in (x, y)))
    grid = grid_of(data)
    assert grid.is_even
    result = to_dataset(grid, [ELEVATION], [data.values], {}, like=data)["elevation"]
    assert (result - data).shape == (50, 50)
    assert result.x.dtype == np.float64


def test_uneven_coordinates_come_back_exactly():
    data = plain([0.1, 0.7, 3.3, 3.4], [5e6 + 4, 5e6 + 3, 5e6 + 1, 5e6])
    result = to_dataset(grid_of(data), [ELEVATION], [data.values], {})
    assert result.x.values.tolist() == data.x.values.tolist()
    assert grid_of(result).uneven_y == tuple(data.y.values)


def test_a_lone_row_has_square_pixels():
    assert grid_of(plain([0, 10, 20], [7])).transform == Affine(10, 0, -5, 0, -10, 12)
    assert grid_of(plain([3], [7])).transform == Affine(1, 0, 2.5, 0, -1, 7.5)


def test_no_coordinates_means_pixel_units():
    with pytest.warns(terrain.TerrainWarning, match="pixel units"):
        assert grid_of(xr.DataArray(noise((2, 3)))) == Grid((2, 3), Affine(1, 0, 0, 0, -1, 0))


def test_pending_no_data_is_masked_without_changing_the_input():
    data = plain([0, 1], [0, 1], missing_value=[-5, -6], nodata=-7)
    data[:] = [[-5, -6], [-7, 1]]
    assert_array_equal(heights(data), [[np.nan, np.nan], [np.nan, 1]])
    assert data.min() == -7


def test_an_undeclared_sentinel_warns_among_other_voids():
    data = plain([0, 1], [0, 1])
    data[:] = [[np.nan, -np.inf], [-32768, 1]]
    with pytest.warns(terrain.TerrainWarning, match="-32768.*--src-nodata"):
        heights(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (plain([0, 1, 1], [0, 1]), "repeats"),
        (plain([0, 2, 1], [0, 1]), "sortby"),
        (plain([0, np.nan], [0, 1]), "finite numbers"),
        (plain(["a", "b"], [0, 1]), "finite numbers"),
        (plain([0, 1], [0, 1])[0], "two dimensions"),
        (plain([0, 1], [0, 1])[:0], "empty"),
        (plain([0, 1], [0, 1]).expand_dims(time=3), "3 layers along 'time'"),
        (plain([0, 1], [0, 1]) * 1j, "complex"),
        (plain([0, 1], [0, 1], crs="nonsense"), "CRS"),
        (
            xr.DataArray(noise((3, 3)), {name: (("j", "i"), noise((3, 3))) for name in ("lon", "lat")}, ("j", "i")),
            "curvi",
        ),
    ],
)
def test_refusals(data, cause):
    with pytest.raises(terrain.InputError, match=cause):
        raster_of(data)
