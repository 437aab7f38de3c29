import gc
import gzip
import pickle
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
import rasterio
import xarray as xr
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.enums import ColorInterp

import terrain
from terrain.grid.window import Window
from terrain.io import blocks
from terrain.io.reading.file_raster import open_raster, read_grid
from tests.io.rasters import NORTH_UP, noise, save
from tests.shared_data import DATA, needs_data


def test_no_data_is_masked_before_scaling(tmp_path):
    def scale(dataset):
        dataset.scales, dataset.offsets, dataset.units = [0.5], [100], ["ft"]

    dem = terrain.read(save(tmp_path / "é ü 山.tif", np.int16([[-200, 0, 3]]), scale, nodata=0))
    assert_array_equal(dem, [[0, np.nan, 101.5]])
    assert (dem.dtype, dem.units) == (np.float32, "ft")


def test_sentinel_mask_nan_and_infinity_become_one_mask(tmp_path):
    values = np.float32([[1, -5, np.nan, np.inf, 5, 6]])
    path = save(tmp_path / "a.tif", values, lambda d: d.write_mask(np.uint8([[1, 1, 1, 1, 0, 1]]) * 255), nodata=-5)
    assert_array_equal(terrain.read(path), [[1, np.nan, np.nan, np.nan, np.nan, 6]])


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
def test_an_alpha_band_is_a_mask_and_needs_no_choice(tmp_path, dtype):
    path = save(tmp_path / "a.tif", np.array([[[1, 2, 3]], [[255, 0, 9]]], dtype), alpha="YES")
    with rasterio.open(path) as dataset:
        assert dataset.colorinterp[1] == ColorInterp.alpha
    assert_array_equal(terrain.read(path), [[1, np.nan, 3]])


@pytest.mark.parametrize(
    ("dtype", "value", "shown"),
    [
        ("int16", -32768, "-32768"),
        ("float32", -3.4e38, "-3.4e+38"),
        ("float32", -9999, "-9999"),
        ("uint16", 65535, "65535"),
    ],
)
def test_an_undeclared_sentinel_warns_once_and_can_be_declared(tmp_path, dtype, value, shown):
    values = noise((1200, 600), dtype)
    values[::400, 7] = value
    path = save(tmp_path / "a.tif", values)
    with pytest.warns(terrain.TerrainWarning) as caught:
        terrain.read(path)
    assert [f"--src-nodata {shown} " in str(warning.message) for warning in caught] == [True]
    assert terrain.read(path, src_nodata=float(shown)).isnull().sum() == 3


def test_a_trench_is_no_sentinel(tmp_path):
    assert terrain.read(save(tmp_path / "a.tif", np.int16([[-9999, -9950, -9000]]))).min() == -9999


def test_a_given_no_data_value_replaces_only_a_possible_height(tmp_path):
    values = np.float32([[0, -9999, 7, np.finfo("float32").min]])
    assert_array_equal(terrain.read(save(tmp_path / "a.tif", values[:, ::2], nodata=0), src_nodata=7), [[0, np.nan]])
    both = terrain.read(save(tmp_path / "b.tif", values, nodata=-9999), src_nodata=-3.4e38)
    assert_array_equal(both, [[0, np.nan, 7, np.nan]])


def test_bands_are_listed_and_chosen_by_number_or_name(tmp_path):
    values = noise((2, 3, 4))
    path = save(tmp_path / "a.tif", values, lambda dataset: dataset.set_band_description(2, "bed"))
    with pytest.raises(terrain.InputError, match=r"2 bands.*--band.*1, 2 \(bed\)"):
        terrain.read(path)
    with pytest.raises(terrain.InputError, match="no band 3"):
        terrain.read(path, band=3)
    for band in (2, "2", "bed"):
        assert_array_equal(terrain.read(path, band=band), values[1])
    assert read_grid(path).transform == NORTH_UP


def test_overviews_are_not_used(tmp_path):
    path = save(tmp_path / "a.tif", np.zeros((64, 64), "float32"), lambda dataset: dataset.build_overviews([2, 4]))
    with rasterio.open(path, "r+") as dataset:
        dataset.write(np.ones((1, 64, 64), "float32"))
    assert (terrain.read(path, chunks=16) == 1).all()


def test_without_georeferencing_the_top_is_north(tmp_path):
    with pytest.warns(terrain.TerrainWarning, match="pixel units"):
        dem = terrain.read(save(tmp_path / "a.tif", noise((2, 3)), crs=None, transform=None))
    assert (dem.x.values.tolist(), dem.y.values.tolist()) == ([0.5, 1.5, 2.5], [-0.5, -1.5])


