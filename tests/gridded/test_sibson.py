import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from affine import Affine

import terrain
from tests.agreement import assert_agree
from tests.dems import dem, noise, on_axes, sampled, xy
from tests.gridded import bezier_net

STEPS = np.random.default_rng(1).uniform(0.3, 3, 13)
AXES = {
    "even": (np.arange(7) * 2.0, np.arange(6) * 3.0),
    "uneven": (np.cumsum(STEPS[:7]), np.cumsum(STEPS[7:])),
}
each_spacing = pytest.mark.parametrize(("x", "y"), AXES.values(), ids=AXES)


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def random_nodes(x, y):
    planes = np.random.default_rng(2).standard_normal((3, y.size, x.size))
    names = ("elevation", "dzdx", "dzdy")
    return planes, xr.Dataset({n: (("y", "x"), a) for n, a in zip(names, planes, strict=True)}, {"x": x, "y": y})


def quadratic(x, y):
    return 3 + 0.5 * x - y + 0.1 * x * x - 0.3 * x * y + 0.2 * y * y


@each_spacing
@pytest.mark.parametrize("steps", [(1, 1), (-1, 1), (-1, -1)])
def test_agrees_with_the_bezier_net(x, y, steps, rng):
    planes, nodes = random_nodes(x, y)
    surface = terrain.fit(nodes.isel(y=slice(None, None, steps[0]), x=slice(None, None, steps[1])))
    at_x, at_y = rng.uniform(x[0], x[-1], 300), rng.uniform(y[0], y[-1], 300)
    expected = [bezier_net.sibson(*planes, x, y, *point) for point in zip(at_x, at_y, strict=True)]
    np.testing.assert_allclose(surface(at_x, at_y), expected, rtol=0, atol=1e-12)


@each_spacing
def test_is_c1_across_edges_and_diagonals(x, y, rng):
    surface = terrain.fit(random_nodes(x, y)[1])
    t = rng.uniform(0.05, 0.95, (y.size - 1, x.size - 1))
    for u, v in ((0 * t, t), (t, 0 * t), (t, t), (t, 1 - t), (1 + 0 * t, t), (t, 1 + 0 * t)):
        at_x, at_y = x[:-1] + u * np.diff(x), y[:-1, None] + v * np.diff(y)[:, None]
        before, after = ((at_x + k * 1e-9, at_y + k * 2.7e-9) for k in (-1, 1))
        assert_agree(surface(*before), surface(*after), atol=1e-6)
        assert_agree(surface.gradient(*before), surface.gradient(*after), atol=1e-5)


@each_spacing
def test_derivatives_are_those_of_the_heights(x, y, rng):
    surface, h = terrain.fit(random_nodes(x, y)[1]), 1e-6
    a, b = rng.uniform(x[0], x[-1], 50), rng.uniform(y[0], y[-1], 50)
    p, q = (surface(a + h, b) - surface(a - h, b)) / (2 * h), (surface(a, b + h) - surface(a, b - h)) / (2 * h)
    assert_agree(surface.gradient(a, b), [p, q], atol=1e-6)
    r, s = (np.array(surface.gradient(a + h, b)) - surface.gradient(a - h, b)) / (2 * h)
    t = (surface.gradient(a, b + h)[1] - surface.gradient(a, b - h)[1]) / (2 * h)
    assert_agree(surface.hessian(a, b), [r, s, t], atol=1e-5)


@each_spacing
@pytest.mark.parametrize("gradients", ["quadrature", "quadrature-4", "chui-he"])
def test_quadratics_are_exact_between_the_nodes(x, y, gradients, rng):
    surface = terrain.fit(on_axes(quadratic, x, y), gradients=gradients)
    a, b = rng.uniform(x[0], x[-1], 200), rng.uniform(y[0], y[-1], 200)
    np.testing.assert_allclose(surface(a, b), quadratic(a, b), atol=1e-11)
    np.testing.assert_allclose(surface.hessian(a, b), np.outer([0.2, -0.3, 0.4], np.ones(200)), atol=1e-9)


