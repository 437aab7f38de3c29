import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CloughTocher2DInterpolator, LinearNDInterpolator

import terrain
from tests.scattered.reference import beside_edges, hills, quadratic, quadratic_gradient, scatter, twelve_by_twelve

ELEMENTS = ["powell-sabin", "alfeld-barnhill", "nielson", "linear"]
ESTIMATORS = ["min-bending", "least-squares", "chui-he"]
X, Y = scatter(200)
QX, QY = scatter(3000, seed=1)
SEEDS = st.integers(0, 10**6)


def assert_close(actual, expected, tolerance):
    assert np.abs(np.subtract(actual, expected)).max() <= tolerance


@pytest.mark.parametrize("with_normals", [False, True])
def test_every_triangle_agrees_with_a_dense_solve(with_normals):
    random = np.random.default_rng(2)
    x, y = np.mgrid[:4, :4].reshape(2, -1) + random.uniform(-0.3, 0.3, (2, 16))
    z, p, q = random.normal(size=(3, 16))
    surface = terrain.fit_points(x, y, z, gradients=(p, q), max_edge=2)
    normals = {(a, b): random.normal() for a, b in surface.edges}
    if with_normals:
        surface = terrain.fit_points(x, y, z, gradients=(p, q), max_edge=2, normal_derivatives=[*normals.values()])
    normals |= {(b, a): -value for (a, b), value in normals.items()}
    for nodes in surface.triangles:
        corners, (a, b, c) = np.c_[x, y][nodes], nodes
        sides = [normals[b, c], normals[c, a], normals[a, b]] if with_normals else None
        expected = twelve_by_twelve(corners, z[nodes], np.c_[p, q][nodes], sides)
        places = (random.dirichlet((1, 1, 1), 60) @ corners).T
        assert_close(surface(*places), expected(*places), 1e-10)


@pytest.mark.parametrize("element", ELEMENTS)
def test_the_surface_passes_through_its_points(element):
    assert_close(terrain.fit_points(X, Y, hills(X, Y), element=element)(X, Y), hills(X, Y), 1e-12)


@pytest.mark.parametrize(
    ("options", "continuity"),
    [
        ({}, 1),
        ({"adjuster": None}, 1),
        ({"element": "alfeld-barnhill"}, 2),
        ({"element": "nielson"}, 0),
        ({"element": "linear"}, 0),
    ],
)
@pytest.mark.parametrize("at", [0.21, 0.5])
@pytest.mark.filterwarnings("ignore:The surface swings")
def test_continuity_across_every_edge(options, continuity, at):
    surface = terrain.fit_points(X, Y, np.random.default_rng(0).normal(size=X.size), **options)
    for order, read in enumerate((surface, surface.gradient, surface.hessian)):
        wide, narrow = (np.abs(np.subtract(*(read(*p) for p in beside_edges(surface, g, at)))) for g in (1e-7, 1e-10))
        # A jump stays as the two points close in, and a mere difference shrinks with their distance.
        assert (np.nanmax(narrow) < 0.01 * np.nanmax(wide)) == (order <= continuity)


def test_map_curvature_is_continuous_and_right_on_a_quadratic():
    rough = terrain.fit_points(X, Y, hills(X, Y), adjuster=None)
    left, right = (rough.evaluate_for_maps(*points, 2) for points in beside_edges(rough, 1e-11))
    assert np.nanmax(np.abs(left - right)) < 1e-5
    for element in ("powell-sabin", "linear"):
        exact = terrain.fit_points(X, Y, quadratic(X, Y), gradients="least-squares", element=element)
        assert_close(exact.evaluate_for_maps(QX, QY, 2)[3:].T, (3, -0.7, 0.8), 1e-7)


@pytest.mark.parametrize("gradients", ESTIMATORS)
@pytest.mark.parametrize("adjuster", [None, "bounded"])
@given(seed=SEEDS, count=st.sampled_from([4, 5, 7, 60]))
def test_planes_are_exact(gradients, adjuster, seed, count):
    x, y = scatter(count, seed)
    surface = terrain.fit_points(x, y, 8000 + 3 * x - 2 * y, gradients=gradients, adjuster=adjuster)
    assert_close(surface(QX, QY), 8000 + 3 * QX - 2 * QY, 1e-8)


