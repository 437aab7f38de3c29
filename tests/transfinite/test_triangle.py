from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from terrain import InputError, TerrainWarning
from terrain.transfinite import Line, nielson
from tests.transfinite.analytic import UNIT_TRIANGLE, RandomPolynomial, Waves, lattice, lines_on, sides, terms_of

TRIANGLE = np.array([[-0.9, -0.6], [1.1, -0.2], [0.1, 1.0]])


def formula_2_2(f, x, y):
    blend = (1 - y) * f(x, 0) + (1 - x) * f(0, y) - (1 - x - y) * f(0, 0)
    return blend + x * (f(1 - y, y) - f(1 - y, 0)) + y * (f(x, 1 - x) - f(0, 1 - x))


@pytest.mark.parametrize("corners", [UNIT_TRIANGLE, TRIANGLE, TRIANGLE[::-1]])
def test_is_the_papers_formula_whichever_way_the_other_lines_run(corners):
    f, (a, b, c), (u, v) = Waves(), corners, lattice(UNIT_TRIANGLE)
    expected = formula_2_2(lambda u, v: f(*(a[k] + (b - a)[k] * u + (c - a)[k] * v for k in (0, 1))), u, v)
    for second, third, step in product([(b, c), (c, b)], [(a, c), (c, a)], [1, -1]):
        lines = [Line(*ends, f) for ends in [(a, b), *[second, third][::step]]]
        assert_allclose(nielson(lines)(*(a + np.outer(u, b - a) + np.outer(v, c - a)).T), expected, rtol=0, atol=1e-12)


def test_interpolates_on_the_boundary_and_is_nan_outside():
    f = Waves()
    surface = nielson(lines_on(f, TRIANGLE))
    for a, b in sides(TRIANGLE):
        points = a[:, None] + (b - a)[:, None] * np.linspace(0, 1, 101)
        assert_allclose(surface(*points), f(*points), rtol=0, atol=1e-13)
        assert np.isnan(surface(*(points * (1 + 1e-8)))).all()


def test_precision_set():
    def member(x, y):
        return np.sin(5 * x) + np.exp(y) + x * np.cos(4 * y) + y * np.cos(4 * (1 - x))

    x, y = lattice(UNIT_TRIANGLE)
    assert_allclose(nielson(lines_on(member, UNIT_TRIANGLE))(x, y), member(x, y), rtol=0, atol=1e-13)
    assert np.abs(nielson(lines_on(np.multiply, UNIT_TRIANGLE))(x, y) - x * y).max() > 0.03


@pytest.mark.parametrize("f", [Waves(), *(RandomPolynomial(degree, seed=degree) for degree in range(2, 7))])
@pytest.mark.parametrize("h", [2, 0.5, 0.01])
def test_error_bound(f, h):
    x, y = lattice(h * UNIT_TRIANGLE, 40)
    error = np.abs(nielson(lines_on(f, h * UNIT_TRIANGLE))(x, y) - f(x, y)).max()
    assert 0 < error <= h**2 / 2 * np.abs(f.hessian(x, y)[1]).max()


@pytest.mark.parametrize("seed", range(5))
def test_perturbing_the_interior_raises_the_integral_of_the_squared_mixed_derivative(seed):
    nodes, weights = np.polynomial.legendre.leggauss(24)
    s, t = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2)
    x, y, area = s, t * (1 - s), np.outer(weights, weights) * (1 - s) / 4
    mixed = nielson(lines_on(Waves(), UNIT_TRIANGLE)).hessian(x, y)[1]
    # The mixed derivative of x y (1 - x - y) p, which is 0 on the boundary.
    p, p_x, p_y, _, p_xy, _ = RandomPolynomial(3, seed).terms(x, y)
    bump = (1 - 2 * x - 2 * y) * p + y * (1 - 2 * x - y) * p_y + x * (1 - x - 2 * y) * p_x + x * y * (1 - x - y) * p_xy
    for size in (-1, -1e-4, 1e-4, 1):
        assert np.sum(area * (mixed + size * bump) ** 2) > np.sum(area * mixed**2)


def test_derivatives_are_those_of_the_heights():
    surface, (x, y), h = nielson(lines_on(Waves(), TRIANGLE)), lattice(0.9 * TRIANGLE, 5), 1e-5
    in_x = (terms_of(surface, x + h, y) - terms_of(surface, x - h, y)) / (2 * h)
    in_y = (terms_of(surface, x, y + h) - terms_of(surface, x, y - h)) / (2 * h)
    assert_allclose(
        terms_of(surface, x, y)[1:], [in_x[0], in_y[0], in_x[1], in_y[1], in_y[2]], atol=1e-6, equal_nan=False
    )


def test_a_disagreeing_corner_is_reported_and_shared():
    lines = {
        "road": Line((0, 0), (40, 0), [5, 7, 6]),
        "fence": Line((40, 0), (0, 30), [6.5, 4]),
        "ditch": Line((0, 0), (0, 30), [5, 3, 3, 4]),
    }
    with pytest.warns(TerrainWarning, match=r"1 of 3 crossings.* by 0.5 between lines 'fence' and 'road' at \(40, 0\)"):
        surface = nielson(lines)
    assert surface(40, 0) == pytest.approx(6.25)


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ([((0, 0), (1, 0)), ((1, 0), (0, 1))], "three lines, not 2"),
        ([((0, 0), (1, 0)), ((1, 0), (0.5, 0.5)), ((0, 1), (0, 0))], "'1' and '2' do not meet"),
        ([((0, 0), (1, 0)), ((1, 0), (2, 0)), ((2, 0), (0, 0))], "do not meet"),
        ([((-1, 0), (1, 0)), ((0, -1), (0, 1)), ((-1, -1), (1, 1))], "through one point"),
    ],
)
def test_lines_that_close_no_triangle_are_refused(ends, message):
    with pytest.raises(InputError, match=message):
        nielson([Line(a, b, 0) for a, b in ends])
