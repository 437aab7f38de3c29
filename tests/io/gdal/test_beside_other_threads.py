"""A call changes no setting, filter or cache of the caller's."""

import ctypes
import logging
import os
import pickle
import sqlite3
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import numpy as np
import pytest
import rasterio
import xarray as xr
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.env import get_gdal_config
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

import terrain
from terrain.io.reading.opening import handles
from terrain.process import muted
from tests.cli.running import spawn
from tests.io.rasters import noise, save


@pytest.fixture(autouse=True)
def quick_switches():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(before)


@contextmanager
def meanwhile(work):
    """Repeat work on another thread. Yields the list of its results."""
    results = []
    done = threading.Event()

    def repeat():
        while not done.is_set() or not results:
            results.append(work())

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(repeat)
        try:
            yield results
        finally:
            done.set()
        running.result()


@pytest.fixture
def netcdf(tmp_path):
    heights = xr.DataArray(noise((20, 30)), {"lat": np.arange(20.0), "lon": np.arange(30.0)}, name="z")
    heights.lat.attrs["units"] = "degrees_north"
    heights.lon.attrs["units"] = "degrees_east"
    heights.to_netcdf(tmp_path / "a.nc")
    return tmp_path / "a.nc"


def test_netcdf_is_opened_only_under_xarrays_lock(netcdf, monkeypatch):
    """Without that, a segmentation fault is only likely."""
    import netCDF4

    was_locked = []

    def spying(function):
        return lambda *given, **named: was_locked.append(NETCDF4_PYTHON_LOCK.locked()) or function(*given, **named)

    monkeypatch.setattr(netCDF4, "Dataset", spying(netCDF4.Dataset))
    monkeypatch.setattr(rasterio, "open", spying(rasterio.open))
    terrain.read(netcdf)
    assert len(was_locked) >= 3
    assert all(was_locked)


def test_reading_netcdf_while_xarray_sums_another_file(netcdf, tmp_path):
    xr.DataArray(np.ones((100, 100)), name="z").to_netcdf(tmp_path / "b.nc")
    with xr.open_dataset(tmp_path / "b.nc", chunks=25) as other, meanwhile(lambda: float(other.z.sum())) as sums:
        for _ in range(15):
            assert_array_equal(terrain.read(netcdf), noise((20, 30))[::-1])
    assert set(sums) == {10_000}


def test_plain_rasterio_in_another_thread_sees_none_of_our_settings(netcdf, tmp_path, monkeypatch):
    def look():
        with plain_open(netcdf) as file:
            return file.read(1)[0, 0], [get_gdal_config(name) for name in names]

    def open_and_look(*arguments, **options):
        if threading.current_thread() is threading.main_thread():
            seen.append(pool.submit(look).result())
        return plain_open(*arguments, **options)

    names = ["GDAL_NETCDF_BOTTOMUP", "GTIFF_REPORT_COMPD_CS", "GDAL_CACHEMAX"]
    plain_open = rasterio.open
    expected = look()
    seen = []
    monkeypatch.setattr(rasterio, "open", open_and_look)
    with ThreadPoolExecutor(1) as pool:
        terrain.write(terrain.read(netcdf), tmp_path / "a.tif")
    assert len(seen) >= 3
    assert seen == [expected] * len(seen)
    assert look() == expected


def test_the_warning_filters_survive_60_crss_on_four_threads(tmp_path):
    paths = [save(tmp_path / f"{zone}.tif", noise((2, 2)), crs=32700 + zone) for zone in range(1, 60)]
    paths.append(save(tmp_path / "oblique.tif", noise((2, 2)), crs=2056))  # pyproj warns of this one.
    numbers = iter(range(10**9))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        with meanwhile(lambda: warnings.warn(str(next(numbers)), stacklevel=1)) as given, ThreadPoolExecutor(4) as pool:
            list(pool.map(terrain.read, paths))
        assert warnings.filters == before
    assert [str(warning.message) for warning in caught] == [str(number) for number in range(len(given))]


