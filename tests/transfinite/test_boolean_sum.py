import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from terrain import InputError, TerrainWarning
from terrain.transfinite import Line, Stencil, alfeld_barnhill
from tests.transfinite import analytic
from tests.transfinite.analytic import (
    RandomPolynomial,
    Sphere,
    Waves,
    across,
    lattice,
    ribbons_on,
    sides,
    stencil_on,
    terms_of,
)

TRIANGLE = np.array([[-0.9, -0.6], [1.1, -0.2], [0.1, 1.0]])
P1, P2, P3, P4, P5 = (1, 49), (99, 47), (3, 3), (90, 1), (20, 24)
TABLE_2 = {"transfinite": (4.8e-2, 4.6e-5, 2.8e-7), 1: (5.4e-2, 1.1e-3, 5.5e-5), 2: (5.8e-2, 1.2e-3, 6.6e-5)}


def build(f, corners, scheme):
    return alfeld_barnhill(ribbons_on(f, corners) if scheme == "transfinite" else stencil_on(f, corners, scheme))


@pytest.mark.parametrize("scheme", TABLE_2)
@pytest.mark.parametrize(("column", "radius"), list(enumerate([120, 150, 200])))
def test_table_2(scheme, column, radius):
    sphere, errors = Sphere(radius), []
    for corners in ((P5, P4, P2), (P5, P2, P1), (P5, P1, P3), (P5, P3, P4)):
        points = lattice(corners)
        errors.append(np.abs(build(sphere, corners, scheme)(*points) / sphere(*points) - 1).max())
    assert max(errors) == pytest.approx(TABLE_2[scheme][column], rel=0.1)


@pytest.mark.parametrize(("scheme", "degree"), [("transfinite", 8), (1, 5), (2, 3)])
@pytest.mark.parametrize("corners", [TRIANGLE, TRIANGLE[::-1]], ids=["anticlockwise", "clockwise"])
def test_precision_reaches_its_degree_and_no_further(scheme, degree, corners):
    points, exact, beyond = lattice(corners), RandomPolynomial(degree), RandomPolynomial(degree + 1)
    surface = build(exact, corners, scheme)
    assert_allclose(surface(*points), exact(*points), rtol=0, atol=1e-11)
    assert_allclose(terms_of(surface, *points), exact.terms(*points), rtol=0, atol=1e-8)
    assert np.abs(build(beyond, corners, scheme)(*points) - beyond(*points)).max() > 1e-5


def test_agrees_with_the_boolean_sum_in_exact_arithmetic():
    f = RandomPolynomial(11)
    f.c = np.round(3 * f.c)
    exact = sum(int(c) * analytic.U**i * analytic.V**j for (i, j), c in np.ndenumerate(f.c))
    u, v = lattice([[0.05, 0.05], [0.9, 0.05], [0.05, 0.9]], 4)
    expected = analytic.exact_values(analytic.exact_boolean_sum([exact] * 3), u, v)
    assert np.abs(expected - f(u, v)).max() > 1e-5
    assert_allclose(build(f, analytic.UNIT_TRIANGLE, "transfinite")(u, v), expected, rtol=0, atol=1e-11)


def rounding_along_a_side(largest_height, degree=24):
    """What one rounding of a side's heights may become between its corners.

    By Markov's inequality, it changes the second derivative at an end of the side's Chebyshev series by up to
    4 n² (n² - 1) / 3 times as much, per square of the side. The quintic that carries this inwards peaks at 0.0173.
    """
    at_one_end = 4 * degree**2 * (degree**2 - 1) / 3 * np.spacing(largest_height)
    return 2 * 0.0173 * at_one_end


def test_matches_all_boundary_data_right_into_the_corners():
    f, near = Waves(), 10.0 ** -np.arange(1, 17, 0.5)
    surface, t = build(f, TRIANGLE, "transfinite"), np.concatenate([np.linspace(0, 1, 21), near, 1 - near])
    for a, b in sides(TRIANGLE):
        points = a[:, None] + (b - a)[:, None] * t
        errors = np.abs(terms_of(surface, *points) - f.terms(*points))
        in_height = rounding_along_a_side(np.abs(f(*points)).max())
        assert (errors.max(axis=1) < [in_height, 1e-8, 1e-8, 1e-4, 1e-4, 1e-4]).all()
        assert errors[0, np.minimum(t, 1 - t) <= 1e-3].max() < 1e-13  # No digits are lost near a corner.


def test_derivatives_are_those_of_the_heights():
    surface, (x, y), h = build(Waves(), TRIANGLE, "transfinite"), lattice(0.9 * TRIANGLE, 5), 1e-5
    in_x = (terms_of(surface, x + h, y) - terms_of(surface, x - h, y)) / (2 * h)
    in_y = (terms_of(surface, x, y + h) - terms_of(surface, x, y - h)) / (2 * h)
    assert_allclose(
        terms_of(surface, x, y)[1:], [in_x[0], in_y[0], in_x[1], in_y[1], in_y[2]], atol=1e-6, equal_nan=False
    )


