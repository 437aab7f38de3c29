"""Coarser pixels that are read as boxes, against the mean of many samples of the surface."""

import numpy as np
import pytest
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

import terrain
from tests.dems import centres, dem, noise, on_grid, sampled, xy

SAMPLES = 12
ONE_SECOND = Affine(1 / 3600, 0, 10.0, 0, -1 / 3600, 47.0)


def hills(shape=(90, 100)):
    return terrain.example_dem().values[: shape[0], : shape[1]].astype(float)


def transform_of(array):
    return Affine.from_gdal(*map(float, array.spatial_ref.GeoTransform.split()))


def means_of_samples(source, result, to_source=lambda x, y: (x, y)):
    """Over each pixel, with the part of the samples that are valid."""
    surface = terrain.fit(source)
    transform = transform_of(result)
    offsets = (np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5
    moved = [transform @ Affine.translation(across, down) for across in offsets for down in offsets]
    heights = surface(*to_source(*np.stack([centres(result.shape, own) for own in moved], axis=1)))
    counts = np.isfinite(heights).sum(axis=0)
    return np.nansum(heights, axis=0) / np.maximum(counts, 1), counts / SAMPLES**2


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("resolution", [23, (37, 21), 100])
def test_an_aligned_pixel_is_the_mean_of_the_surface(resolution):
    source = dem(hills())
    result = terrain.resample(source, resolution=resolution)
    expected, valid = means_of_samples(source, result)
    whole = valid == 1
    at_centres = terrain.fit(source)(*xy(result))
    assert rms((result.values - expected)[whole]) < 0.015 * rms((at_centres - expected)[whole])


@pytest.mark.parametrize("resolution", [70, 90, 200])
def test_a_warped_pixel_is_far_nearer_to_the_mean_than_its_centre_is(resolution):
    source = on_grid(hills(), ONE_SECOND, "EPSG:4326")
    result = terrain.resample(source, crs="EPSG:32632", resolution=resolution)
    to_source = Transformer.from_crs(32632, 4326, always_xy=True).transform
    expected, valid = means_of_samples(source, result, to_source)
    whole = valid == 1
    at_centres = terrain.fit(source)(*to_source(*xy(result)))
    assert rms((result.values - expected)[whole]) < 0.1 * rms((at_centres - expected)[whole])


def test_a_pixel_beside_a_void_is_the_mean_of_its_valid_part():
    heights = hills()
    heights[21:49, 29:57] = np.nan
    source = dem(heights)
    result = terrain.resample(source, resolution=37)
    expected, valid = means_of_samples(source, result)
    assert np.isnan(result.values[valid < 0.42]).all()
    partial = (valid > 0.58) & (valid < 1)
    assert partial.sum() > 10
    assert np.abs(result.values - expected)[partial].max() < 0.05 * np.abs(np.diff(expected[:3])).max()


@settings(max_examples=20)
@given(st.floats(15, 90), st.floats(15, 90), st.sampled_from([0, 0.05]))
def test_a_plane_keeps_its_slope_up_to_every_rim(width, height, voids):
    source = sampled(lambda x, y: 0.3 * x - 0.4 * y, (60, 70), Affine(10, 0, 0, 0, -10, 600))
    source.values[np.isnan(noise(source.shape, voids=voids))] = np.nan
    slope = terrain.slope(source, resolution=(width, height)).values
    assert np.isfinite(slope).mean() > 0.6
    np.testing.assert_allclose(slope[np.isfinite(slope)], np.degrees(np.arctan(0.5)), atol=1e-6)


@pytest.mark.parametrize("resolution", [30, 90])
def test_level_ground_stays_exactly_level(resolution):
    source = on_grid(np.full((90, 100), 1234.56, np.float32), ONE_SECOND, "EPSG:4326")
    result = terrain.resample(source, crs="EPSG:32632", resolution=resolution).values
    assert np.unique(result[np.isfinite(result)]).tolist() == [np.float32(1234.56)]


@pytest.mark.parametrize("resolution", [30, 90])
def test_chunks_do_not_show(resolution):
    source = on_grid(noise((90, 100), voids=0.02), ONE_SECOND, "EPSG:4326")
    options = {"crs": "EPSG:32632", "resolution": resolution}
    whole = terrain.resample(source, **options)
    assert np.isfinite(whole).mean() > 0.8
    np.testing.assert_allclose(terrain.resample(source.chunk(23), **options), whole, rtol=3e-7)
