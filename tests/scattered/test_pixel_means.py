"""Where points are much denser than pixels, a pixel is the mean of the surface."""

import pickle

import numpy as np
import pytest
from pyproj import Transformer

import terrain
from tests.engine.plans import plan_for

WEST, SOUTH = 500_000, 5_000_000
BOX = (WEST, SOUTH, WEST + 100, SOUTH + 100)


def survey(count=12_000):
    x, y = np.random.default_rng(0).uniform(0, 100, (2, count))
    return WEST + np.r_[x, 0, 0, 100, 100], SOUTH + np.r_[y, 0, 100, 0, 100]


def plane(x, y):
    return 200 + 0.3 * (x - WEST) - 0.4 * (y - SOUTH)


@pytest.fixture(scope="module")
def noisy():
    x, y = survey()
    return terrain.fit_points(x, y, plane(x, y) + np.random.default_rng(1).normal(size=x.size), crs=32633)


def test_a_pixel_is_the_mean_of_the_surface(noisy):
    fine = terrain.resample(noisy, bounds=BOX, resolution=0.2)
    means = fine.coarsen(x=50, y=50).mean()
    coarse = terrain.resample(noisy, bounds=BOX, resolution=10)
    of_centres = np.std(noisy(*np.meshgrid(coarse.x, coarse.y)) - means.values)
    assert np.std(coarse.values - means.values) < 0.03 * of_centres


def test_slope_and_curvature_are_those_of_the_means(noisy):
    names = ["slope", "mean_curvature"]
    direct = terrain.derive(noisy, names, bounds=BOX, resolution=10)
    of_means = terrain.derive(terrain.resample(noisy, bounds=BOX, resolution=10), names)
    for name in names:
        np.testing.assert_allclose(direct[name], of_means[name], atol=1e-9)


@pytest.mark.parametrize("scale", [1, 3])
def test_pixels_with_few_points_are_samples(noisy, scale):
    heights = terrain.resample(noisy, scale=scale)
    np.testing.assert_allclose(heights, noisy(*np.meshgrid(heights.x, heights.y)), atol=1e-6, rtol=0)


def test_only_the_dense_part_of_a_survey_is_averaged():
    x, y = survey()
    is_kept = (x < WEST + 30) | (np.arange(x.size) % 100 == 0) | (np.arange(x.size) >= 12_000)
    z = np.random.default_rng(1).normal(size=x.size)
    surface = terrain.fit_points(x[is_kept], y[is_kept], z[is_kept])
    heights = terrain.resample(surface, bounds=BOX, resolution=5)
    assert heights[:, :5].std() < 0.3
    np.testing.assert_allclose(heights[:, 8:], surface(*np.meshgrid(heights.x[8:], heights.y)), atol=1e-9)


def test_a_pixel_needs_half_of_its_area_and_a_plane_keeps_its_slope_to_the_rim():
    x, y = survey()
    surface = terrain.fit_points(x, y, plane(x, y))
    maps = terrain.derive(
        surface, ["elevation", "dzdx", "dzdy"], bounds=(WEST - 13, SOUTH - 10, WEST + 107, SOUTH + 110), resolution=10
    )
    assert maps.elevation[5].notnull().values.tolist() == [False] + [True] * 10 + [False]
    assert maps.elevation[5, 1] == pytest.approx(plane(WEST + 3.5, maps.y.values[5]), abs=0.1)
    assert (maps.dzdx.notnull() == maps.elevation.notnull()).all()
    assert np.abs(maps.dzdx - 0.3).max() < 1e-8 and np.abs(maps.dzdy + 0.4).max() < 1e-8


def test_a_reprojected_target_is_averaged_too(noisy):
    maps = terrain.derive(noisy, ["elevation", "slope"], crs=4326, shape=(10, 10))
    x, y = Transformer.from_crs(4326, 32633, always_xy=True).transform(*np.meshgrid(maps.x, maps.y))
    assert np.abs(maps.elevation - plane(x, y))[1:-1, 1:-1].max() < 0.4
    assert np.abs(maps.slope - np.degrees(np.arctan(0.5)))[1:-1, 1:-1].max() < 2


def test_tiles_and_bounds_do_not_show(noisy):
    names = ["elevation", "slope"]
    whole = terrain.derive(noisy, names, bounds=BOX, resolution=2.5)
    part = terrain.derive(noisy, names, bounds=(WEST + 20, SOUTH + 30, WEST + 60, SOUTH + 50), resolution=2.5)
    plan = pickle.loads(pickle.dumps(plan_for(noisy, names, bounds=BOX, resolution=2.5)))
    tiled = np.empty((2, 40, 40))
    for tile in plan.grid.window.tiles((17, 23)):
        plan.compute(tile, [layer[tile.slices] for layer in tiled])
    for name, layer in zip(names, tiled, strict=True):
        np.testing.assert_allclose(layer, whole[name], atol=1e-9)
        np.testing.assert_allclose(part[name], whole[name][20:28, 8:24], atol=1e-6)
