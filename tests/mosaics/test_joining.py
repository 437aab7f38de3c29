"""Tiles on one grid are one joined file."""

import pickle
import subprocess
import sys
import warnings
from collections import Counter

import numpy as np
import pytest
import rasterio.merge
import xarray as xr
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import terrain
from terrain.grid.window import Window
from terrain.io import blocks
from terrain.io.reading.file_raster import FileRaster
from terrain.jobs.rasters import open_files
from terrain.mosaics import tile_reader
from terrain.options.groups import Options
from tests.cli.running import call
from tests.io.rasters import NORTH_UP, ROTATED, save
from tests.tiles import band_of, cut, hills

HEIGHTS = hills((60, 70))
ROWS, COLUMNS = (0, 1, 25, 60), (0, 33, 35, 70)


@pytest.fixture
def joined(tmp_path):
    return save(tmp_path / "joined.tif", HEIGHTS)


@pytest.fixture
def tiles(tmp_path):
    return cut(tmp_path / "tiles", HEIGHTS, ROWS, COLUMNS)


@pytest.fixture
def decoded(monkeypatch):
    """How many pixels have been decoded from each file."""
    counts = Counter()
    read_once = FileRaster.read_once

    def counting(self, window):
        counts[self.label] += window.size
        return read_once(self, window)

    monkeypatch.setattr(FileRaster, "read_once", counting)
    return counts


@pytest.mark.parametrize("options", [{}, {"scale": 2}, {"resolution": 33}, {"crs": 4326}], ids=str)
def test_tiles_give_the_maps_of_one_file(joined, tiles, options):
    names = ["elevation", "slope"]
    expected = terrain.derive(joined, names, **options)
    xr.testing.assert_identical(terrain.derive(tiles, names, **options), expected)
    lazy = terrain.derive(terrain.read(tiles, chunks=32), names, **options)
    assert lazy.slope.chunks
    xr.testing.assert_allclose(lazy.compute(), expected, atol=1e-3)


def test_a_list_a_pattern_and_a_folder_are_the_same(joined, tiles):
    folder = tiles[0].parent
    (folder / "r0000c0000.tif.aux.xml").write_text("<PAMDataset/>")
    (folder / "._r0000c0000.tif").write_text("What a Mac leaves behind")
    expected = terrain.read(joined)
    for source in (tiles[::-1], tuple(map(str, tiles)), folder, f"{folder}/*", folder.glob("r*.tif"), [folder]):
        xr.testing.assert_identical(terrain.read(source), expected)
    (folder / "README.txt").write_text("Tiles")
    xr.testing.assert_identical(terrain.read(folder), expected)


def test_a_name_with_brackets_is_no_pattern(tmp_path):
    assert_array_equal(terrain.read(save(tmp_path / "dem[1].tif", HEIGHTS)), HEIGHTS)


def test_every_way_in_takes_a_mosaic(joined, tiles, tmp_path, monkeypatch, capsys):
    x, y = 500_331.0, 3_999_752.0
    line = [(500_020, 3_999_980), (500_650, 3_999_450)]
    assert terrain.fit(tiles)(x, y) == terrain.fit(joined)(x, y)
    xr.testing.assert_identical(terrain.profile(tiles, line), terrain.profile(joined, line))
    xr.testing.assert_identical(terrain.resample(joined, like=tiles), terrain.resample(joined))
    monkeypatch.chdir(tmp_path)
    call(f"slope {' '.join(map(str, tiles))} many.tif")
    call("slope joined.tif one.tif")
    assert_array_equal(band_of("many.tif"), band_of("one.tif"))
    (tmp_path / "wells.csv").write_text(f"x,y\n{x},{y}\n")
    call(f"sample {' '.join(map(str, tiles))} wells.csv")
    of_tiles = capsys.readouterr().out
    call("sample joined.tif wells.csv")
    assert capsys.readouterr().out == of_tiles != ""
    call("plot tiles/ tiles.png")
    call("plot joined.tif joined.png")
    assert (tmp_path / "tiles.png").read_bytes() == (tmp_path / "joined.png").read_bytes()


@given(st.lists(st.tuples(*[st.integers(0, 12)] * 2, *[st.integers(1, 9)] * 2), min_size=2, max_size=6))
def test_the_last_valid_value_wins_and_gaps_are_void(tmp_path_factory, boxes):
    folder = tmp_path_factory.mktemp("overlap")
    paths = []
    for number, (top, left, rows, columns) in enumerate(boxes):
        heights = np.random.default_rng(number).choice([-9999, 10 * number + 1, 10 * number + 2], (rows, columns))
        place = NORTH_UP @ Affine.translation(left, top)
        paths.append(save(folder / f"{number}.tif", heights.astype("int16"), transform=place, nodata=-9999))
    expected, _ = rasterio.merge.merge(paths, method="last")
    assert_array_equal(terrain.read(paths).fillna(-9999), expected[0])


@pytest.mark.parametrize("transform", [NORTH_UP, ROTATED, Affine(10, 0, 500_000, 0, 10, 4_000_000)])
def test_tiles_may_share_an_edge_row(tmp_path, transform):
    tiles = cut(tmp_path / "tiles", HEIGHTS, ROWS, COLUMNS, transform, overlap=1)
    joined = save(tmp_path / "joined.tif", HEIGHTS, transform=transform)
    xr.testing.assert_identical(terrain.slope(tiles), terrain.slope(joined))


