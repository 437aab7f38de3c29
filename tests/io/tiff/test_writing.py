"""Our own blocks and COGs, as GDAL reads them and beside those that it writes."""

import os
import shutil
import struct
import subprocess

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from rio_cogeo.cogeo import cog_validate

import terrain
from terrain.io.tiff import block_sink
from terrain.io.writing.encoding import DTYPES
from tests.dems import dem, noise
from tests.engine.plans import plan_for, write_to
from tests.io.tiff.files import numbers

BY_GDAL = {"SPARSE_OK": "NO"}
"""An option that changes nothing, but that we leave to GDAL."""
VALIDATOR = ["/usr/bin/python3", "-m", "osgeo_utils.samples.validate_cloud_optimized_geotiff", "--full-check=yes"]


def described(path):
    with rasterio.open(path) as file:
        profile = {**file.profile, "nodata": str(file.nodata)}
        bands = [file.tags(index) for index in file.indexes]
        labels = file.descriptions, file.units, file.colorinterp, file.overviews(1)
        return profile, file.tags(), file.tags(ns="IMAGE_STRUCTURE"), bands, labels


def pixels(path, **level):
    with rasterio.open(path, **level) as file:
        return file.read()


@st.composite
def outputs(draw):
    dtype = draw(st.sampled_from(DTYPES))
    shape = draw(st.integers(1, 3)), draw(st.integers(2, 200)), draw(st.integers(2, 300))
    compression = draw(st.sampled_from(["NONE", "DEFLATE", "ZSTD"]))
    options = {"COMPRESS": compression, "BIGTIFF": draw(st.sampled_from(["YES", "NO"]))}
    driver = draw(st.sampled_from(["GTiff", "COG"]))
    if compression != "NONE":
        options["PREDICTOR"] = draw(st.integers(1, 3 if "float" in dtype else 2))
    if driver == "COG":
        options["BLOCKSIZE"] = 128
    else:
        options |= {f"BLOCK{axis}SIZE": draw(st.sampled_from([16, 48, 256])) for axis in "XY"}
        options["INTERLEAVE"] = draw(st.sampled_from(["BAND", "PIXEL"]))
    if driver == "COG" and "PREDICTOR" in options:
        options["PREDICTOR"] = ["NO", "STANDARD", "FLOATING_POINT"][options["PREDICTOR"] - 1]
    bands = numbers(shape, dtype).astype(float)
    bands[:, 0, 0] = np.nan
    maps = xr.Dataset({f"map_{k}": dem(band, crs=32633) for k, band in enumerate(bands)})
    return maps, {"driver": driver, "dtype": dtype}, options


@pytest.mark.filterwarnings("ignore:.*cannot hold")
@settings(max_examples=120)
@given(outputs())
def test_gdal_reads_what_it_would_have_written(tmp_path_factory, output):
    maps, keywords, options = output
    ours, theirs = (tmp_path_factory.getbasetemp() / name for name in ("ours.tif", "theirs.tif"))
    terrain.write(maps, ours, overwrite=True, creation_options=options, **keywords)
    terrain.write(maps, theirs, overwrite=True, creation_options=options | BY_GDAL, **keywords)
    assert_array_equal(pixels(ours), pixels(theirs))
    mine, expected = described(ours), described(theirs)
    if keywords["driver"] == "COG" and options["COMPRESS"] == "NONE":  # GDAL may then keep its source's bands apart.
        expected[0]["interleave"] = mine[0]["interleave"]
        expected[2].update(LAYOUT="COG", INTERLEAVE=mine[0]["interleave"].upper())
    assert mine == expected
    assert ours.read_bytes()[:4] == theirs.read_bytes()[:4]


@pytest.mark.parametrize("driver", ["GTiff", "COG"])
def test_gdal_gets_no_pixels_and_there_is_no_raw_copy(tmp_path, driver, monkeypatch):
    monkeypatch.setattr("terrain.io.writing.convert.convert", None)
    monkeypatch.setattr(block_sink, "_BYTES_FREED_AT_ONCE", 1000)
    sizes = []

    def progress(done, total):
        sizes.append((done, total, sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file())))

    source = dem(noise((1100, 1500)).round(-1), crs=32633)
    write_to(plan_for(source), tmp_path / "a.tif", progress=progress, driver=driver)
    done, totals, on_disk = np.transpose(sizes)
    assert (np.diff(done) > 0).all() and done[-1] == totals[-1] >= source.size * (1.3 if driver == "COG" else 1)
    assert on_disk.max() < source.nbytes / 2
    assert_array_equal(terrain.read(tmp_path / "a.tif"), source)
    assert os.listdir(tmp_path) == ["a.tif"]


def test_ctrl_c_stops_the_overviews_and_leaves_nothing(tmp_path):
    source = dem(noise((1100, 1500)), crs=32633)

    def progress(done, _):
        if done > source.size:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_to(plan_for(source), tmp_path / "a.tif", progress=progress, driver="COG")
    assert os.listdir(tmp_path) == []


