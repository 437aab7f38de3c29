"""Tiles, threads and the source's extent do not show."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import terrain
from terrain.engine.in_memory import compute_in_memory
from terrain.grid.window import Window
from terrain.model.raster import Wrapper
from tests.agreement import assert_agree
from tests.dems import dem, noise, rough_grids
from tests.engine.plans import plan_for
from tests.strategies.users import Central

NAMES = ["elevation", "slope", "mean_curvature"]
SOURCE = dem(noise((90, 110), voids=0.03), cell=1 / 3600, crs=4326, west=5, north=60)
TARGETS = [{}, {"scale": 4}, {"scale": 0.9}, {"scale": 0.33}, {"scale": 0.1}, {"scale": (3, 0.4)}, {"crs": "utm"}]
TARGETS += [{"crs": "utm", "resolution": 100}, {"crs": 3413, "resolution": 12}]
METHODS = [{"adjuster": "bounded"}, {"adjuster": "han-schumaker"}, {"support": "area"}, {"smooth": 1.5}]
METHODS += [{"gradients": "quadrature-4"}, {"gradients": Central()}, {"element": "alfeld-barnhill", "support": "area"}]


class Fenced(Wrapper):
    """A raster that fails on a read outside the given windows."""

    def __init__(self, raster, windows):
        super().__init__(raster)
        self.allowed = np.zeros(raster.grid.shape, bool)
        for window in windows:
            self.allowed[window.slices] = True

    def read(self, window):
        assert self.allowed[window.slices].all()
        return self.inner.read(window)


def assert_tiles_do_not_show(source, tile, **options):
    plan = plan_for(source, NAMES, **options)
    whole = compute_in_memory(plan, 2)
    plan = pickle.loads(pickle.dumps(plan))
    tiled = [np.zeros_like(plane) for plane in whole]
    for window in Window.of(plan.grid.shape).tiles(tile):
        plan.on(Fenced(plan.source, plan.reach(window))).compute(window, [a[window.slices] for a in tiled])
    for found, expected in zip(tiled, whole, strict=True):
        assert_agree(found, expected, least_valid=0.3, rtol=0, atol=2e-6 * np.nanmax(np.abs(expected)))


@pytest.mark.parametrize("target", TARGETS, ids=str)
def test_any_target(target):
    assert_tiles_do_not_show(SOURCE, (5, 7) if target.get("scale") == 0.1 else (23, 29), **target)


@pytest.mark.parametrize("method", METHODS, ids=lambda method: "-".join(method))
@pytest.mark.parametrize("scale", [1, 2, 0.4])
def test_any_method(method, scale):
    assert_tiles_do_not_show(SOURCE, (31, 17), scale=scale, **method)


@pytest.mark.parametrize("target", [{"crs": 3413, "bounds": (-3e6, -3e6, 3e6, 3e6)}, {"bounds": (150, -30, 220, 30)}])
@pytest.mark.parametrize("shape", [(90, 90), (12, 12)])
def test_across_a_pole_and_the_antimeridian(target, shape):
    globe = dem(noise((90, 180)), cell=2, crs=4326, west=-180, north=90)
    assert_tiles_do_not_show(globe, (shape[0] // 3 + 1,) * 2, shape=shape, **target)


@given(rough_grids(5, 20), st.integers(3, 20), st.integers(3, 20))
def test_a_numpy_estimator_gives_the_same_tiled_as_whole(z, rows, columns):
    assert_tiles_do_not_show(dem(z), (rows, columns), scale=2, gradients=Central())


def test_the_extent_beyond_the_halo_does_not_show():
    part = SOURCE[10:80, 20:90]
    target = terrain.resample(part[10:-10, 10:-10], scale=3)
    small, large = (terrain.derive(source, NAMES, like=target) for source in (part, SOURCE))
    for name in NAMES:
        assert_agree(small[name], large[name], least_valid=0.9, rtol=0, atol=2e-6 * float(abs(large[name]).max()))


def test_threads_do_not_show():
    source = dem(noise((600, 300), voids=0.01))
    alone, together = (terrain.slope(source, scale=2, threads=threads) for threads in (1, 3))
    assert_agree(together, alone, least_valid=0.9, rtol=0)


def test_han_schumaker_on_a_globe_is_repeatable():
    source = dem(noise((18, 36)), cell=10, crs=4326, west=-180, north=90)
    first, second = (terrain.fit(source, adjuster="han-schumaker").nodes for _ in range(2))
    inland = terrain.fit(source[:, :-1], adjuster="han-schumaker").nodes
    assert_agree(first.to_array(), second.to_array(), rtol=0)
    np.testing.assert_allclose(first.dzdx[:, 10:25], inland.dzdx[:, 10:25], atol=1e-5)


def test_the_slope_on_a_crease_of_the_linear_element_is_the_same_in_any_tile():
    source = dem(noise((70, 5), dtype=float))
    whole, chunked = (terrain.slope(z, scale=3, element="linear") for z in (source, source.chunk(11)))
    assert_agree(chunked, whole, rtol=1e-9)
