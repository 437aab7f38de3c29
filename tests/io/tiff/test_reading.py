"""Our own decoding of blocks, against GDAL's."""

import tracemalloc
import warnings
import zlib

import imagecodecs
import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import terrain
from terrain.grid.window import Window
from terrain.io.reading.file_raster import open_raster
from terrain.io.tiff.block_source import block_source
from terrain.io.tiff.directory import Tag, first_directory
from tests.io.tiff.files import by_gdal, layouts, numbers, with_first_tile

TILED = {"tiled": True, "blockxsize": 256, "blockysize": 256}
TILE_BYTES = 4 * 256 * 256
ENCODERS = {"deflate": zlib.compress, "zstd": imagecodecs.zstd_encode, "lzw": imagecodecs.lzw_encode}
REFUSAL = r"^Cannot read .*a\.tif: it is truncated or corrupt, or a part is missing \(.*\); get a fresh copy\.$"


@settings(max_examples=300)
@given(layouts(), st.data())
def test_any_window_holds_what_gdal_reads(tmp_path_factory, layout, data):
    stack, options = layout
    path = by_gdal(tmp_path_factory.getbasetemp() / "layout.tif", stack, **options)
    source = block_source(str(path))
    band, top, left = (data.draw(st.integers(0, length - 1)) for length in stack.shape)
    part = Window(top, data.draw(st.integers(top + 1, stack.shape[1])), left, stack.shape[2])
    with rasterio.open(path) as file:
        expected = file.read(band + 1)
    for window in (Window.of(expected.shape), part, Window(0, top + 1, 0, left + 1)):
        assert_array_equal(source.numbers(source.inflated(window, band), window, band), expected[window.slices])


@pytest.mark.parametrize("compress", ["none", *ENCODERS])
def test_usual_files_need_no_handle_of_gdals(tmp_path, compress, monkeypatch):
    stack = numbers((2, 300, 700), "float32")
    path = by_gdal(tmp_path / "a.tif", stack, compress=compress, **TILED)
    monkeypatch.setattr("terrain.io.reading.opening.handles.HandlePool.lend", None)
    assert_array_equal(terrain.read(path, band=2), stack[1])


@pytest.mark.parametrize("nodata", [None, -9999])
def test_absent_blocks_are_what_gdal_says(tmp_path, nodata):
    stack = numbers((1, 600, 600), "int16") // 16
    stack[0, :256, 256:512] = nodata or 0
    path = by_gdal(tmp_path / "a.tif", stack, compress="deflate", sparse_ok=True, nodata=nodata, **TILED)
    with rasterio.open(path) as file:
        assert file.get_tag_item("BLOCK_OFFSET_1_0", "TIFF", 1) is None
        expected = file.read(1, masked=True).astype(float).filled(np.nan)
    assert_array_equal(terrain.read(path), expected)


def test_a_mask_still_counts(tmp_path):
    stack = numbers((1, 300, 300), "float32")
    path = by_gdal(tmp_path / "a.tif", stack, compress="lzw", predictor=3, **TILED)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as file:
        file.write_mask(stack[0] > 0)
    assert open_raster(path).layout.blocks is not None
    assert_array_equal(terrain.read(path), np.where(stack[0] > 0, stack[0], np.nan))


@pytest.mark.parametrize("options", [{"compress": "lerc"}, {"compress": "packbits"}, {"nbits": 16}])
def test_other_layouts_go_through_gdal(tmp_path, options):
    stack = np.arange(1200, dtype="float32").reshape(1, 30, 40)
    path = by_gdal(tmp_path / "a.tif", stack, **options)
    assert open_raster(path).layout.blocks is None
    assert_array_equal(terrain.read(path), stack[0])


@pytest.mark.parametrize("compress", ENCODERS)
@pytest.mark.parametrize("fault", ["cut", "short", "one byte more", "bomb", "noise"])
def test_a_bad_block_is_refused_in_bounded_memory(tmp_path, compress, fault):
    stack = numbers((1, 300, 300), "float32")
    path = by_gdal(tmp_path / "a.tif", stack, compress=compress, **TILED)
    encode = ENCODERS[compress]
    whole = encode(stack[0, :256, :256].tobytes())
    with_first_tile(path, whole)
    assert_array_equal(terrain.read(path), stack[0])
    contents = {
        "cut": lambda: whole[:-999],
        "short": lambda: encode(bytes(TILE_BYTES - 1)),
        "one byte more": lambda: encode(bytes(TILE_BYTES + 1)),
        "bomb": lambda: encode(bytes(200 * TILE_BYTES)),
        "noise": lambda: numbers(5000, "uint8").tobytes(),
    }
    with_first_tile(path, contents[fault]())
    tracemalloc.start()
    try:
        with pytest.raises(terrain.InputError, match=REFUSAL):
            terrain.read(path)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 20 * TILE_BYTES


@pytest.mark.parametrize("compress", ["none", "deflate"])
def test_a_file_that_ends_early_is_refused(tmp_path, compress):
    path = by_gdal(tmp_path / "a.tif", numbers((1, 512, 512), "float32"), compress=compress, **TILED)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(terrain.InputError, match=REFUSAL):
        terrain.read(path)


@pytest.mark.parametrize("tag", [Tag.TILE_OFFSETS, Tag.TILE_SIZES])
def test_numbers_beyond_any_file_are_refused(tmp_path, tag):
    path = by_gdal(tmp_path / "a.tif", numbers((1, 9, 9), "int16"), compress="deflate", bigtiff="yes", **TILED)
    with open(path, "r+b") as file:
        file.seek(first_directory(file).entries[tag].position)
        file.write(b"\xff" * 8)
    with warnings.catch_warnings(action="ignore"), pytest.raises(terrain.InputError, match=r"a\.tif"):
        terrain.read(path)


def test_a_file_that_ends_in_the_padding_of_its_last_tile_is_refused(tmp_path):
    path = by_gdal(tmp_path / "a.tif", numbers((1, 300, 300), "int16"), **TILED)
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(terrain.InputError, match=REFUSAL):
        terrain.read(path)


def test_a_last_strip_may_hold_more_rows_than_the_image_has(tmp_path):
    stack = numbers((1, 20, 20), "int16") % 3
    path = by_gdal(tmp_path / "a.tif", stack, compress="deflate", blockysize=7)
    with open(path, "r+b") as file:
        file.seek(first_directory(file).entries[Tag.HEIGHT].position)
        file.write(bytes([19]))
    assert_array_equal(terrain.read(path), stack[0, :19])
