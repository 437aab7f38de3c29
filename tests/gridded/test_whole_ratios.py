"""Enlarging by fixed weights, against the surface read point by point."""

import numpy as np
import pytest

import terrain
from tests.dems import dem, noise, xy


def assert_is_on_the_surface(source, scale, element="sibson", **target):
    result = terrain.resample(source, scale=scale, element=element, **target)
    expected = terrain.fit(source, element=element)(*xy(result))
    assert np.isfinite(expected).mean() > 0.5
    np.testing.assert_allclose(result, expected, rtol=3e-7)


@pytest.mark.parametrize("scale", [2, 3, 4])
@pytest.mark.parametrize("shape", [(2, 3), (9, 17), (30, 41)])
def test_every_pixel_is_on_the_surface(scale, shape):
    assert_is_on_the_surface(dem(noise(shape, voids=0.05)), scale)


@pytest.mark.parametrize("cell", [10, (10, 17)])
@pytest.mark.parametrize("element", ["sibson", "powell-sabin"])
def test_the_weights_are_those_of_the_element_in_cells_of_any_shape(element, cell):
    assert_is_on_the_surface(dem(noise((12, 20)), cell), 4, element)


@pytest.mark.parametrize("bounds", [(2.5, 5, 172.5, 107.5), (-7.5, -5, 210, 127.5), (1, 2, 151, 102)])
def test_a_part_may_start_anywhere_in_a_cell(bounds):
    assert_is_on_the_surface(dem(noise((12, 20))), 4, bounds=bounds)


def test_rows_and_columns_may_run_either_way():
    source = dem(noise((12, 20)))
    assert_is_on_the_surface(source[::-1], 3)
    assert_is_on_the_surface(source[:, ::-1], 3)


@pytest.mark.parametrize("scale", [2, 3, 4])
def test_level_ground_stays_exactly_level(scale):
    result = terrain.resample(dem(np.full((9, 17), 1234.56, np.float32)), scale=scale)
    assert (result == np.float32(1234.56)).all()