@pytest.mark.parametrize(
    ("name", "driver"),
    [("a.tif", "GTiff"), ("a.dat", "ENVI"), ("a.bil", "EHdr"), ("a.asc", "AAIGrid"), ("a.nc", "netCDF")],
)
def test_a_truncated_file_is_refused_in_one_quiet_line(tmp_path, capfd, name, driver):
    rasterio.shutil.copy(save(tmp_path / "whole.tif", noise((90, 90))), path := tmp_path / name, driver=driver)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(terrain.InputError, match="truncated") as refusal:
        terrain.read(path)
    assert "\n" not in str(refusal.value)
    assert capfd.readouterr().err == ""


def test_what_is_no_dem_gets_its_message(tmp_path):
    (tmp_path / "empty.tif").touch()
    (tmp_path / "words.tif").write_text("Dear colleague")
    (tmp_path / "points.csv").write_text("x,y,z\n1,2,3\n7.3,1,4\n2.2,9,1\n")
    save(tmp_path / "radar.tif", np.ones((2, 2), "complex64"))
    rasterio.shutil.copy(save(tmp_path / "part.tif", noise((2, 2))), tmp_path / "mosaic.vrt", driver="VRT")
    (tmp_path / "part.tif").unlink()
    causes = {"no.tif": "does not exist", "": "folder", "empty.tif": "empty", "words.tif": "not a raster"}
    (tmp_path / "renamed.hgt").write_bytes(bytes(2 * 1201**2))
    xr.Dataset({"z": (("y", "x"), noise((90, 90)))}).to_netcdf(cut := tmp_path / "cut.nc", format="NETCDF4")
    cut.write_bytes(cut.read_bytes()[:9000])
    causes |= {"renamed.hgt": "rename it", "cut.nc": "truncated"}
    causes |= {"points.csv": "terrain grid", "radar.tif": "complex", "mosaic.vrt": "part.tif"}
    for name, cause in causes.items():
        with pytest.raises(terrain.InputError, match=cause):
            terrain.read(tmp_path / name)


def test_a_file_too_large_for_memory_is_refused_but_opens_lazily(tmp_path):
    size = 'rasterXSize="900000" rasterYSize="900000"'
    place = "<GeoTransform>0,5,0,0,0,-5</GeoTransform>"
    (path := tmp_path / "a.vrt").write_text(
        f'<VRTDataset {size}>{place}<VRTRasterBand dataType="Float32"/></VRTDataset>'
    )
    with pytest.raises(terrain.TooLargeError, match=r"2\.9 TiB.*chunks"):
        terrain.read(path)
    assert terrain.read(path, chunks=100_000).shape == (900_000, 900_000)


@pytest.mark.parametrize("order", [("y", "x"), ("x", "y")])
@pytest.mark.parametrize("y", [[0, 10, 20, 30], [30.0, 20, 10, 0], [0.0, 1, 5, 30]])
def test_netcdf_axes_are_honoured_without_cf_attributes(tmp_path, order, y):
    dem = xr.DataArray(noise((4, 4)), {"y": y, "x": [5, 15, 25, 35]}, ("y", "x"), name="z")
    dem.transpose(*order).to_netcdf(tmp_path / "a.nc")
    for chunks in (None, 3):
        assert_array_equal(read := terrain.read(tmp_path / "a.nc", chunks=chunks), dem.sortby("y", ascending=False))
        assert (read.y.values.tolist(), read.x.values.tolist()) == (sorted(y, reverse=True), [5, 15, 25, 35])


def test_netcdf_variables_are_listed_and_degrees_are_geographic(tmp_path):
    axes = {"v": ("v", [50.0, 51], {"units": "degrees_north"}), "u": ("u", [3.0, 4, 5], {"units": "degrees_east"})}
    layers = {name: (("v", "u"), noise((2, 3), seed=seed), {"units": "m"}) for seed, name in enumerate(["ice", "bed"])}
    xr.Dataset(layers, axes).to_netcdf(path := tmp_path / "a.nc")
    with pytest.raises(terrain.InputError, match=r"2 variables.*ice, bed"):
        terrain.read(path)
    assert_array_equal(terrain.read(path, band="bed"), layers["bed"][1][::-1])
    assert read_grid(path).crs.to_epsg() == 4326
    assert read_grid(path).transform == Affine(1, 0, 2.5, 0, -1, 51.5)