@pytest.mark.parametrize("gradients", ["least-squares", "chui-he"])
@given(seed=SEEDS, count=st.sampled_from([8, 20, 500]))
def test_quadratics_are_exact(gradients, seed, count):
    x, y = scatter(count, seed)
    surface = terrain.fit_points(x, y, quadratic(x, y), gradients=gradients)
    assert_close(surface(QX, QY), quadratic(QX, QY), 1e-9)
    assert_close(surface.gradient(QX, QY), quadratic_gradient(QX, QY), 1e-8)


@pytest.mark.parametrize("gradients", ["least-squares", "chui-he"])
def test_ship_tracks_do_not_upset_the_quadratic_fits(gradients):
    random = np.random.default_rng(0)
    x, y = np.tile(np.linspace(0, 1, 300), 6), np.repeat(np.linspace(0, 1, 6), 300) + random.normal(0, 1e-5, 1800)
    exact = terrain.fit_points(x, y, quadratic(x, y), gradients=gradients)
    assert np.nanmax(np.abs(exact(QX, QY) - quadratic(QX, QY))) < 1e-8
    noisy = terrain.fit_points(x, y, quadratic(x, y) + random.normal(0, 1e-3, 1800), gradients=gradients)
    assert np.nanmax(np.abs(noisy(QX, QY) - quadratic(QX, QY))) < 0.1


@pytest.mark.parametrize("gradients", ["least-squares", "chui-he"])
def test_convergence_is_of_third_order(gradients):
    errors = []
    for side in (16, 32, 64):
        x, y = (
            np.mgrid[: side + 1, : side + 1] + np.random.default_rng(0).uniform(-0.3, 0.3, (2, side + 1, side + 1))
        ) / side
        surface = terrain.fit_points(x, y, hills(x, y), gradients=gradients, max_edge=3 / side)
        errors.append(np.sqrt(np.nanmean((surface(QX, QY) - hills(QX, QY)) ** 2)))
    assert np.log2(errors[0] / errors[-1]) / 2 > 2.85


def test_least_bending_and_linear_agree_with_scipy():
    z = hills(X, Y)
    nodes = terrain.fit_points(X, Y, z, adjuster=None).nodes
    assert_close(np.c_[nodes.dzdx, nodes.dzdy], CloughTocher2DInterpolator((X, Y), z, tol=1e-10).grad[:, 0], 1e-4)
    assert_close(terrain.fit_points(X, Y, z, element="linear")(QX, QY), LinearNDInterpolator((X, Y), z)(QX, QY), 1e-12)


@pytest.mark.parametrize("given", ["least-squares", quadratic_gradient(X, Y)])
def test_the_c2_element_gets_hessians_from_any_gradients(given):
    surface = terrain.fit_points(X, Y, quadratic(X, Y), element="alfeld-barnhill", gradients=given)
    for places in ((QX, QY), (X, Y), beside_edges(surface, 0)[0]):
        assert_close(np.transpose(surface.hessian(*places)), (3, -0.7, 0.8), 1e-5)


def test_the_c2_element_reproduces_a_cubic_from_given_hessians():
    derivatives = 3 * X**2 - Y**2, -2 * X * Y, 6 * X, -2 * Y, -2 * X
    surface = terrain.fit_points(X, Y, X**3 - X * Y**2, element="alfeld-barnhill", gradients=derivatives)
    assert_close(surface(QX, QY), QX**3 - QX * QY**2, 1e-10)


