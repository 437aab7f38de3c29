"""Which tile shows where they overlap, and when the user hears that they disagree."""

import numpy as np
import pytest
from affine import Affine

import terrain
from tests.dems import sampled


def ground(x, y):
    return 500 + 20 * np.sin(x / 150) * np.cos(y / 200)


def tile(west, cell, side):
    return sampled(ground, (side, side), Affine(cell, 0, west, 0, -cell, 900), "EPSG:32633", np.float32)


def test_in_a_folder_the_finer_tile_wins_and_a_list_keeps_its_order(tmp_path):
    fine = tile(300, 5, 60) + 3
    paths = [tmp_path / "lidar.tif", tmp_path / "srtm.tif"]
    terrain.write(fine, paths[0])
    terrain.write(tile(0, 30, 30), paths[1])
    for source, rise in ((tmp_path, 0), (tmp_path / "*.tif", 0), (paths, -3)):
        shown = terrain.read(source).sel(x=fine.x, y=fine.y)
        np.testing.assert_allclose(shown[6:], fine[6:] + rise, atol=0.05)


def test_a_collar_of_zeros_is_named_with_its_cure(tmp_path):
    collared = tile(300, 10, 40)
    collared[:, :5] = 0
    terrain.write(tile(0, 10, 40), tmp_path / "a.tif")
    terrain.write(collared, tmp_path / "b.tif")
    with pytest.warns(terrain.TerrainWarning, match=r"b\.tif differs by about 48\d .* give --src-nodata 0"):
        terrain.slope(tmp_path)
    assert terrain.slope(tmp_path, src_nodata=0).max() < 10


def test_tiles_that_lie_at_two_heights_are_named_once():
    with pytest.warns(terrain.TerrainWarning, match="by about 48 .* units and datums") as said:
        terrain.slope([tile(0, 10, 40), tile(300, 10, 40) + 48, tile(600, 10, 40)])
    assert len(said) == 1


def test_noise_and_a_few_new_buildings_are_no_disagreement():
    later = tile(300, 10, 40) + np.random.default_rng(0).normal(0, 2, (40, 40))
    later[:6, :6] += 40
    assert terrain.resample([tile(0, 10, 40), later]).shape == (40, 70)