def test_latitudes_beside_projected_axes_are_no_variable_to_choose(tmp_path):
    layers = {name: (("y", "x"), noise((2, 3), seed=seed)) for seed, name in enumerate(["lat", "lon", "bed"])}
    xr.Dataset(layers, {"y": [900.0, 800], "x": [100.0, 200, 300]}).to_netcdf(path := tmp_path / "a.nc")
    assert_array_equal(terrain.read(path), layers["bed"][1])


HEADER = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 5\nNODATA_value -9999\n"
GRID = HEADER + "1.5 -9999 3\n-4 5 1200\n"


@pytest.mark.parametrize(
    "content",
    [
        GRID.encode("utf-8-sig"),
        GRID.encode("utf-16"),
        GRID.upper().replace("\n", "\r\n").replace(" ", "\t").encode() + b"\x1a",
        GRID.replace(".", ",").encode(),
        GRID.replace("1200", "1.2e+03").encode(),
        GRID.replace("-9999", "NA").encode(),
        *(GRID.replace("5 -9999", f"5 {word}").encode() for word in ("nan", "NA", "null", "-1.#IND", "#N/A")),
        b"north: 210\nsouth: 200\neast: 115\nwest: 100\nrows: 2\ncols: 3\n1.5 * 3\n-4 5 1200\n",
        b"north: 210\nsouth: 200\neast: 115\nwest: 100\nrows: 2\ncols: 3\nnull: *\n1.5 * 3\n-4 5 1200\n",
        b"DSAA  \n3 2 \n102.5 112.5 \n202.5 207.5\n-4 1200\n-4 5 1200\n1.5 NaN 3\n",
        "DSAA\n3 2\n102.5 112.5\n202.5 207.5\n-4 1200\n-4 5 1200\n1.5 1.70141e+38 3\n".encode("utf-8-sig"),
    ],
)
def test_text_grids_as_people_save_them(tmp_path, content):
    (tmp_path / "a.asc").write_bytes(content)
    (tmp_path / "a.prj").write_text(rasterio.CRS.from_epsg(32633).to_wkt(version="WKT1_ESRI"))
    raster = pickle.loads(pickle.dumps(open_raster(tmp_path / "a.asc")))
    assert_array_equal(raster.read(raster.grid.window), [[1.5, np.nan, 3], [-4, 5, 1200]])
    assert raster.grid.transform == Affine(5, 0, 100, 0, -5, 210)
    assert b"DSAA" in content or raster.grid.crs.to_epsg() == 32633


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1200", "12OO", "Line 8.*'12OO'"),
        ("1200", "1,200", "commas and points"),
        ("-4 5", "-4-5 1", "'-4-5'"),
        ("-4", "−4", "Line 8"),
        ("-4 5 1200", "-4;5;1200", "Line 8"),
        ("1200", "1 200", "7 values.*promises 6"),
        (" 1200", "", "5 values.*truncated"),
        ("xllcorner 100", "xllcorner 1,000.5", "header.*1,000.5"),
        ("cellsize 5", "cellsize five", "header.*five"),
    ],
)
def test_text_grids_that_would_be_misread_are_refused(tmp_path, old, new, cause):
    (tmp_path / "a.asc").write_text(GRID.replace(old, new), encoding="utf-8")
    with pytest.raises(terrain.InputError, match=cause):
        terrain.read(tmp_path / "a.asc")


@pytest.mark.parametrize(("gap", "mark"), [(" ", "."), (",", "."), (";", ","), ("\t", ",")])
def test_xyz_grids_as_people_save_them(tmp_path, gap, mark):
    text = "x y z\n0.5 1.5 10\n1.5 1.5 -11.5\n0.5 0.5 13.5\n1.5 0.5 1500.5\n".replace(" ", gap).replace(".", mark)
    contents = {"a.xyz": text.encode("utf-16"), "b.txt": text.encode(), "c.xyz.gz": gzip.compress(text.encode())}
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
        assert_array_equal(terrain.read(tmp_path / name), [[10, -11.5], [13.5, 1500.5]])
        assert read_grid(tmp_path / name).transform == Affine(1, 0, 0, 0, -1, 2)
    (path := tmp_path / "d.xyz").write_text(text.replace("1500", "(1500)"))
    with pytest.raises(terrain.InputError, match="line 5"):
        terrain.read(path)