@pytest.mark.parametrize("element", ["sibson", "powell-sabin"])
def test_converges_at_third_order_up_to_the_border(element):
    def wave(x, y):
        return np.sin(3 * x) * np.cos(2 * y + x)

    def error(n, gradients):
        source = sampled(wave, (n, n), Affine(1 / n, 0, 0, 0, -1 / n, 1))
        fine = terrain.resample(source, scale=5, element=element, gradients=gradients)
        return np.abs(fine.values - wave(*xy(fine))).max()

    assert np.log2(error(16, "quadrature") / error(64, "quadrature")) / 2 > 2.85
    for n in (16, 32, 64):
        assert error(n, "guarded") < 1.1 * error(n, "quadrature")


def test_derivatives_on_a_rotated_grid_are_along_x_and_y(rng):
    transform = Affine.rotation(120) @ Affine.shear(10) @ Affine.scale(2, -3)
    surface = terrain.fit(sampled(quadratic, (8, 9), transform))
    a, b = transform @ (rng.uniform(0, 9, 20), rng.uniform(0, 8, 20))
    np.testing.assert_allclose(surface.gradient(a, b), [0.5 + 0.2 * a - 0.3 * b, -1 - 0.3 * a + 0.4 * b], atol=1e-10)
    np.testing.assert_allclose(surface.hessian(a, b), np.outer([0.2, -0.3, 0.4], np.ones(20)), atol=1e-10)
    np.testing.assert_allclose(terrain.fit(surface.nodes)(a, b), quadratic(a, b), atol=1e-10)


@pytest.mark.parametrize("scale", [4, 3.3, 1.1, (1, 7)])
@pytest.mark.parametrize("options", [{}, {"adjuster": "bounded"}, {"element": "powell-sabin"}], ids=str)
def test_the_tuned_path_equals_the_general_one(scale, options):
    source = dem(noise((37, 53), voids=0.05))
    fine = terrain.resample(source, scale=scale, **options)
    assert fine.dtype == np.float32
    assert_agree(fine, terrain.fit(source.astype(float), **options)(*xy(fine)), least_valid=0.9, rtol=3e-7)


def test_points_far_apart_and_in_any_shape(rng):
    source = dem(noise((700, 900), voids=0.01))
    surface = terrain.fit(source)
    j, i = rng.integers(0, 700, (3, 400)), rng.integers(0, 900, (3, 400))
    np.testing.assert_array_equal(surface(source.x.values[i], source.y.values[j]), source.values[j, i])
    assert np.isnan(surface([-1, np.nan, np.inf, 9001], 50)).all()
    assert surface([], []).shape == (0,)
    assert np.ndim(surface(50, 50)) == 0


def test_a_surface_keeps_its_own_copy():
    source = dem(np.ones((4, 4)))
    surface = terrain.fit(source)
    source[:] = 2
    assert surface(15, 15) == 1


def test_vector_code_runs_on_a_generic_processor(tmp_path):
    script = (
        "import numpy as np, sys, terrain; d = terrain.example_dem()[:40, :45].copy(); d[9, 9] = np.nan\n"
        "maps = [terrain.derive(d, ['elevation', 'slope'], **o) for o in ({'scale': 3.3}, {'crs': 'utm'})]\n"
        "np.save(sys.argv[1], np.concatenate([m.to_array().values.ravel() for m in maps]))"
    )
    for name, extra in (("host", {}), ("generic", {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""})):
        subprocess.run([sys.executable, "-c", script, tmp_path / name], env=os.environ | extra, check=True)
    generic, host = (np.load(tmp_path / f"{name}.npy") for name in ("generic", "host"))
    assert_agree(generic, host, least_valid=0.9, rtol=1e-6, atol=1e-4)