def test_muting_holds_for_one_thread_and_one_category():
    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        with muted(UserWarning):
            warnings.warn("ours", stacklevel=1)
            warnings.warn("another kind", FutureWarning, stacklevel=1)
            pool.submit(warnings.warn, "theirs").result()
        warnings.warn("later", stacklevel=1)
    assert [str(warning.message) for warning in caught] == ["another kind", "theirs", "later"]


@pytest.mark.skipif(sys.platform != "linux", reason="looks into GDAL through ctypes")
def test_the_callers_block_cache_is_left_alone_and_not_filled(tmp_path, monkeypatch):
    used = ctypes.CDLL(rasterio._base.__file__).GDALGetCacheUsed64
    used.restype = ctypes.c_int64
    monkeypatch.setattr(handles, "_BYTES_TO_A_HANDLE", 2**21)
    theirs = save(tmp_path / "theirs.tif", np.zeros((3200, 3200), "float32"), tiled=True, compress="lzw")
    with rasterio.Env(GDAL_CACHEMAX=2**29), rasterio.open(theirs) as file:
        file.read()
        before = used()
        terrain.write(terrain.read(save(tmp_path / "a.tif", noise((9, 9)))), tmp_path / "b.tif", driver="COG")
        assert (used(), get_gdal_config("GDAL_CACHEMAX")) == (before, 2**29)
        lazy = terrain.read(theirs, chunks=-1)
        lazy.compute()
        assert 40e6 < before <= used() < before + 2**22


def test_a_users_setting_wins_and_is_not_pickled(tmp_path):
    path = save(tmp_path / "a.tif", noise((4, 4)), crs="EPSG:32633+5773")
    with rasterio.Env(GTIFF_REPORT_COMPD_CS=False, GDAL_HTTP_USERPWD="me:secret"):
        lazy = terrain.read(path, chunks=2)
        assert get_gdal_config("GTIFF_REPORT_COMPD_CS", normalize=False) == "OFF"
    assert "EGM96" not in lazy.spatial_ref.crs_wkt
    assert "EGM96" in terrain.read(path).spatial_ref.crs_wkt
    assert b"secret" not in pickle.dumps(lazy)


def test_gdal_is_heard_where_its_logger_is_off_and_the_logger_stays_off(tmp_path, monkeypatch, caplog):
    logger = logging.getLogger("rasterio._env")
    monkeypatch.setattr(logger, "disabled", True)
    dem = terrain.read(save(tmp_path / "a.tif", noise((4, 4))))
    with pytest.warns(terrain.TerrainWarning, match="COMPRES"):
        terrain.write(dem, tmp_path / "b.tif", creation_options={"COMPRES": "LZW"})
    assert (logger.disabled, logger.level, logger.filters, caplog.records) == (True, logging.NOTSET, [], [])


@pytest.mark.parametrize("variable", ["PROJ_DATA", "PROJ_LIB"])
def test_another_projs_data(tmp_path, variable):
    """At 60° N a metre of Web Mercator is half a metre of ground."""
    with closing(sqlite3.connect(tmp_path / "proj.db")) as database, database:
        database.execute("CREATE TABLE metadata (key, value)")
        database.execute("INSERT INTO metadata VALUES ('DATABASE.LAYOUT.VERSION.MAJOR', 1)")
        database.execute("INSERT INTO metadata VALUES ('DATABASE.LAYOUT.VERSION.MINOR', 0)")
    heights = np.tile(np.arange(5, dtype="float32"), (5, 1))
    path = save(tmp_path / "a.tif", heights, crs=3857, transform=Affine(10, 0, 0, 0, -10, 8_399_738))
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PROJ_")}
    environment[variable] = str(tmp_path)
    done = spawn("slope", path, tmp_path / "b.tif", env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    with rasterio.open(tmp_path / "b.tif") as file:
        assert file.crs.to_epsg() == 3857
        assert_allclose(file.read(), 11.28, atol=0.01)
    program = [sys.executable, "-c", "import sys, terrain; terrain.read(sys.argv[1])", path]
    said = subprocess.run(program, env=environment, capture_output=True, text=True).stderr.splitlines()[-1]
    assert said.startswith(f"terrain.errors.InputError: {variable} is {tmp_path}")
