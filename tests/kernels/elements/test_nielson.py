import numpy as np
from numpy.testing import assert_allclose
from scipy.interpolate import CubicHermiteSpline

from terrain.kernels.elements.nielson import NIELSON
from tests.transfinite.analytic import UNIT_TRIANGLE, lattice

METRIC = (1.0, 0.0, 1.0)
CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
DATA = np.random.default_rng(0).normal(size=(4, 3))


def edge(i, j):
    return CubicHermiteSpline([0, 1], DATA[[i, j], 0], DATA[[i, j], 1:] @ (CORNERS[j] - CORNERS[i]))


def height(patch, data, u, v):
    return patch.height(patch.coefficients(data, METRIC), u, v)


def test_a_cell_is_mangerons_formula_on_hermite_edges():
    (x, y), z = np.meshgrid(np.linspace(0, 1, 9), np.linspace(0, 1, 9)), DATA[:, 0]
    expected = (1 - y) * edge(0, 1)(x) + y * edge(2, 3)(x) + (1 - x) * edge(0, 2)(y) + x * edge(1, 3)(y)
    expected -= (1 - x) * (1 - y) * z[0] + x * (1 - y) * z[1] + y * (1 - x) * z[2] + x * y * z[3]
    assert_allclose(height(NIELSON.cell, DATA, x, y), expected, rtol=0, atol=1e-14)


def test_a_triangle_is_nielsons_formula_on_hermite_edges():
    (x, y), low, left, far = lattice(UNIT_TRIANGLE), edge(0, 1), edge(0, 2), edge(1, 2)
    expected = (1 - y) * low(x) + (1 - x) * left(y) - (1 - x - y) * DATA[0, 0]
    expected += x * (far(y) - low(1 - y)) + y * (far(1 - x) - left(1 - x))
    assert_allclose(height(NIELSON.triangle, DATA[:3], x, y), expected, rtol=0, atol=1e-14)


def test_float32_keeps_high_ground_level():
    u, v = lattice(UNIT_TRIANGLE).astype(np.float32)
    level = np.float32([[8000.1, 0, 0]] * 4)
    assert (height(NIELSON.cell, level, u, v) == level[0, 0]).all()
    assert (height(NIELSON.triangle, level[:3], u, v) == level[0, 0]).all()