def test_xyz_nodes_come_in_any_order_and_missing_ones_are_void(tmp_path):
    heights = np.random.default_rng(0).integers(0, 9, (30, 40)).astype(float)  # GDAL would fill the gaps with 0.
    heights[5:9, 7:20] = heights[:, 25] = np.nan
    row, column = np.nonzero(~np.isnan(heights))
    nodes = np.c_[45 - row / 3600, 7 + column / 3600, heights[row, column]]
    np.savetxt(path := tmp_path / "a.csv", np.random.default_rng(0).permutation(nodes), "%.6f", ",", header="lat,lon,z")
    assert_array_equal(dem := terrain.read(path), heights)
    assert np.allclose(dem.x, 7 + np.arange(40) / 3600, rtol=0, atol=1e-6)
    assert read_grid(path).crs.to_epsg() == 4326


@pytest.mark.parametrize(
    "rows", ["0 0 1,9 0 2,1 7 3,5 4 4,8 8 5", "0 0 1,1 0 2,0 1 3,1 1 4,1 1 5", "0 0 1,1 0 2,2.4 0 3"]
)
def test_scattered_repeated_and_uneven_points_are_no_grid(tmp_path, rows):
    (path := tmp_path / "a.xyz").write_text(rows.replace(",", "\n"))
    with pytest.raises(terrain.InputError, match="terrain grid"):
        terrain.read(path)


@pytest.mark.parametrize("profile", [{"tiled": True}, {"compress": "deflate"}, {"driver": "PNG"}])
def test_threads_read_any_windows_and_handles_close(tmp_path, profile):
    values = noise((700, 1100), "uint16")
    raster = pickle.loads(pickle.dumps(open_raster(path := save(tmp_path / "a.img", values, **profile))))
    windows = [tile.grown(3).clipped(raster.grid.window) for tile in raster.grid.window.tiles((90, 170))][::-1]
    with ThreadPoolExecutor(4) as pool:
        for window, heights in zip(windows, pool.map(raster.read, windows), strict=True):
            assert_array_equal(heights, values[window.slices])
    del raster
    gc.collect()
    assert str(path) not in [file.path for file in psutil.Process().open_files()]


def test_a_file_that_changes_under_a_lazy_array_is_noticed(tmp_path):
    dem = terrain.read(save(tmp_path / "a.tif", noise((4, 4))), chunks=2)
    shutil.copy(save(tmp_path / "b.tif", noise((9, 9))), tmp_path / "a.tif")
    with pytest.raises(terrain.InputError, match="has changed"):
        dem.compute()


@pytest.mark.parametrize("sequential", [False, True])
def test_strips_wider_than_memory_are_decoded_at_most_twice(monkeypatch, sequential):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 2**20)
    values, loads = noise((300, 20_000)), []
    cache = blocks.Blocks(values, values.shape, (1, 20_000), values.dtype, sequential=sequential)
    for window in list(Window.of(values.shape).tiles((128, 1024)))[::-1]:
        heights = cache.read(window, lambda block: loads.append(block) or values[block.slices].copy())
        assert_array_equal(heights, values[window.slices])
    assert max(Counter(loads).values()) <= 2
    assert not sequential or loads == sorted(set(loads))


@given(st.tuples(*[st.integers(1, 900)] * 2), st.lists(st.tuples(*[st.integers(0, 900)] * 4), max_size=4))
def test_any_window_of_any_layout(block, corners):
    values = np.arange(900 * 900, dtype="float32").reshape(900, 900)
    cache = blocks.Blocks(values, values.shape, block, values.dtype)
    for window in (Window(*sorted(four[:2]), *sorted(four[2:])) for four in corners):
        assert_array_equal(cache.read(window, lambda part: values[part.slices]), values[window.slices])


@needs_data
def test_vertical_crs_scale_and_unit():
    raster = open_raster(DATA / "formats/tiff_vertcs_scale_offset.tif")
    assert (raster.grid.crs.is_compound, raster.meaning.unit) == (True, "metre")
    assert raster.read(raster.grid.window) == 107 * 2 + 10


def test_the_example_is_in_tennessee_with_north_up():
    dem = terrain.example_dem()
    assert_allclose([dem.x[0], dem.y[0], dem.y[-1]], [-84.41333, 36.7325, 36.44667], atol=1e-5)
    assert (dem.shape, dem.dtype, dem.units) == ((344, 403), np.float32, "m")
