"""With no options, a surface through points invents no ground."""

import numpy as np
import pytest
import rasterio
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import maximum_filter

import terrain
from terrain.cli.main import cli
from tests.scattered.reference import hills, quadratic, scatter
from tests.shared_data import DATA, needs_data

X, Y = scatter(200)
QX, QY = scatter(3000, seed=1)
CLIFF = 100.0 * (X > 0.5)


def tracks(seed, wobble):
    """Two lines of 200 points each, a hundred times as far apart as their points, and one that is askew."""
    random = np.random.default_rng(seed)
    along = np.tile(np.linspace(0, 2, 200), 3)
    across = np.repeat([0.0, 1, 2], 200) + random.normal(0, wobble, 600)
    across[400:] += 0.4 * along[400:]
    return along, across


def steepness(surface, x, y):
    return np.hypot(*surface.gradient(x, y))


@pytest.mark.parametrize("options", [{}, {"element": "powell-sabin"}, {"gradients": None}, {"max_edge": 9}])
def test_the_default_is_bounded(options):
    surface = terrain.fit_points(X, Y, CLIFF, **options)
    assert "adjuster=bounded" in repr(surface)
    assert (surface(QX, QY).min(), surface(QX, QY).max()) == (0, 100)


@pytest.mark.parametrize("options", [{"adjuster": None}, {"adjuster": "none"}, {"gradients": "min-bending"}])
def test_a_free_surface_that_swings_names_the_cure(options):
    with pytest.warns(terrain.TerrainWarning, match="from 0 to 100; adjuster='bounded'"):
        surface = terrain.fit_points(X, Y, CLIFF, **options)
    assert surface(QX, QY).max() > 110
    values = surface.nodes.to_array().values.ravel()
    np.testing.assert_allclose(surface.basis(QX, QY) @ values, surface(QX, QY), atol=1e-9)


@pytest.mark.parametrize("element", ["nielson", "alfeld-barnhill"])
def test_elements_that_cannot_be_bounded_are_free(element):
    with pytest.warns(terrain.TerrainWarning, match="powell-sabin with adjuster='bounded'"):
        assert "adjuster=none" in repr(terrain.fit_points(X, Y, CLIFF, element=element))


@pytest.mark.parametrize("z", [hills(X, Y), np.full(200, 1234.5), np.float32(8000 + X)])
def test_a_calm_free_surface_gives_no_warning(z):
    assert np.isfinite(terrain.fit_points(X, Y, z, adjuster=None)(QX, QY)).all()


@given(seed=st.integers(0, 10**6), wobble=st.sampled_from([0, 1e-12, 1e-7, 1e-3]))
def test_planes_are_exact_among_slivers(seed, wobble):
    x, y = tracks(seed, wobble)
    surface = terrain.fit_points(x, y, 500 + 3 * x - 2 * y)
    np.testing.assert_allclose(surface(2 * QX, 0.1 + 1.8 * QY), 500 + 6 * QX - 2 * (0.1 + 1.8 * QY), atol=1e-7, rtol=0)


def test_bounded_leaves_a_quadratic_that_keeps_to_the_range():
    x, y = scatter(2000)
    surface = terrain.fit_points(x, y, quadratic(x, y) + 50 * x, gradients="least-squares", adjuster="bounded")
    qx, qy = 0.3 + 0.4 * QX, 0.3 + 0.4 * QY
    assert np.median(np.abs(surface(qx, qy) - quadratic(qx, qy) - 50 * qx)) < 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_noise_along_tracks_raises_no_ribs_between_them(seed):
    x, y = tracks(seed, 1e-3)
    z = y + np.random.default_rng(seed + 5).normal(0, 0.01, 600)
    places = np.meshgrid(np.linspace(0.3, 1.7, 1500), [0.3, 0.5, 0.7, 1.4, 1.6])
    linear = steepness(terrain.fit_points(x, y, z, element="linear"), *places)
    smooth = steepness(terrain.fit_points(x, y, z), *places)
    # A smooth step from one height to the next is up to twice as steep as the straight line.
    assert smooth.max() < 2 * linear.max()
    assert np.sqrt(np.mean(smooth**2)) < 1.5 * np.sqrt(np.mean(linear**2))


@pytest.mark.parametrize(("flags", "is_free"), [("", False), ("--adjuster none", True), ("--gradients chui-he", True)])
@pytest.mark.filterwarnings("ignore:The surface swings")
def test_the_command_follows_the_same_rule(tmp_path, flags, is_free):
    np.savetxt(tmp_path / "a.xyz", np.c_[1000 * X, 1000 * Y, CLIFF])
    arguments = ["grid", str(tmp_path / "a.xyz"), str(tmp_path / "a.tif"), "--res", "10", *flags.split()]
    assert CliRunner().invoke(cli, arguments, catch_exceptions=False).exit_code == 0
    with rasterio.open(tmp_path / "a.tif") as file:
        assert (np.nanmax(file.read(1)) > 100) == is_free


@needs_data
@pytest.mark.filterwarnings("ignore:Averaged the heights")
@pytest.mark.parametrize(("name", "crs"), [("baja_ship_soundings.xyz", 4326), ("autzen_lidar_ground.xyz", None)])
def test_real_surveys_stay_in_range_and_show_no_lines(name, crs):
    x, y, z = np.loadtxt(DATA / "points" / name).T
    surface = terrain.fit_points(x, y, z, crs=crs)
    surface._range = None  # The guard against rounding must not be what passes this test.
    maps = terrain.derive(surface, ["elevation", "slope"], scale=2)
    assert z.min() - 1e-6 <= maps.elevation.min() < maps.elevation.max() <= z.max() + 1e-6
    linear = terrain.slope(terrain.fit_points(x, y, z, crs=crs, element="linear"), scale=2)
    excess = maps.slope.values - maximum_filter(linear.fillna(0).values, 3)
    assert np.mean(excess > 20) < 3e-4
