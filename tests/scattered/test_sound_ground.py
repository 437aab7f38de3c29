"""With no options, a surface through points invents no ground."""

import numpy as np
import pytest
import rasterio
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import maximum_filter, median_filter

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


@pytest.mark.parametrize("target", [{"resolution": 20}, {"crs": 4326, "shape": (50, 50)}])
def test_slivers_narrower_than_a_pixel_do_not_dot_the_map(target):
    # Lines of points come in pairs 2 m apart that disagree by 1 m: 27° between them, and 3° across a pixel.
    along, across = np.meshgrid(np.linspace(0, 1000, 26), np.add.outer(np.arange(0, 1000, 97), [0, 2]))
    x = 500_000 + along + 0.13 * across
    y = 5_000_000 + across + 0.21 * along
    z = across % 97 / 2
    linear = terrain.fit_points(x, y, z, crs=32633, element="linear")
    assert terrain.slope(linear, **target).max() > 25
    assert terrain.slope(terrain.fit_points(x, y, z, crs=32633), **target).max() < 5


def test_maps_of_smooth_ground_have_the_surface_s_own_slopes_and_the_ground_s_curvature():
    x, y = scatter(2000)
    surface = terrain.fit_points(x, y, 0.01 * np.sin(7 * x) * np.cos(5 * y))
    maps = terrain.derive(surface, ["dzdx", "mean_curvature"], resolution=0.005)
    east, north = np.meshgrid(maps.x, maps.y)
    inland = np.s_[10:-10, 10:-10]
    np.testing.assert_allclose(maps.dzdx[inland], surface.gradient(east, north)[0][inland], atol=1e-12)
    at_summits = 0.01 * (7**2 + 5**2) / 2
    assert np.abs(maps.mean_curvature - at_summits * np.sin(7 * east) * np.cos(5 * north)).max() < 1.5 * at_summits


@given(seed=st.integers(0, 10**6), dtype=st.sampled_from([np.float32, np.float64]))
def test_the_map_of_a_plane_is_even_up_to_the_outline(seed, dtype):
    x, y = np.random.default_rng(seed).integers(0, 1000, (2, 30)) + np.arange(30) / 32
    maps = terrain.derive(terrain.fit_points(x, y, dtype(8000 + x / 4 - y / 2)), ["dzdx", "dzdy"], resolution=9)
    assert np.abs(maps.dzdx - 0.25).max() < 1e-6
    assert np.abs(maps.dzdy + 0.5).max() < 1e-6


@given(seed=st.integers(0, 10**6), wobble=st.sampled_from([1e-7, 1e-3, 0.1]))
def test_each_triangle_keeps_to_the_heights_of_its_corners_and_their_neighbours(seed, wobble):
    x, y = tracks(seed, wobble)
    random = np.random.default_rng(seed)
    surface = terrain.fit_points(x, y, random.standard_cauchy(x.size))
    nodes = surface.nodes
    z = nodes.elevation.values
    lows = z.copy()
    highs = z.copy()
    for start, end in (surface.edges.T, surface.edges.T[::-1]):
        np.minimum.at(lows, start, z[end])
        np.maximum.at(highs, start, z[end])
    corners = surface.triangles
    weights = random.dirichlet([1, 1, 1], (8, len(corners)))
    heights = surface(*((weights * nodes[axis].values[corners]).sum(axis=-1) for axis in "xy"))
    assert not (heights < lows[corners].min(axis=1) - 1e-6).any()
    assert not (heights > highs[corners].max(axis=1) + 1e-6).any()


@needs_data
@pytest.mark.filterwarnings("ignore:Averaged the heights")
@pytest.mark.parametrize(("name", "crs"), [("baja_ship_soundings.xyz", 4326), ("autzen_lidar_ground.xyz", None)])
def test_real_surveys_stay_in_range_and_show_no_lines(name, crs):
    x, y, z = np.loadtxt(DATA / "points" / name).T
    surface = terrain.fit_points(x, y, z, crs=crs)
    surface._range = None  # The guard against rounding must not be what passes this test.
    maps = terrain.derive(surface, ["elevation", "slope"], scale=2)
    assert z.min() - 1e-6 <= maps.elevation.min() < maps.elevation.max() <= z.max() + 1e-6
    linear = terrain.slope(terrain.fit_points(x, y, z, crs=crs, element="linear"), scale=2).fillna(0).values
    slope = maps.slope.fillna(0).values
    assert (slope - maximum_filter(linear, 3)).max() < 25
    specks, specks_of_linear = (np.sum(values - median_filter(values, 3) > 15) for values in (slope, linear))
    assert specks < specks_of_linear / 2


@needs_data
@pytest.mark.filterwarnings("ignore:Averaged the heights")
@pytest.mark.parametrize(("name", "resolution"), [("baja_ship_soundings.xyz", 0.02), ("autzen_lidar_ground.xyz", 3)])
def test_the_command_keeps_real_surveys_in_range(tmp_path, name, resolution):
    source = DATA / "points" / name
    arguments = ["grid", str(source), str(tmp_path / "a.tif"), "--res", str(resolution)]
    assert CliRunner().invoke(cli, arguments, catch_exceptions=False).exit_code == 0
    z = np.float32(np.loadtxt(source)[:, 2])
    with rasterio.open(tmp_path / "a.tif") as file:
        heights = np.float32(file.read(1))
    assert z.min() <= np.nanmin(heights) < np.nanmax(heights) <= z.max()
