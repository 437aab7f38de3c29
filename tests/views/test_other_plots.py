import numpy as np
import pytest
from matplotlib import pyplot
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay

import terrain
from tests.views.ground import plane, raster, square

X, Y = np.random.default_rng(0).uniform(0, 400, (2, 30))
Z = (np.sin(X / 90) * Y).astype(np.float32)


def test_the_perspective_has_true_proportions_times_the_exaggeration():
    dem = raster(lambda x, y: 1e4 * (y - 59.95), np.linspace(10, 10.2, 11), np.linspace(60.05, 59.95, 11), "EPSG:4326")
    ax = terrain.plot_3d(dem, exaggeration=3)
    width, depth, height = ax.get_box_aspect()
    assert (width / depth, height / depth) == pytest.approx((1, 3 * 1000 / (0.11 * 111_400)), rel=0.01)
    assert "× 3" in ax.texts[0].get_text()


def test_the_perspective_looks_from_the_azimuth_and_leaves_voids_out():
    ax = terrain.plot_3d(square(lambda x, y: np.where(x < 200, plane(x, y), np.nan)), azimuth=180, cmap="autumn")
    ax.figure.axes[1].set_visible(False)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba()).astype(int)
    columns = np.nonzero(pixels[..., 0] > pixels[..., 2] + 60)[1]
    box = ax.get_window_extent()
    assert columns.size > 5000 and columns.max() < box.x0 + 0.55 * box.width  # From the south, west is on the left.


def test_the_perspective_refuses_flat_axes_and_maps():
    with pytest.raises(terrain.OptionError, match="3d"):
        terrain.plot_3d(square(plane), pyplot.gca())
    with pytest.raises(terrain.InputError, match="attribute='slope'"):
        terrain.plot_3d(square(plane, name="slope"))


def test_a_triangulation_shows_its_points_and_the_delaunay_edges():
    ax = terrain.plot_triangulation(terrain.fit_points(X, Y, Z))
    drawn = ax.lines[0].get_xydata().reshape(-1, 3, 2)[:, :2]
    corners = np.column_stack([X, Y])[Delaunay(np.column_stack([X, Y])).simplices]
    expected = {frozenset(map(tuple, triangle[[k, k - 1]])) for triangle in corners for k in range(3)}
    assert {frozenset(map(tuple, edge)) for edge in drawn} == expected
    assert set(map(tuple, ax.lines[-1].get_xydata())) == set(zip(X, Y, strict=True))
    with pytest.raises(terrain.InputError, match="fit_points"):
        terrain.plot_triangulation(terrain.fit(square(plane)))


def test_methods_share_a_scale_and_each_panel_is_its_own_method():
    cliff = square(lambda x, y: np.where(x < 200, 0, 100))
    methods = [{"gradients": "quadrature"}, {"adjuster": "bounded"}]
    free, bounded = terrain.plot_methods(cliff, methods, bounds=(150, 150, 250, 250))
    assert (free.get_title(), bounded.get_title()) == ("quadrature", "bounded")
    assert free.images[0].get_clim() == bounded.images[0].get_clim()
    assert free.get_xlim() == (150, 250)
    assert free.images[0].get_array().min() < -5
    assert bounded.images[0].get_array().min() == 0


def test_methods_on_points_match_scipy():
    (ax,) = terrain.plot_methods((X, Y, Z), ["linear"])
    drawn, (west, east, south, north) = ax.images[0].get_array(), ax.images[0].get_extent()
    x = np.linspace(west, east, 2 * drawn.shape[1] + 1)[1::2]
    y = np.linspace(north, south, 2 * drawn.shape[0] + 1)[1::2]
    np.testing.assert_allclose(drawn.filled(np.nan), LinearNDInterpolator((X, Y), Z)(x, y[:, None]), atol=1e-3)


@pytest.mark.parametrize("methods", [[], ["nope"], [{"nope": 1}]])
@pytest.mark.parametrize("data", [square(plane), (X, Y, Z)], ids=["grid", "points"])
def test_wrong_methods_are_refused(data, methods):
    with pytest.raises(terrain.OptionError, match=r"nope|must list"):
        terrain.plot_methods(data, methods)


def test_a_profile_is_drawn_against_distance():
    line = terrain.profile(terrain.fit(square(plane)), [(10, 10), (310, 10)])
    ax = terrain.plot(line, attribute="slope")
    np.testing.assert_array_equal(ax.lines[0].get_data(), [line.distance, line.slope])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("distance (m)", "slope (degrees)")
