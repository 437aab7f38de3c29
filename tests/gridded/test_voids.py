import numpy as np
import pytest
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st

import terrain
from tests.dems import dem, noise, own_pixels, rough_grids, sampled, xy

NORTH_UP = Affine(10, 0, 0, 0, -10, 200)
GRADE = np.degrees(np.arctan(np.hypot(0.25, 0.125)))
METHODS = [
    {},
    *({"gradients": name} for name in ("quadrature-4", "chui-he", "horn", "florinsky")),
    *({"element": name} for name in ("powell-sabin", "alfeld-barnhill", "nielson", "linear")),
    {"smooth": 2},
    {"support": "area"},
    {"adjuster": "han-schumaker"},
]


def plane(x, y):
    return 8000 + 0.25 * x - 0.125 * y


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_plane_is_exact_up_to_every_border_and_void(method):
    source = sampled(plane, (20, 24), NORTH_UP, dtype=np.float32)
    source.values[np.isnan(noise((20, 24), voids=0.2))] = np.nan
    maps = terrain.derive(source, ["elevation", "slope"], scale=4, **method)
    is_void = np.isnan(own_pixels(source, maps))
    np.testing.assert_allclose(maps.elevation, np.where(is_void, np.nan, plane(*xy(maps))), rtol=0, atol=4e-3)
    np.testing.assert_allclose(maps.slope, np.where(is_void, np.nan, GRADE), atol=0.03)


@pytest.mark.parametrize("void", [np.nan, np.inf, -np.inf, -32768])
def test_one_void_loses_only_its_own_square(void):
    source = sampled(plane, (9, 9), NORTH_UP)
    source[4, 5] = void
    source.attrs["nodata"] = -32768
    fine = terrain.resample(source, scale=3)
    expected = plane(*xy(fine))
    expected[12:15, 15:18] = np.nan
    np.testing.assert_allclose(fine, expected, rtol=1e-14)


def test_a_void_does_not_spread_to_the_nodes_beside_it():
    source = dem(np.array([[np.nan, 0, 1]], np.float32))
    np.testing.assert_array_equal(terrain.fit(source)(source.x, 5), [np.nan, 0, 1])
    np.testing.assert_array_equal(terrain.resample(source), source)


@pytest.mark.parametrize(
    ("shape", "grade"), [((5, 5), np.hypot(0.25, 0.125)), ((2, 2), np.hypot(0.25, 0.125)), ((1, 5), 0.25), ((1, 1), 0)]
)
@pytest.mark.parametrize("scale", [1, 3])
def test_every_valid_pixel_has_a_slope(shape, grade, scale):
    source = sampled(plane, shape, NORTH_UP)
    if shape == (5, 5):
        source[1, 1] = np.nan
    maps = terrain.derive(source, ["slope", "mean_curvature"], units="percent", scale=scale)
    void = 0 * own_pixels(source, maps)
    np.testing.assert_allclose(maps.slope, 100 * grade + void, atol=1e-9)
    np.testing.assert_allclose(maps.mean_curvature, void, atol=1e-12)


def test_diagonal_neighbours_alone_determine_a_plane():
    source = sampled(plane, (8, 8), NORTH_UP)
    source.values[np.add.outer(range(8), range(8)) % 2 == 1] = np.nan
    np.testing.assert_allclose(terrain.slope(source), GRADE + 0 * source)


@given(rough_grids(smallest=1), st.sampled_from([1, 2, 3, 5]), st.sampled_from([None, "bounded"]), st.booleans())
def test_voids_neither_grow_nor_shrink(z, scale, adjuster, is_mirrored):
    source = dem(z)[:, :: -1 if is_mirrored and z.shape[1] > 1 else 1]
    maps = terrain.derive(source, ["elevation", "slope", "mean_curvature"], scale=scale, adjuster=adjuster)
    for values in maps.values():
        np.testing.assert_array_equal(np.isfinite(values), np.isfinite(own_pixels(source, maps)))


@given(rough_grids(smallest=1), st.sampled_from([m for m in METHODS if "smooth" not in m]))
def test_the_own_grid_returns_the_source(z, method):
    source = dem(z, cell=1 / 3, west=500000.1, north=4e6)
    for target in ({}, {"like": source}, {"resolution": 1 / 3}, {"scale": 1}):
        np.testing.assert_array_equal(terrain.resample(source, **target, **method), z)


def test_a_dem_with_no_valid_pixel_gives_voids_and_a_warning():
    with pytest.warns(terrain.TerrainWarning, match="no valid pixel"):
        maps = terrain.derive(dem(np.full((5, 5), np.nan)), ["elevation", "slope", "hillshade"], scale=2)
    assert maps.elevation.isnull().all()
    assert maps.slope.isnull().all()
    assert (maps.hillshade == 0).all()


@pytest.mark.parametrize(
    ("stored", "computed"), [("f8", "f8"), ("f4", "f4"), ("i2", "f4"), ("u1", "f4"), (">f4", "f4")]
)
def test_types_and_untouched_input(stored, computed):
    source = dem(np.arange(20).reshape(4, 5).astype(stored))
    before = source.copy()
    maps = terrain.derive(source, ["elevation", "slope", "hillshade"], scale=2)
    assert [values.dtype for values in maps.values()] == [computed, computed, "u1"]
    assert source.identical(before)


@pytest.mark.parametrize("resolution", [10.5, 12, 12.5, 15, 20, 33])
def test_a_coarser_grid_has_a_slope_wherever_it_has_a_height(resolution):
    source = dem(noise((60, 60), voids=0.3))
    heights, slope = (function(source, resolution=resolution) for function in (terrain.resample, terrain.slope))
    assert heights.notnull().mean() > 0.6
    np.testing.assert_array_equal(slope.isnull(), heights.isnull())