@pytest.mark.parametrize("order", [1, -1])
def test_tiles_may_straddle_the_antimeridian(tmp_path, order):
    def degrees(name, heights, west):
        return save(tmp_path / name, heights, crs="EPSG:4326", transform=Affine(0.01, 0, west, 0, -0.01, -16))

    tiles = [degrees("east.tif", HEIGHTS[:, :30], 179.7), degrees("west.tif", HEIGHTS[:, 30:], -180)]
    xr.testing.assert_identical(terrain.slope(tiles[::order]), terrain.slope(degrees("joined.tif", HEIGHTS, 179.7)))


def test_small_bounds_read_only_the_tiles_that_they_touch(tiles, decoded):
    terrain.slope(tiles, bounds=(500_500, 3_999_500, 500_600, 3_999_600))
    assert list(decoded) == [str(tiles[-1])]


@pytest.mark.parametrize("layout", [{}, {"tiled": True, "blockxsize": 32, "blockysize": 32}], ids=["strips", "blocks"])
def test_a_folder_job_decodes_no_block_twice(tmp_path, monkeypatch, decoded, layout):
    """Though memory holds only three of the nine tiles."""
    edges = range(0, 769, 256)
    cut(tmp_path / "tiles", hills((768, 768)), edges, edges, **layout)
    monkeypatch.setattr(blocks, "_BLOCK_COLUMNS", 32)
    monkeypatch.setattr(blocks, "_BLOCK_PIXELS", 32**2)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 3 * 256 * 256 * 4)
    call(f"slope {tmp_path}/tiles {tmp_path}/out/ --threads 1")
    assert list(decoded.values()) == [256 * 256] * 9


@given(st.lists(st.tuples(*[st.integers(0, 59)] * 4), min_size=5, max_size=20))
def test_any_reads_are_right_however_little_is_kept(tmp_path_factory, corners):
    folder = tmp_path_factory.getbasetemp() / "kept"
    if not folder.exists():
        cut(folder, HEIGHTS, (0, 40, 60), (0, 50, 70), tiled=True, blockxsize=16, blockysize=16)
    mosaic = pickle.loads(pickle.dumps(open_files(folder, Options())))
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"_BLOCK_COLUMNS": 16, "_BLOCK_PIXELS": 256, "BLOCK_BYTES": 0, "_RIM": 5}.items():
            patch.setattr(blocks, name, value)
        patch.setattr(tile_reader, "_MOST_OPEN_TILES", 1)
        for top, rows, left, columns in corners:
            window = Window(top, top + rows, left, left + columns).clipped(mosaic.grid.window)
            assert_array_equal(mosaic.read(window), HEIGHTS[window.slices])


def test_more_tiles_than_may_be_open(tmp_path):
    heights = hills((48, 48))
    edges = range(0, 49, 4)
    cut(tmp_path / "tiles", heights, edges, edges)
    limited = (
        "import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)); import terrain.cli.main as m; m.main()"
    )
    subprocess.run([sys.executable, "-c", limited, "resample", "tiles", "out.tif"], cwd=tmp_path, check=True)
    assert_array_equal(band_of(tmp_path / "out.tif"), heights)


def test_a_lazy_mosaic_is_named_after_its_tiles(tiles):
    before = terrain.read(tiles, chunks=32).data.name
    assert terrain.read(tiles, chunks=32).data.name == before
    cut(tiles[0].parent, HEIGHTS + 1, ROWS[:2], COLUMNS[:2])
    assert terrain.read(tiles, chunks=32).data.name != before


def test_bad_input_is_named(tiles, tmp_path):
    (tmp_path / "empty").mkdir()
    unplaced = save(tmp_path / "unplaced.tif", HEIGHTS, transform=None, crs=None)
    no_crs = save(tmp_path / "bare.tif", HEIGHTS, crs=None)
    cases = [
        ([], "is empty"),
        (f"{tmp_path}/*.hgt", r"No file matches .*\*\.hgt"),
        (tmp_path / "empty", "holds no raster file"),
        ([*tiles, tmp_path / "absent.tif"], "absent.tif does not exist"),
        ([*tiles, unplaced], "unplaced.tif is not georeferenced"),
        ([*tiles, no_crs], "bare.tif has no CRS"),
    ]
    for source, cause in cases:
        with pytest.raises(terrain.InputError, match=cause), warnings.catch_warnings(action="ignore"):
            terrain.slope(source)
    tiles[-1].write_bytes(tiles[-1].read_bytes()[:-2000])
    with pytest.raises(terrain.InputError, match=f"{tiles[-1].name}.*corrupt"):
        terrain.slope(tiles)


def test_an_undeclared_void_is_named_once_for_all_the_tiles(tmp_path):
    heights = np.nan_to_num(HEIGHTS, nan=-9999)
    tiles = cut(tmp_path / "tiles", heights, (0, 30, 60), (0, 35, 70))
    with pytest.warns(terrain.TerrainWarning, match=r"r0000c0000\.tif holds -9999") as caught:
        terrain.read(tiles)
    assert len(caught) == 1
    assert_array_equal(terrain.read(tiles, src_nodata=-9999), HEIGHTS)


def test_tiles_keep_no_blocks_of_their_own(tiles, monkeypatch):
    """They would be kept twice."""
    monkeypatch.setattr(FileRaster, "read", None)
    assert_array_equal(terrain.read(tiles), HEIGHTS)
