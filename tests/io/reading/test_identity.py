"""A lazy array names its source by identity and absolute place, however the source is spelt."""

import gzip
import os
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio.shutil
import xarray as xr
from numpy.testing import assert_array_equal
from rasterio.io import MemoryFile

import terrain
from tests.io.rasters import noise, save

SPELLINGS = [
    "a.tif",
    "file://a.tif",
    "vrt://a.tif?bands=1",
    "GTIFF_DIR:1:a.tif",
    "/vsizip/a.zip/a.tif",
    "/vsizip/{a.zip}/a.tif",
    "zip://a.zip!a.tif",
    "/vsitar/a.tar/a.tif",
    "/vsigzip/a.tif.gz",
    'NETCDF:"a.nc":z',
    "NETCDF:a.nc:z",
    "a.vrt",
    "a.zarr",
]


def write_all(heights):
    """The same heights in each container. Sizes and times stay as they were, as after `cp -p`."""
    save("a.tif", heights)
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("a.tif")
    with tarfile.open("a.tar", "w") as archive:
        archive.add("a.tif")
    Path("a.tif.gz").write_bytes(gzip.compress(Path("a.tif").read_bytes(), 0))
    xr.DataArray(heights, {"y": [3.0, 2, 1, 0], "x": np.arange(5.0)}, name="z").to_netcdf("a.nc")
    if not os.path.exists("a.vrt"):
        rasterio.shutil.copy("/vsizip/a.zip/a.tif", "a.vrt", driver="VRT")
        rasterio.shutil.copy("a.tif", "a.zarr", driver="Zarr", BLOCKSIZE="4,5")
    Path("a.zarr/a/0.0").write_bytes(heights.tobytes())
    for path in Path().rglob("*"):
        os.utime(path, (10**9, 10**9))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_all(noise((4, 5)))


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_rewritten_source_gets_a_new_name_and_its_new_values(name):
    first, again = (terrain.resample(terrain.read(name, chunks=2)) for _ in range(2))
    assert first.data.name == again.data.name
    assert_array_equal(terrain.read(name), noise((4, 5)))
    write_all(noise((4, 5), seed=1))
    second = terrain.read(name, chunks=2)
    assert terrain.resample(second).data.name != first.data.name
    assert_array_equal(second, noise((4, 5), seed=1))


@pytest.mark.parametrize("name", [name for name in SPELLINGS if name != "a.vrt"])
def test_a_relative_name_stays_with_its_folder(name):
    first = terrain.read(name, chunks=2)
    os.mkdir("other")
    os.chdir("other")
    write_all(noise((4, 5), seed=1))
    second = terrain.read(name, chunks=2)
    assert_array_equal(second - first, noise((4, 5), seed=1) - noise((4, 5)))


def test_a_file_in_gdals_memory_never_gets_an_old_name():
    names = set()
    for _ in range(2):
        with MemoryFile(Path("a.tif").read_bytes(), dirname="same", filename="a.tif") as memory:
            names.add(terrain.read(memory.name, chunks=2).data.name)
    assert len(names) == 2


def test_an_archive_that_changes_under_a_lazy_array_is_noticed_and_is_never_the_output():
    lazy = terrain.read("/vsizip/a.zip/a.tif", chunks=2)
    with pytest.raises(terrain.OutputError, match="also an input"):
        terrain.write(lazy, "a.zip", driver="GTiff", overwrite=True)
    os.utime("a.zip")
    with pytest.raises(terrain.InputError, match="has changed"):
        lazy.compute()


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_two_dots_after_a_linked_folder_mean_what_the_system_says():
    os.makedirs("deep/inner")
    os.symlink("deep/inner", "link")
    save("deep/a.tif", noise((4, 5), seed=2))
    assert_array_equal(terrain.read("link/../a.tif"), noise((4, 5), seed=2))