def maps_of(name, example):
    holed = example.copy()
    holed[100:141, 200:261] = np.nan
    if name == "picture":
        return terrain.color_relief(holed), {}
    if name == "whole metres":
        return holed - 500, {"dtype": "int16"}
    return terrain.derive(holed, name.split()), {}


@pytest.mark.parametrize("name", ["elevation", "whole metres", "hillshade", "aspect", "slope dzdx", "picture"])
def test_overviews_are_gdals(tmp_path, example, name):
    maps, keywords = maps_of(name, example)
    ours, theirs = tmp_path / "ours.tif", tmp_path / "theirs.tif"
    terrain.write(maps, ours, driver="COG", creation_options={"BLOCKSIZE": 128}, **keywords)
    terrain.write(maps, theirs, driver="COG", creation_options={"BLOCKSIZE": 128} | BY_GDAL, **keywords)
    assert described(ours) == described(theirs)
    for level in range(1 if name == "aspect" else 2):  # GDAL picks each level's nearest from the full image.
        mine, expected = (pixels(path, overview_level=level) for path in (ours, theirs))
        if mine.dtype.kind == "f":
            assert_allclose(mine, expected, rtol=1e-6, atol=1e-6)
        else:  # A mean may lie half-way between two whole numbers.
            assert_allclose(mine, expected, atol=1)
            assert (mine != expected).mean() < 0.01


@pytest.mark.parametrize("shape", [(515, 1031), (1, 700), (257, 2)])
def test_an_overview_is_the_mean_over_each_pixel_across_all_tiles(tmp_path, shape):
    z = noise(shape, dtype=float)
    terrain.write(dem(z), tmp_path / "a.tif", driver="COG", creation_options={"BLOCKSIZE": 128})
    expected = z
    for length in shape:
        count = max(length // 2, 1)
        expected = np.repeat(expected, count, axis=0).reshape(count, length, -1).mean(axis=1).T
    assert_allclose(pixels(tmp_path / "a.tif", overview_level=0)[0], expected, rtol=1e-12)


@pytest.mark.parametrize("options", [{}, {"BIGTIFF": "YES"}, {"COMPRESS": "NONE"}, {"COMPRESS": "ZSTD", "LEVEL": 3}])
@pytest.mark.parametrize("shape", [(1300, 2100), (40, 50)])
def test_a_cog_is_valid(tmp_path, options, shape):
    path = tmp_path / "a.tif"
    terrain.write(dem(noise(shape, voids=0.01), crs=32633).chunk(700), path, driver="COG", creation_options=options)
    assert cog_validate(path, strict=True, quiet=True) == (True, [], [])
    content = path.read_bytes()
    with rasterio.open(path) as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        end = 0
        for (row, column), _ in file.block_windows(1):
            start, size = (
                int(file.get_tag_item(f"BLOCK_{key}_{column}_{row}", "TIFF", 1)) for key in ("OFFSET", "SIZE")
            )
            assert start > end and struct.unpack_from("<I", content, start - 4) == (size,)
            end = start + size
            assert content[end - 4 : end] == content[end : end + 4]


def test_gdals_own_validator_agrees(tmp_path):
    if not shutil.which(VALIDATOR[0]) or subprocess.run([VALIDATOR[0], "-c", "import osgeo_utils"]).returncode:
        pytest.skip("GDAL's Python programs are not installed")
    terrain.write(dem(noise((1300, 2100)), crs=32633), tmp_path / "a.tif", driver="COG")
    assert "is a valid cloud" in subprocess.check_output([*VALIDATOR, tmp_path / "a.tif"], text=True)


@pytest.mark.parametrize("driver", ["GTiff", "COG"])
def test_a_file_that_outgrows_the_classic_form_becomes_bigtiff_unless_that_is_forbidden(tmp_path, driver, monkeypatch):
    monkeypatch.setattr(block_sink, "_CLASSIC_LIMIT", 100_000)
    source = dem(noise((600, 600)), crs=32633)
    terrain.write(source, tmp_path / "a.tif", driver=driver)
    assert (tmp_path / "a.tif").read_bytes()[:4] == b"II+\0"
    assert_array_equal(terrain.read(tmp_path / "a.tif"), source)
    with pytest.raises(terrain.OutputError, match="BIGTIFF=NO"):
        terrain.write(source, tmp_path / "b.tif", driver=driver, creation_options={"BIGTIFF": "NO"})
    assert os.listdir(tmp_path) == ["a.tif"]


@pytest.mark.parametrize("name", ["elevation", "whole metres", "slope", "hillshade", "picture"])
@pytest.mark.parametrize("scale", [1, 3])
def test_files_are_at_most_two_percent_larger_than_gdals(tmp_path, example, name, scale):
    maps, keywords = maps_of(name, terrain.resample(example, scale=scale))
    terrain.write(maps, tmp_path / "ours.tif", **keywords)
    terrain.write(maps, tmp_path / "theirs.tif", creation_options=BY_GDAL, **keywords)
    assert (tmp_path / "ours.tif").stat().st_size <= 1.02 * (tmp_path / "theirs.tif").stat().st_size
