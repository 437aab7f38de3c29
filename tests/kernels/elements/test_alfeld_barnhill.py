from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial import Delaunay

import terrain
from terrain.kernels.compiler.jets import Jet
from terrain.kernels.elements.alfeld_barnhill import ALFELD_BARNHILL
from terrain.transfinite import Stencil, alfeld_barnhill
from terrain.transfinite.curves import along
from tests.transfinite import analytic
from tests.transfinite.analytic import UNIT_TRIANGLE, RandomPolynomial, lattice, terms_of

PATCH = ALFELD_BARNHILL.triangle
LATTICE = lattice(UNIT_TRIANGLE)
SHEARED = (1.0, 0.3, 2.0)


def patch_terms(corners, u, v, metric=SHEARED):
    seeds = np.eye(2, 5, dtype=u.dtype)
    return np.array(PATCH.height(PATCH.coefficients(corners, metric), Jet(u, *seeds[0]), Jet(v, *seeds[1])).terms)


def on_map(places, data, u, v):
    """The patch's height and derivatives in x and y, from rows of those at three places."""
    a, b = axes = places[1:] - places[0]
    return along(patch_terms(along(data.T, a, b).T, u, v, (a @ a, a @ b, b @ b)), *np.linalg.inv(axes))


def random_triangle(rng):
    return np.array([[-0.9, -0.6], [1.1, -0.2], [0.1, 1.0]]) + rng.uniform(-0.4, 0.4, (3, 2))


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_rational_functions_are_the_boolean_sum_in_any_order(order):
    b = analytic.WEIGHTS
    for i, j, k in permutations(range(3)):
        on_sides = [b[i] ** 2 * b[j] * b[k] ** 2 if side == k else analytic.FIELD(0) for side in range(3)]
        closed = b[i] ** 3 * b[j] ** 3 * b[k] ** 2 * (1 / (1 - b[i]) ** 2 + 1 / (1 - b[i]) + 1 / (1 - b[j]))
        assert analytic.exact_boolean_sum(on_sides, order) == closed


@given(st.integers(0, 1000), st.permutations(range(3)))
def test_is_the_transfinite_scheme_on_scheme_2s_curves_in_any_order_of_corners(seed, order):
    rng = np.random.default_rng(seed)
    places, data = random_triangle(rng), rng.normal(size=(3, 6))
    reference, points = alfeld_barnhill(Stencil(places, data[:, 0], data[:, 1:3], data[:, 3:])), lattice(places[order])
    assert_allclose(on_map(places[order], data[order], *LATTICE), terms_of(reference, *points), rtol=0, atol=1e-8)


def test_precision_is_cubic_and_no_more():
    places, cubic, quartic = random_triangle(np.random.default_rng(0)), RandomPolynomial(3), RandomPolynomial(4)
    points = lattice(places)
    assert_allclose(on_map(places, cubic.terms(*places.T).T, *LATTICE), cubic.terms(*points), rtol=0, atol=1e-12)
    assert np.abs(on_map(places, quartic.terms(*places.T).T, *LATTICE)[0] - quartic(*points)).max() > 1e-4


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("corner", range(3))
def test_derivatives_tend_to_a_corners_data_from_every_side(dtype, corner):
    data, angles = np.random.default_rng(corner).normal(size=(3, 6)).astype(dtype), np.radians(np.arange(0, 360, 15))
    for distance in [0, *10.0 ** -np.arange(4, 40)]:
        u, v = (UNIT_TRIANGLE[corner][:, None] + distance * np.array([np.cos(angles), np.sin(angles)])).astype(dtype)
        terms = patch_terms(data, u, v)
        assert terms.dtype == dtype
        assert np.abs(terms - data[corner][:, None]).max() < 1000 * distance + 100 * np.finfo(dtype).eps


def test_float32_keeps_high_ground_level_and_a_plane_plane():
    u, v = lattice(UNIT_TRIANGLE, 16).astype(np.float32)
    level = np.float32([[8000.1, 0, 0, 0, 0, 0]] * 3)
    assert (level[0] == patch_terms(level, u, v).T).all()
    plane = np.float32([[z, 3, -5, 0, 0, 0] for z in (8000, 8003, 7995)])
    terms = patch_terms(plane, u, v)
    assert (terms[0] == 8000 + 3 * u - 5 * v).all()
    assert (plane[0, 1:] == terms[1:].T).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_hessian_is_continuous_across_every_edge_of_a_random_triangulation(seed):
    rng = np.random.default_rng(seed)
    places, data, seen = rng.uniform(0, 5, (15, 2)), rng.normal(size=(15, 6)), {}
    for triangle in map(rng.permutation, Delaunay(places).simplices):
        for i, j in combinations(np.argsort(triangle), 2):
            u, v = np.linspace(UNIT_TRIANGLE[i], UNIT_TRIANGLE[j], 9).T
            seen.setdefault((triangle[i], triangle[j]), []).append(on_map(places[triangle], data[triangle], u, v))
    shared = [pair for pair in seen.values() if len(pair) == 2]
    assert len(shared) > 20
    for first, second in shared:
        assert_allclose(first, second, rtol=0, atol=1e-9 * np.abs(first).max())


@pytest.mark.filterwarnings("ignore:The surface swings")
def test_the_compiled_surface_on_points_is_c2_and_ignores_their_order():
    rng = np.random.default_rng(3)
    places = np.mgrid[:7, :7].reshape(2, -1).T + rng.uniform(-0.3, 0.3, (49, 2))
    z, shuffle = rng.normal(size=49), rng.permutation(49)
    surface = terrain.fit_points(*places.T, z, element="alfeld-barnhill")
    assert_allclose(surface(*places.T), z, rtol=0, atol=1e-12)
    ends = places[Delaunay(places).simplices[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)]
    ends = ends[(np.abs(ends - 3) < 2.5).all(axis=(1, 2))]
    points, normal = 0.3 * ends[:, 0] + 0.7 * ends[:, 1], 1e-9 * (ends[:, 1] - ends[:, 0])[:, ::-1] * [1, -1]
    left, right = (terms_of(surface, *(points + side * normal).T) for side in (1, -1))
    assert_allclose(left, right, rtol=0, atol=1e-5, equal_nan=False)
    shuffled = terrain.fit_points(*places[shuffle].T, z[shuffle], element="alfeld-barnhill")
    assert_allclose(terms_of(shuffled, *(points + normal).T), left, rtol=0, atol=1e-12)