def test_scheme_1_takes_its_edge_data_and_is_c2_across_a_shared_side():
    f, (a, b, c) = Waves(), TRIANGLE
    first, second = build(f, [a, b, c], 1), build(f, [[1.3, 0.9], b, c], 1)
    points = b[:, None] + (c - b)[:, None] * np.linspace(0, 1, 21)
    assert_allclose(terms_of(first, *points), terms_of(second, *points), rtol=0, atol=1e-8)
    fitted = analytic.Analytic()
    fitted.terms = lambda x, y: terms_of(first, x, y)
    quarters = np.array([0.25, 0.75])
    for start, end in sides(TRIANGLE):
        assert_allclose(across(fitted, start, end, 0.5)[0], across(f, start, end, 0.5)[0], atol=1e-10)
        assert_allclose(across(fitted, start, end, quarters)[1], across(f, start, end, quarters)[1], atol=1e-8)


def test_sampled_ribbons_in_either_direction_that_run_past_the_corners():
    f, rng, lines = RandomPolynomial(5), np.random.default_rng(1), []
    a, b, c = TRIANGLE
    for start, end in ((a, b), (a, c), (c, b)):
        start, end = start - 0.1 * (end - start), end + 0.2 * (end - start)
        t = np.linspace(0, 1, 12) + np.pad(rng.uniform(-0.03, 0.03, 10), 1)
        slopes, bends = across(f, start, end, t)
        heights, stations = f(*(start + np.outer(t, end - start)).T), t * np.hypot(*(end - start))
        lines.append(Line(start, end, heights, stations=stations, cross_slopes=slopes, cross_bends=bends))
    points = lattice(TRIANGLE)
    assert_allclose(terms_of(alfeld_barnhill(lines), *points), f.terms(*points), rtol=0, atol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_high_ground_in_utm_coordinates(seed):
    origin = np.array([612_345.0, 5_123_456.0])
    f, corners = RandomPolynomial(8, seed, origin, 100), origin + 100 * TRIANGLE
    f.c[0, 0] = 8000
    points, surface = lattice(corners), pickle.loads(pickle.dumps(build(f, corners, "transfinite")))
    assert_allclose(terms_of(surface, *points), f.terms(*points), rtol=0, atol=1e-7)
    assert np.isnan(surface([corners[0, 0] - 1e-3, np.nan, np.inf], corners[0, 1])).all()


@pytest.mark.parametrize(
    ("field", "message"),
    [("heights", "Heights disagree"), ("cross_slopes", "Slopes disagree"), ("cross_bends", "Second derivatives")],
)
def test_disagreeing_corners_are_reported_and_still_give_a_smooth_surface(field, message):
    lines = [Line(a, b, 0, cross_slopes=0, cross_bends=0) for a, b in sides([[0, 0], [10, 0], [0, 10]])]
    lines[0] = replace(lines[0], **{field: [0, 2]})
    with pytest.warns(TerrainWarning) as caught:
        surface = alfeld_barnhill(lines)
    assert message in str(caught[0].message)
    assert "by 2 between lines '1' and '0' at (10, 0)" in str(caught[0].message)
    corner = terms_of(surface, 10, 0)
    assert corner[{"heights": 0, "cross_slopes": 2, "cross_bends": 5}[field]] == pytest.approx(1)
    for share in (0, 0.5, 1):
        assert_allclose(terms_of(surface, 10 - 0.005, share * 0.005), corner, atol=0.02)


def test_refusals():
    with pytest.raises(InputError, match="no cross_slopes"):
        alfeld_barnhill(analytic.lines_on(Waves(), TRIANGLE))
    stencil = stencil_on(Waves(), TRIANGLE, 1)
    with pytest.raises(InputError, match=r"cross_bends must have the shape \(3, 2\)"):
        alfeld_barnhill(replace(stencil, cross_bends=[0, 0, 0]))
    with pytest.raises(InputError, match="heights must be finite"):
        alfeld_barnhill(replace(stencil, heights=[0, np.nan, 0]))
    with pytest.raises(InputError, match="lie on one line"):
        alfeld_barnhill(Stencil([[0, 0], [1, 1], [2, 2]], stencil.heights, stencil.gradients, stencil.hessians))


def test_rough_curves_are_reported():
    lines = [Line(a, b, 0, cross_slopes=0, cross_bends=0) for a, b in sides(100 * TRIANGLE)]
    kinked = replace(lines[0], heights=lambda s: np.interp(s, [50, 100, 150], [0, 1, 0]))
    with pytest.warns(TerrainWarning, match="heights of line '0' are not smooth"):
        surface = alfeld_barnhill([kinked, *lines[1:]])
    assert np.abs(surface(*lattice(100 * TRIANGLE))).max() < 3
    noisy = replace(lines[0], heights=np.random.default_rng(0).normal(0, 0.01, 30))
    with pytest.warns(TerrainWarning, match="magnifies roughness"):
        alfeld_barnhill([noisy, *lines[1:]], tolerance=np.inf)
