"""Filling voids: what is filled, with what, and that no division of the raster shows."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import terrain
from benchmarks.repair_accuracy import RADII, dems, filling_errors
from terrain.gridded.filling import filled_raster, void_filling
from tests.agreement import assert_agree
from tests.cli.running import call
from tests.dems import dem, noise, on_axes
from tests.shared_data import DATA, needs_data
from tests.tiles import band_of, cut, part_like

ROWS, COLUMNS = np.indices((90, 120))
GROUND = 500 + 40 * np.sin(ROWS / 9) * np.cos(COLUMNS / 13) + noise(ROWS.shape) / 500


def disc(row, column, radius):
    return np.hypot(ROWS - row, COLUMNS - column) <= radius


HOLES = disc(40, 60, 14) | disc(20, 30, 4) | disc(70, 95, 1) | disc(64, 32, 6)
DAMAGED = np.where(HOLES, np.nan, GROUND)


@pytest.mark.filterwarnings("ignore:Left ")
@given(seed=st.integers(0, 10**6), share=st.sampled_from([0.05, 0.3, 0.55]), is_even=st.booleans())
def test_planes_come_back_and_only_enclosed_voids_are_filled(seed, share, is_even):
    random = np.random.default_rng(seed)
    x, y = np.cumsum(np.full((2, 24), [[3], [7]]) if is_even else random.uniform(1, 4, (2, 24)), axis=1)
    plane = on_axes(lambda x, y: 900 + 0.3 * x - 0.7 * y, x, y)
    is_void = random.random(plane.shape) < share
    result = terrain.fill(plane.where(~is_void), return_mask=True)
    is_valid = ndimage.binary_fill_holes(~is_void)
    np.testing.assert_allclose(result, plane.where(is_valid), atol=1e-8, rtol=0)
    np.testing.assert_array_equal(result.filled, is_valid & is_void)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_valid_heights_do_not_change(dtype):
    source = dem(DAMAGED.astype(dtype))
    result = terrain.fill(source)
    assert result.dtype == dtype and result.notnull().all()
    np.testing.assert_array_equal(result.values[~HOLES], source.values[~HOLES])
    assert source.isnull().sum() == HOLES.sum()


def test_the_slope_runs_on_across_the_rim_and_over_a_summit():
    dome = dem(1000 - 0.05 * ((ROWS - 40.0) ** 2 + (COLUMNS - 60) ** 2))
    damaged = dome.where(~disc(40, 60, 14))
    assert np.abs(terrain.fill(damaged) - dome).max() < 0.01
    assert_agree(terrain.slope(damaged, fill=30), terrain.slope(dome), atol=0.01)


def test_a_wall_beside_a_void_digs_no_pit():
    city = np.where(COLUMNS > 75, 30.0, 0.0)
    heights = terrain.fill(dem(np.where(disc(40, 60, 14), np.nan, city)))
    assert heights.min() > -1.5 and heights.max() == 30


def test_the_unit_of_height_changes_nothing():
    assert_agree(terrain.fill(dem(DAMAGED * 1000 - 7)), terrain.fill(dem(DAMAGED)) * 1000 - 7, rtol=1e-9)


def test_multigrid_agrees_with_the_direct_solution(monkeypatch):
    direct = terrain.fill(dem(DAMAGED))
    monkeypatch.setattr(void_filling, "_MOST_DIRECT_WORK", 0)
    assert_agree(terrain.fill(dem(DAMAGED)), direct, atol=1e-3, rtol=0)


def test_large_and_open_voids_stay_and_are_counted_once(monkeypatch):
    monkeypatch.setattr(filled_raster, "_SMALLEST_BLOCK", 1)
    sea = COLUMNS < 8
    with pytest.warns(terrain.TerrainWarning) as caught:
        result = terrain.fill(dem(np.where(sea, np.nan, DAMAGED)), 13, return_mask=True)
    assert [str(warning.message) for warning in caught] == [
        "Left 2 voids unfilled: 1 more than 13 pixels across (a larger size fills more) and 1 open to the outside."
    ]
    np.testing.assert_array_equal(result.isnull(), sea | disc(40, 60, 14))
    np.testing.assert_array_equal(result.filled, HOLES & ~disc(40, 60, 14))


def test_a_void_across_the_seam_of_the_globe_is_filled():
    globe = np.cos(np.radians(3 * COLUMNS[:60])) + ROWS[:60] / 50
    is_void = (disc(30, 0, 4) | disc(30, 120, 4))[:60]
    source = dem(np.where(is_void, np.nan, globe), 3, 4326, west=-180, north=90)
    assert_agree(terrain.fill(source), globe, atol=1e-3)


@pytest.mark.parametrize("target", [{}, {"scale": 2.5}, {"scale": 0.5}, {"crs": 4326}, {"bounds": (0, 400, 600, 900)}])
def test_maps_are_those_of_the_filled_heights(target):
    source = dem(DAMAGED, crs=32633)
    expected = terrain.slope(terrain.fill(source), **target)
    assert_agree(terrain.slope(source, fill=100, **target), expected, least_valid=0.9, atol=1e-9)


def test_blocks_and_chunks_do_not_show(monkeypatch):
    whole = terrain.fill(dem(DAMAGED), 29)
    lazy = terrain.fill(dem(DAMAGED).chunk(32), 29, return_mask=True)
    assert lazy.chunks is not None
    assert_agree(lazy, whole, atol=1e-9, rtol=0)
    np.testing.assert_array_equal(lazy.filled, HOLES)
    assert_agree(terrain.slope(dem(DAMAGED).chunk(32), fill=29), terrain.slope(whole), atol=1e-9)
    monkeypatch.setattr(filled_raster, "_SMALLEST_BLOCK", 1)
    assert_agree(terrain.fill(dem(DAMAGED), 29), whole, atol=1e-9, rtol=0)


def test_voids_that_stay_on_dask_are_reported():
    with pytest.warns(terrain.TerrainWarning, match="more than 13 pixels across"):
        heights = terrain.fill(dem(DAMAGED).chunk(32), 13).compute()
    np.testing.assert_array_equal(heights.isnull(), disc(40, 60, 14))


def test_a_void_across_the_tiles_of_a_mosaic_is_one_void(tmp_path):
    (whole,) = cut(tmp_path / "whole", DAMAGED, [0, 90], [0, 120])
    tiles = cut(tmp_path / "tiles", DAMAGED, [0, 40, 90], [0, 60, 120])
    assert_agree(terrain.fill(tiles), terrain.fill(whole), atol=1e-9, rtol=0)
    call(f"fill {whole} {tmp_path}/whole.tif")
    call(f"fill {tmp_path}/tiles {tmp_path}/out/ --filled {tmp_path}/masks/")
    for tile in tiles:
        written = tmp_path / "out" / Path(tile).name
        assert_agree(band_of(written), part_like(tmp_path / "whole.tif", written), atol=1e-9, rtol=0)
        np.testing.assert_array_equal(band_of(tmp_path / "masks" / written.name), np.isnan(band_of(tile)))


@pytest.mark.parametrize("size", [0, -3, 2.5, "wide"])
def test_a_bad_size_is_refused(size):
    with pytest.raises(terrain.OptionError, match="max_size"):
        terrain.fill(dem(DAMAGED), size)


@needs_data
@pytest.mark.filterwarnings("ignore:Left ")
def test_holes_in_real_dems_are_filled_better_than_by_gdal():
    grounds = dems()
    for radii, limit in zip(RADII, (0.7, 0.7, 0.85), strict=True):
        errors = [filling_errors(heights, radii)[0] for heights in grounds]
        assert np.exp(np.mean(np.log(errors))) <= limit
        assert max(errors) <= 1.1


@needs_data
def test_the_real_voids_of_an_srtm_tile_are_filled_with_heights_like_those_around():
    source = terrain.read(DATA / "dems" / "N44E005.hgt")
    with pytest.warns(terrain.TerrainWarning, match=r"unfilled: \d+ open to the outside"):
        heights = terrain.fill(source)
    np.testing.assert_array_equal(heights.notnull(), ndimage.binary_fill_holes(source.notnull()))
    assert not (heights > ndimage.maximum_filter(source.fillna(0), 41) + 150).any()
    assert not (heights < ndimage.minimum_filter(source.fillna(9000), 41) - 150).any()
