"""Nodes that kernels fit as they read, against planes of them."""

from unittest import mock

import numpy as np
import pytest
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import terrain
from terrain.gridded import fitter
from terrain.kernels.nodes import fused
from tests.dems import dem, noise, on_grid, sampled
from tests.engine.plans import plan_for

MAPS = ["elevation", "dzdx", "dzdy", "laplacian_curvature"]
JOBS = [
    (MAPS, {}),
    (["slope"], {}),
    (["elevation"], {"scale": 2}),
    (["elevation"], {"scale": 3, "element": "powell-sabin"}),
    (["elevation"], {"scale": (1.3, 3.3)}),
    (["dzdx", "dzdy"], {"scale": 1.2}),
    (["elevation"], {"scale": 0.3}),
    (["elevation"], {"scale": 0.25}),
]


def computed(source, names, fewest, tile=(999, 999), **keywords):
    with mock.patch.object(fitter, "_FEWEST_PIXELS_TO_FUSE", fewest):
        plan = plan_for(source, names, **keywords)
    out = np.empty((len(names), *plan.grid.shape), source.dtype)
    for window in plan.grid.window.tiles(tile):
        plan.compute(window, [plane[window.slices] for plane in out])
    return out


@st.composite
def broken_ground(draw):
    """Hills with walls, and a few voids of any size."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    shape = draw(st.integers(4, 130)), draw(st.integers(4, 130))
    z = noise(shape, rng.integers(99), dtype=draw(st.sampled_from([np.float32, np.float64])))
    z[shape[0] // 2 :, shape[1] // 3 :] = 900
    for _ in range(draw(st.integers(0, 5))):
        top, left = rng.integers(0, shape)
        z[top : top + rng.choice([1, 3, 70]), left : left + rng.choice([1, 3, 70])] = rng.choice([np.nan, np.inf])
    z[0, 0] = 1000
    return on_grid(z, Affine(10, 0, 0, 0, draw(st.sampled_from([-10, -7, 10])), 0))


@settings(max_examples=150)
@given(broken_ground(), st.sampled_from(JOBS), st.tuples(st.integers(20, 200), st.integers(20, 200)))
def test_values_and_voids_are_those_of_the_general_path_in_any_tiles(source, job, tile):
    names, keywords = job
    expected = computed(source, names, np.inf, **keywords)
    found = computed(source, names, 0, tile, **keywords)
    for plane, wanted in zip(found, expected, strict=True):
        largest = np.nanmax(np.abs(wanted), initial=0)
        assert_allclose(plane, wanted, rtol=0, atol=8 * np.finfo(np.float32).eps * largest)


@pytest.mark.parametrize(("names", "keywords"), JOBS)
def test_a_few_voids_leave_nearly_all_to_the_fused_kernel(names, keywords):
    z = noise((800, 800))
    z[np.random.default_rng(0).random(z.shape) < 5e-5] = np.nan
    sheets = []

    def watched(*arguments):
        sheets.append(fused.cut_out_patches(*arguments))
        return sheets[-1]

    with mock.patch.object(fitter, "cut_out_patches", watched):
        terrain.derive(dem(z), names, threads=1, **keywords)
    places = np.concatenate([sheet.places.ravel() for sheet in sheets])
    assert all(sheet.heights is not None for sheet in sheets)
    assert places.size >= z.size / fused.PATCH**2 and (places > 0).mean() < 0.2


def test_ground_that_is_mostly_broken_takes_the_general_path():
    source = dem(noise((400, 400), voids=0.05))
    assert_allclose(computed(source, MAPS, 0), computed(source, MAPS, np.inf), rtol=0, atol=0)


def test_a_quadratic_is_exact_up_to_the_rim_and_beyond_the_bounds():
    source = sampled(lambda x, y: x * x / 100 + x * y / 50, (400, 400), Affine(1, 0, 0, 0, -1, 400))
    maps = terrain.derive(source, ["dzdx", "laplacian_curvature"], bounds=(-20, 10, 380, 430))
    x, y = np.meshgrid(maps.x, maps.y)
    is_inside = (x > 0) & (y < 400)
    assert_allclose(maps.dzdx, np.where(is_inside, (x + y) / 50, np.nan), atol=1e-9)
    assert_allclose(maps.laplacian_curvature, np.where(is_inside, 0.02, np.nan), atol=1e-9)


def test_an_undeclared_void_code_is_still_noticed():
    z = noise((400, 400))
    z[200, 200] = -9999
    with pytest.warns(terrain.TerrainWarning, match="holds -9999"):
        terrain.slope(dem(z))
