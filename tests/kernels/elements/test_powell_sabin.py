import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from terrain.kernels.elements.element import ELEMENTS
from tests.scattered.reference import twelve_by_twelve

ELEMENT = ELEMENTS["powell-sabin"]
U, V = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 1, 25), np.linspace(0, 1, 25)))
CELL = ((0, 0), (1, 0), (0, 1), (1, 1))


def on_cell(corners, metric, dtype=np.float64):
    coefficients = ELEMENT.cell.coefficients(np.array(corners, dtype), np.array(metric, dtype))
    return ELEMENT.cell.height(coefficients, U.astype(dtype), V.astype(dtype))


@given(st.integers(0, 10**6))
def test_the_patch_agrees_with_a_dense_solve(seed):
    random = np.random.default_rng(seed)
    corners = np.array([[0, 0], [1, 0], [0, 1]]) + random.uniform(-0.3, 0.3, (3, 2))
    z, gradients, sides = random.normal(size=3), random.normal(size=(3, 2)), corners[1:] - corners[0]
    a, b = sides
    coefficients = ELEMENT.triangle.coefficients(np.c_[z, gradients @ sides.T], (a @ a, a @ b, b @ b))
    u, v = U[U + V <= 1], V[U + V <= 1]
    expected = twelve_by_twelve(corners, z, gradients)(*(corners[0] + np.c_[u, v] @ sides).T)
    np.testing.assert_allclose(ELEMENT.triangle.height(coefficients, u, v), expected, atol=1e-10, rtol=0)


def test_single_precision_keeps_level_ground_and_high_planes():
    assert (on_cell([(8000.1, 0, 0)] * 4, (9, 0, 1), np.float32) == np.float32(8000.1)).all()
    plane = on_cell([(8000 + 3 * u - 2 * v, 3, -2) for u, v in CELL], (9, 0, 1), np.float32)
    assert np.abs(plane - (8000 + 3 * U - 2 * V)).max() <= 0.51 * np.spacing(np.float32(8000))


@given(st.integers(0, 10**6), st.sampled_from([1e-4, 0.3, 1, 50]))
def test_a_cell_stays_within_its_hull(seed, aspect):
    corners = np.random.default_rng(seed).normal(size=(4, 3)) * (1, 5, 5)
    values = [
        z + a * (1 - 2 * u) * p + b * (1 - 2 * v) * q
        for (z, p, q), (u, v) in zip(corners, CELL, strict=True)
        for a, b in ((0, 0), *ELEMENT.hull)
    ]
    heights = on_cell(corners, (aspect, 0, 1))
    assert min(values) - 1e-12 <= heights.min() and heights.max() <= max(values) + 1e-12