@given(seed=SEEDS, squash=st.sampled_from([1, 0.01]), is_step=st.booleans())
def test_bounded_keeps_each_triangle_within_its_neighbours(seed, squash, is_step):
    random = np.random.default_rng(seed)
    x, y = random.random((2, 40)) * [[1], [squash]]
    x, y = np.r_[x, x[:10] + random.normal(0, 1e-4, 10)], np.r_[y, y[:10] + random.normal(0, 1e-4, 10)]
    z = 100.0 * (random.random(50) > 0.7) if is_step else random.normal(size=50)
    surface = terrain.fit_points(x, y, z, adjuster="bounded")
    assert surface._range is not None
    surface._range = None  # The guard against rounding must not be what passes this test.
    weights = random.dirichlet((0.3, 0.3, 0.3), 1000)
    for corners in surface.triangles:
        around = z[surface.triangles[np.isin(surface.triangles, corners).any(axis=1)]]
        heights = surface(weights @ x[corners], weights @ y[corners])
        assert around.min() - 1e-7 <= heights.min() and heights.max() <= around.max() + 1e-7


def test_bounded_keeps_a_cliff_in_range_and_its_sides_level():
    z = 100.0 * (X > 0.5)
    with pytest.warns(terrain.TerrainWarning, match="swings"):
        assert terrain.fit_points(X, Y, z, adjuster=None)(QX, QY).max() > 101
    heights = terrain.fit_points(X, Y, z, adjuster="bounded")(QX, QY)
    assert heights.min() == 0 and heights.max() == 100
    assert (heights[(QX < 0.3) & (abs(QY - 0.5) < 0.3)] == 0).all()


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("crs", [None, 4326])
def test_the_basis_times_the_nodes_is_the_surface(element, crs):
    surface = terrain.fit_points(X, Y + 60, hills(X, Y), element=element, crs=crs, adjuster=None)
    matrix = surface.basis(np.r_[QX, 5], np.r_[QY, 5] + 60)
    values = surface.nodes.to_array().values.ravel()[: matrix.shape[1]]
    assert_close(matrix @ values, np.r_[surface(QX, QY + 60), 0], 1e-9)


@pytest.mark.parametrize("crs", [None, 4326])
def test_the_whole_space_honours_normal_derivatives(crs):
    edges = terrain.fit_points(X, Y + 60, hills(X, Y), crs=crs).edges
    normals = np.random.default_rng(0).normal(size=len(edges))
    surface = terrain.fit_points(X, Y + 60, hills(X, Y), crs=crs, normal_derivatives=normals)
    dx, dy = np.diff(X[edges])[:, 0], np.diff(Y[edges])[:, 0]
    p, q = surface.gradient(X[edges].mean(axis=1), Y[edges].mean(axis=1) + 60)
    assert_close((q * dx - p * dy) / np.hypot(dx, dy), normals, 1e-6)
    values = np.r_[surface.nodes.to_array().values.ravel(), normals]
    assert_close(surface.basis(QX, QY + 60) @ values, surface(QX, QY + 60), 1e-9)


def test_a_users_own_strategies():
    class Exact:
        def estimate_points(self, x, y, z, triangles):
            return quadratic_gradient(x, y)

    class Halved:
        def adjust_points(self, x, y, z, triangles, dzdx, dzdy):
            return dzdx / 2, dzdy / 2

    surface = terrain.fit_points(X, Y, quadratic(X, Y), gradients=Exact(), adjuster=Halved())
    assert_close(surface.gradient(X, Y), np.divide(quadratic_gradient(X, Y), 2), 1e-9)
    assert "gradients=Exact, adjuster=Halved" in repr(surface)
    assert (pickle.loads(pickle.dumps(surface))(QX, QY) == surface(QX, QY)).all()


@pytest.mark.parametrize(("given", "expected"), [("f8", "f8"), ("f4", "f4"), ("i2", "f4")])
def test_result_types(given, expected):
    surface = terrain.fit_points(X, Y, (100 * hills(X, Y)).astype(given))
    assert surface(0.5, 0.5).dtype == surface.hessian(QX, QY)[0].dtype == surface.nodes.dzdx.dtype == expected


def test_soundings_in_degrees_with_no_crs_warn_before_a_slope():
    x, y = np.random.default_rng(0).uniform(0, 10, (2, 200))
    with pytest.warns(terrain.TerrainWarning, match="look like degrees"):
        terrain.slope(terrain.fit_points(245 + x, 20 + y, -300 * x))
    assert terrain.slope(terrain.fit_points(x, y, -300 * x)).max() > 89
